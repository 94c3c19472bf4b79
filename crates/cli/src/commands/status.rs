//! `edgegate status`.

use std::process::ExitCode;

use serde_json::Value;

use super::maintenance::describe;
use crate::failure::Outcome;
use crate::live::GateArgs;
use crate::live::answer::{self, items, optional_text, text};

/// Show what is in force at a running gate
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate status --url https://app.example.com --token-file operator.token
  EDGEGATE_URL=https://app.example.com EDGEGATE_TOKEN=… edgegate status --json")]
pub(crate) struct Args {
    #[command(flatten)]
    gate: GateArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let gate = self.gate.connect()?;
        let status = gate.get("status")?;
        gate.show(&status, || report(&status))?;
        Ok(ExitCode::SUCCESS)
    }
}

fn report(status: &Value) -> String {
    let field = |name| text(status, name);
    let source = match (field("source").as_str(), field("kv_revision").as_str()) {
        ("kv", _) => {
            format!("from KV; it outranks the deployed table, revision {}", field("compiled_revision"))
        }
        (_, "") => "the deployed table".to_owned(),
        (_, in_kv) => format!("the deployed table; revision {in_kv} in KV does not outrank it"),
    };
    let mut rows = vec![("Policy", format!("revision {}, {source}", field("revision")))];
    let shadow = status.get("shadow").filter(|shadow| !shadow.is_null());
    rows.push((
        "Shadow",
        shadow.map_or("none".into(), |shadow| format!("revision {}", text(shadow, "revision"))),
    ));
    match items(status, "maintenance") {
        [] => rows.push(("Maintenance", "none".into())),
        windows => rows.extend(windows.iter().map(|window| ("Maintenance", describe(window)))),
    }
    rows.push(("Revocations", format!("{} of at most {}", field("revocations"), field("revocation_limit"))));
    for pending in items(status, "pending") {
        let error = optional_text(pending, "error");
        rows.push((
            "Not in KV yet",
            format!("{}: {}", text(pending, "key"), error.as_deref().unwrap_or("queued")),
        ));
    }
    if field("control") == "false" {
        rows.push(("Changes", "refused: the gate lacks the CONTROL or POLICY binding".into()));
    }
    let rows: String = rows.iter().map(|(name, value)| format!("{name:<15}{value}\n")).collect();
    rows + &answer::warnings(status) + &answer::spread(status)
}
