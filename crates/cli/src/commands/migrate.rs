//! `edgegate migrate`.

use std::path::PathBuf;

use crate::failure::{Outcome, verdict};
use crate::live::GateArgs;
use crate::live::migration::MigrationArgs;
use crate::output;

/// Give tenants' existing custom roles new permissions, once; a dry run unless --apply is given
#[derive(clap::Args)]
#[command(after_help = "Exits with 3 if a role failed.

Examples:
  edgegate migrate policy.migration.toml tenants/
  edgegate migrate policy.migration.toml tenants/ --org acme --samples 50
  edgegate migrate policy.migration.toml tenants.json --limit 100 --apply --json
  edgegate migrate policy.migration.toml --live --apply")]
pub(crate) struct Args {
    /// The mapping from old permissions to new ones
    mapping: PathBuf,
    /// A folder of ID.json records, one such file, or a file from wrangler's `kv bulk get`
    #[arg(required_unless_present = "live")]
    records: Option<PathBuf>,
    /// Migrate the tenants of a running gate instead
    #[arg(long, conflicts_with = "records")]
    live: bool,
    #[command(flatten)]
    migration: MigrationArgs,
    #[command(flatten)]
    gate: GateArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let (report, spread) = match &self.records {
            Some(path) => (self.migration.in_files(&self.mapping, path)?, String::new()),
            None => self.migration.at_gate(&self.mapping, self.gate.connect()?)?,
        };
        output::print(self.gate.json, &report, || report.text() + &spread)?;
        Ok(verdict(report.roles_failed == 0))
    }
}
