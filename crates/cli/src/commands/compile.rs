//! `edgegate compile`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::failure::Outcome;
use crate::files;
use crate::host;
use crate::policy::file::SourceFile;

/// Print a policy's compiled table: the value of the KV key `policy`
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate compile policy.toml
  edgegate compile policy.toml --output table.json")]
pub(crate) struct Args {
    /// The policy, or - for standard input
    file: PathBuf,
    /// Write to this file, and only if the policy compiles
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        match SourceFile::read(&self.file).and_then(|file| file.compile()) {
            Ok(compiled) => files::write_output(self.output.as_deref(), &(compiled.json + "\n"))?,
            Err(failure) if self.is_reload() => eprintln!("{failure}\n\nThe gate keeps its last good table."),
            Err(failure) => return Err(failure),
        }
        Ok(ExitCode::SUCCESS)
    }

    /// After a failed `[build]`, `wrangler dev` would hold every request unanswered. A deploy sets this otherwise.
    fn is_reload(&self) -> bool {
        host::var("WRANGLER_COMMAND").is_some_and(|command| command == "dev")
            && self.output.as_deref().is_some_and(host::fs::is_file)
    }
}
