//! `edgegate rollback`.

use crate::failure::Outcome;
use crate::live::{GateArgs, ReviewArgs, tables};

/// Publish an earlier table again, under a new revision
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate rollback
  edgegate rollback 7 --yes")]
pub(crate) struct Args {
    /// A revision from `edgegate history` [default: the table before the one in force]
    revision: Option<u64>,
    #[command(flatten)]
    review: ReviewArgs,
    #[command(flatten)]
    gate: GateArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let gate = self.gate.connect()?;
        self.review.apply(&gate, tables::roll_back(&gate, self.revision)?)
    }
}
