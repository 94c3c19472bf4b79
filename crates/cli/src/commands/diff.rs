//! `edgegate diff`.

use std::path::PathBuf;

use edgegate_analysis::diff;

use crate::failure::{Outcome, verdict};
use crate::output;
use crate::policy::file::PolicyFile;

/// Show who gains or loses which permissions and requests between two policies
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate diff old.toml policy.toml
  git show main:policy.toml | edgegate diff - policy.toml --markdown --fail-on-gain
  edgegate diff live-table.json policy.toml --json

Exit code: 0 compared, 1 a file cannot be used, 3 a --fail-on-… option applies.")]
pub(crate) struct Args {
    /// A policy or a compiled table, or - for standard input
    old: PathBuf,
    /// The policy or compiled table that is to replace it
    new: PathBuf,
    /// Fail if anyone gains anything
    #[arg(long)]
    fail_on_gain: bool,
    /// Fail unless the new revision is higher, which a gate needs to take it
    #[arg(long)]
    fail_on_stale_revision: bool,
    /// Print Markdown, for a pull request
    #[arg(long, conflicts_with = "json")]
    markdown: bool,
    /// Print JSON, with nothing left out
    #[arg(long)]
    json: bool,
    /// Do not cut long lists short
    #[arg(long)]
    all: bool,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let (old, new) = (&PolicyFile::load(&self.old)?.table, &PolicyFile::load(&self.new)?.table);
        let report = diff::compare(old, new)?;
        let text = || if self.markdown { report.markdown(self.all) } else { report.text(self.all) };
        output::print(self.json, &self.json.then(|| report.json()), text)?;
        let is_stale = self.fail_on_stale_revision && new.revision() <= old.revision();
        Ok(verdict(!(is_stale || (self.fail_on_gain && report.has_gain()))))
    }
}
