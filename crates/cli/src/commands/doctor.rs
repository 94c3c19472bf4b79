//! `edgegate doctor`.

use crate::failure::{Outcome, verdict};
use crate::live::doctor::{self, Subject};
use crate::output;

/// Check a running gate from outside: that it answers and refuses, has its keys and KV, and cannot be bypassed
#[derive(clap::Args)]
#[command(after_help = "It needs no token, sends only GET requests, and follows no redirect.

Examples:
  edgegate doctor https://app.example.com --origin https://origin.example.com
  edgegate doctor https://app.example.com --path /admin --path /assets/report.pdf
  edgegate doctor http://127.0.0.1:8787

Exit code: 0 nothing is wrong, 1 an address cannot be used, 3 a check failed.")]
pub(crate) struct Args {
    #[command(flatten)]
    subject: Subject,
    /// Also fail if a check gives a warning
    #[arg(long)]
    fail_on_warning: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let report = doctor::examine(&self.subject)?;
        output::print(self.json, &report, || report.text())?;
        Ok(verdict(report.passes(self.fail_on_warning)))
    }
}
