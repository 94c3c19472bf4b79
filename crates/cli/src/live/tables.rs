//! The tables at a running gate, and the three ways to put another in force.

use edgegate_policy::Table;
use serde_json::{Value, json};

use super::answer::text;
use super::client::{Gate, Request};
use crate::failure::Failure;
use crate::policy::file::PolicyFile;

/// A change that is ready to be reviewed and sent.
pub(crate) struct Proposal {
    pub(super) in_force: Table,
    pub(super) new: Table,
    /// What the operator is asked whether to do.
    pub(super) deed: String,
    pub(super) request: Request,
}

pub(super) fn in_force(gate: &Gate) -> Result<Table, Failure> {
    table_of(&gate.get("policy")?)
}

fn table_of(answer: &Value) -> Result<Table, Failure> {
    let table = Table::from_json(answer.to_string().as_bytes());
    Ok(table.map_err(|error| format!("the gate's table cannot be used: {error}"))?)
}

/// `None` if `if_changed` is set, and this very table is in force.
pub(crate) fn publish(
    gate: &Gate,
    policy: PolicyFile,
    as_shadow: bool,
    if_changed: bool,
) -> Result<Option<Proposal>, Failure> {
    let (live, name) = (gate.get("policy")?, policy.file.name.clone());
    let (in_force, (table, json)) = (table_of(&live)?, policy.into_compiled());
    if if_changed && serde_json::from_str::<Value>(&json).is_ok_and(|compiled| compiled == live) {
        return Ok(None);
    }
    let (new, current) = (table.revision(), in_force.revision());
    if new <= current {
        let next = current + 1;
        return Err(
            format!("{name} is revision {new}, and {current} is in force: set `revision = {next}`").into()
        );
    }
    Ok(Some(Proposal {
        in_force,
        new: table,
        deed: format!("{} revision {new}", if as_shadow { "Shadow" } else { "Publish" }),
        request: Request::new("PUT", "policy").switch("shadow", as_shadow).body(json),
    }))
}

/// With no revision, to the table before the one in force.
pub(crate) fn roll_back(gate: &Gate, revision: Option<u64>) -> Result<Proposal, Failure> {
    let in_force = in_force(gate)?;
    // A deploy can reuse a revision, so only its place in the history tells the earlier table apart.
    let asked =
        Request::new("GET", "policy").option("revision", revision).switch("previous", revision.is_none());
    let mut earlier = gate.send(asked).map_err(|refused| {
        let hint = if refused.code == "conflict" {
            "\n`edgegate history` lists them: run `edgegate rollback REVISION`"
        } else {
            ""
        };
        refused.message + hint
    })?;
    let deed = format!("Bring back the table of revision {}", text(&earlier, "revision"));
    earlier.get_mut("revision").into_iter().for_each(|old| *old = (in_force.revision() + 1).into());
    let request = Request::new("POST", "rollback").body(json!({ "revision": revision }));
    Ok(Proposal { in_force, new: table_of(&earlier)?, deed, request })
}

pub(crate) fn promote(gate: &Gate) -> Result<Proposal, Failure> {
    // The id comes first: should the shadow change in between, the gate refuses.
    let status = gate.get("status")?;
    let id = status.pointer("/shadow/id").and_then(Value::as_str);
    let (in_force, new) = (in_force(gate)?, table_of(&gate.get("shadow")?)?);
    let request = Request::new("POST", "shadow/promote").option("if_shadow", id);
    Ok(Proposal { deed: format!("Publish revision {}", new.revision()), in_force, new, request })
}
