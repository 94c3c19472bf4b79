//! Shows what another table would change, and asks before it is put in force.

use std::io::{IsTerminal, stdin};

use edgegate_analysis::diff;
use edgegate_policy::Table;
use serde_json::{Value, json};

use super::{Gate, Request, text};
use crate::failure::{Failure, Outcome, printable, verdict};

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

/// The table that an endpoint gives.
pub(crate) fn table_at(gate: &Gate, path: &str) -> Result<Table, Failure> {
    table_of(&gate.get(path)?)
}

pub(crate) fn table_of(answer: &Value) -> Result<Table, Failure> {
    let table = Table::from_json(answer.to_string().as_bytes());
    Ok(table.map_err(|error| format!("the gate's table cannot be used: {error}"))?)
}

impl ReviewArgs {
    /// Sends `request` only if `live`, which the operator was shown, is still in force.
    pub(crate) fn apply(
        &self,
        gate: &Gate,
        live: &Table,
        new: &Table,
        deed: &str,
        request: Request,
    ) -> Outcome {
        let changes = diff::compare(live, new)?;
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
        if !self.yes && !confirm(&format!("{deed} at {}?", gate.url))? {
            eprintln!("Nothing was changed.");
            return Ok(verdict(false));
        }
        let answer =
            gate.send(request.option("if_revision", Some(live.revision())).switch("force", self.force))?;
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
    if !stdin().is_terminal() {
        return Err("nothing was changed: there is no terminal to ask on, so pass --yes".to_owned().into());
    }
    eprint!("{question} [y/N] ");
    let mut reply = String::new();
    stdin().read_line(&mut reply).map_err(|error| format!("cannot read the reply: {error}"))?;
    Ok(matches!(reply.trim().to_ascii_lowercase().as_str(), "y" | "yes"))
}
