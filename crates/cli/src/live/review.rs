//! Shows what another table would change, and asks before it is put in force.

use edgegate_analysis::diff;
use serde_json::{Value, json};

use super::answer::text;
use super::client::Gate;
use super::tables::Proposal;
use crate::failure::{Failure, Outcome, printable, verdict};
use crate::host::terminal::{self, Stream};

#[derive(clap::Args)]
pub(crate) struct ReviewArgs {
    /// Do not ask
    #[arg(short, long)]
    yes: bool,
    /// Show what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Go ahead even if you could not publish again under the new table
    #[arg(long)]
    force: bool,
}

impl ReviewArgs {
    /// Sends it only if the table that the operator was shown is still in force.
    pub(crate) fn apply(&self, gate: &Gate, proposal: Proposal) -> Outcome {
        let Proposal { in_force, new, deed, request } = proposal;
        let changes = diff::compare(&in_force, &new)?;
        if self.dry_run {
            let report = json!({ "dry_run": true, "diff": changes.json() });
            gate.show(&report, || format!("{}\nDry run: nothing was changed.\n", changes.text(false)))?;
            return Ok(verdict(true));
        }
        if gate.json {
            eprint!("{}", printable(&changes.text(false)));
        } else {
            gate.show(&Value::Null, || changes.text(false) + "\n")?;
        }
        if !self.yes && !confirm(&format!("{deed} at {}?", gate.url()))? {
            eprintln!("Nothing was changed.");
            return Ok(verdict(false));
        }
        let answer =
            gate.send(request.option("if_revision", Some(in_force.revision())).switch("force", self.force))?;
        let done = match answer.get("shadow") {
            Some(shadow) => format!(
                "Revision {} is the shadow. Requests that it would answer otherwise are logged as `shadow` events.",
                text(shadow, "revision")
            ),
            None => format!("Revision {} is published.", text(&answer, "revision")),
        };
        gate.show_change(&answer, &done)?;
        Ok(verdict(true))
    }
}

fn confirm(question: &str) -> Result<bool, Failure> {
    if !terminal::is_terminal(Stream::Input) {
        return Err("nothing was changed: there is no terminal to ask on, so pass --yes".to_owned().into());
    }
    eprint!("{question} [y/N] ");
    let reply = terminal::read_line().map_err(|error| format!("cannot read the reply: {error}"))?;
    Ok(matches!(reply.trim().to_ascii_lowercase().as_str(), "y" | "yes"))
}
