//! `edgegate history`.

use std::process::ExitCode;

use serde_json::Value;

use crate::failure::Outcome;
use crate::files;
use crate::live::answer::{items, person, text};
use crate::live::{GateArgs, Request};

/// List the tables that have been in force, newest first, or print one
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate history
  edgegate history 7 | edgegate diff - policy.toml")]
pub(crate) struct Args {
    /// Print this revision's compiled table
    revision: Option<u64>,
    #[command(flatten)]
    gate: GateArgs,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let gate = self.gate.connect()?;
        if self.revision.is_some() {
            let table = gate.send(Request::new("GET", "policy").option("revision", self.revision))?;
            files::write_output(None, &format!("{table}\n"))?;
        } else {
            let answer = gate.get("history")?;
            gate.show(&answer, || items(&answer, "history").iter().map(line).collect())?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

fn line(entry: &Value) -> String {
    let field = |name| text(entry, name);
    let origin = match field("source").as_str() {
        "deploy" => "found deployed".to_owned(),
        "kv" => "found in KV".to_owned(),
        "rollback" => format!("rolled back to revision {} by {}", field("restores"), person(entry)),
        "promote" => format!("promoted by {}", person(entry)),
        _ => format!("published by {}", person(entry)),
    };
    let gap =
        if field("unknown_before") == "true" { "; others may have been in force before it" } else { "" };
    format!("revision {:<6}  {}  {origin}{gap}\n", field("revision"), field("time"))
}
