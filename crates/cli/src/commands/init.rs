//! `edgegate init`.

use std::iter;
use std::path::PathBuf;
use std::process::ExitCode;

use crate::failure::{Outcome, printable};
use crate::files;
use crate::host::terminal::{Stream, is_terminal, read_line};
use crate::project::init::{Answers, Folder};

/// Start a gate in a folder: a policy, its tests, wrangler.toml, an entry module and npm scripts
#[derive(clap::Args)]
#[command(after_help = "No file is overwritten; an existing package.json gains the scripts that it lacks.
On a terminal it asks for what the flags leave out. What is still unknown becomes a placeholder,
and the deployed gate answers 503 until it is replaced.

Examples:
  edgegate init
  edgegate init --route app.example.com --sign-in --issuer https://id.example.com --client-id app \\
    --template whole-app --admin ann@example.com --domain example.com
  edgegate init gate --origin https://app.example.com --provider auth0 \\
    --issuer https://acme.auth0.com/ --audience https://api.example.com
  edgegate init --service my-worker --template supply-chain
  edgegate init --openapi openapi.yaml
  edgegate init --ci github")]
pub(crate) struct Args {
    /// The folder, which is made if need be
    #[arg(default_value = ".")]
    dir: PathBuf,
    #[command(flatten)]
    answers: Answers,
}

impl Args {
    pub(crate) fn run(mut self) -> Outcome {
        let folder = Folder::open(self.dir, self.answers.name.take())?;
        if folder.is_new() && is_terminal(Stream::Input) && is_terminal(Stream::Error) {
            let typed = &mut iter::repeat_with(read_line);
            let asked = self.answers.ask(folder.has_policy(), typed, &mut Stream::Error);
            asked.map_err(|error| format!("cannot read the answer: {error}"))?;
        }
        let report = folder.fill(&self.answers)?;
        files::write_output(None, &printable(&report))?;
        Ok(ExitCode::SUCCESS)
    }
}
