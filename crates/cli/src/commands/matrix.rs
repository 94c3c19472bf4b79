//! `edgegate matrix`.

use std::path::PathBuf;
use std::process::ExitCode;

use edgegate_analysis::matrix::{Choice, Matrix};
use edgegate_analysis::parse_email;

use crate::failure::Outcome;
use crate::files;
use crate::policy::file::PolicyFile;
use crate::policy::moment::MomentArgs;
use crate::policy::stored::read_record;

/// Show roles against routes, permissions, actions and tools
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate matrix policy.toml --role viewer --role editor
  edgegate matrix policy.toml --email ann@corp.example
  edgegate matrix policy.toml --csv --output access.csv
  edgegate matrix policy.toml --html --output access.html")]
pub(crate) struct Args {
    /// The policy, or its compiled table
    file: PathBuf,
    /// Show only this role; repeat for more
    #[arg(short, long)]
    role: Vec<String>,
    /// Show only what [members] gives this address; repeat for more
    #[arg(long, value_name = "ADDRESS", value_parser = parse_email)]
    email: Vec<String>,
    #[command(flatten)]
    moment: MomentArgs,
    /// Add the custom roles of this tenant record
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// Print CSV that is safe to open in a spreadsheet
    #[arg(long, group = "format")]
    csv: bool,
    /// Print one self-contained page, with search and the reason for each cell
    #[arg(long, group = "format")]
    html: bool,
    /// Print JSON
    #[arg(long, group = "format")]
    json: bool,
    /// Write to this file; without a format option, .csv, .html or .json picks one
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let policy = PolicyFile::load(&self.file)?;
        let record = self.record.as_deref().map(read_record).transpose()?;
        let choice = Choice { roles: &self.role, addresses: &self.email, record, now: self.moment.now() };
        let matrix = Matrix::new(&policy, choice)?;

        let chosen =
            [(self.csv, "csv"), (self.html, "html"), (self.json, "json")].into_iter().find(|(set, _)| *set);
        let text =
            match chosen.map(|(_, format)| format).or_else(|| self.output.as_ref()?.extension()?.to_str()) {
                Some("csv") => matrix.csv(),
                Some("html") => matrix.html(),
                Some("json") => serde_json::to_string(&matrix).map_err(|error| error.to_string())? + "\n",
                _ => matrix.text(),
            };
        files::write_output(self.output.as_deref(), &text)?;
        Ok(ExitCode::SUCCESS)
    }
}
