//! `edgegate publish`.

use crate::failure::{Outcome, verdict};
use crate::live::{GateArgs, Request, ReviewArgs, table_at};
use crate::policy::vetting::VettingArgs;

/// Check and test a policy, show how it differs from the live one, and put it in force without a deploy
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate publish policy.toml --dry-run
  edgegate publish policy.toml --shadow
  edgegate publish policy.toml --yes

Exit code: 0 done, 1 refused or a file cannot be used, 3 a test failed or you said no.")]
pub(crate) struct Args {
    #[command(flatten)]
    policy: VettingArgs,
    /// Only run it beside the live table, and log where they differ
    #[arg(long)]
    shadow: bool,
    #[command(flatten)]
    review: ReviewArgs,
    #[command(flatten)]
    gate: GateArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let Some(policy) = self.policy.run()? else { return Ok(verdict(false)) };
        let gate = self.gate.connect()?;
        let live = table_at(&gate, "policy")?;
        let (new, current) = (policy.table.revision(), live.revision());
        if new <= current {
            let (name, next) = (&policy.file.name, current + 1);
            return Err(format!(
                "{name} is revision {new}, and {current} is in force: set `revision = {next}`"
            )
            .into());
        }
        let json = policy.json.as_ref().unwrap_or(&policy.file.text).clone();
        let deed = format!("{} revision {new}", if self.shadow { "Shadow" } else { "Publish" });
        let request = Request::new("PUT", "policy").switch("shadow", self.shadow).body(json);
        self.review.apply(&gate, &live, &policy.table, &deed, request)
    }
}
