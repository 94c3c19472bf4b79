//! A running gate: what the commands that read or change it share.

mod client;
pub(crate) mod migration;
mod review;

use serde_json::Value;

use crate::failure::Failure;
use crate::output;

pub(crate) use client::{Gate, GateArgs, Request, segment};
pub(crate) use review::{ReviewArgs, table_at, table_of};

/// A member of an answer as one line of text, or empty.
pub(crate) fn text(answer: &Value, name: &str) -> String {
    match answer.get(name) {
        None | Some(Value::Null) => String::new(),
        // Tenants and issuers choose some of these: a line break must not forge a line of output.
        Some(Value::String(text)) => text.replace('\n', " "),
        Some(other) => other.to_string(),
    }
}

/// The same, unless it is empty.
pub(crate) fn optional_text(answer: &Value, name: &str) -> Option<String> {
    Some(text(answer, name)).filter(|text| !text.is_empty())
}

pub(crate) fn items<'a>(answer: &'a Value, name: &str) -> &'a [Value] {
    answer.get(name).and_then(Value::as_array).map(Vec::as_slice).unwrap_or_default()
}

pub(crate) fn warnings(answer: &Value) -> String {
    let all = items(answer, "warnings").iter().filter_map(Value::as_str);
    all.map(|warning| format!("warning: {}\n", warning.replace('\n', " "))).collect()
}

/// How long a change takes to reach every location.
pub(crate) fn spread(answer: &Value) -> String {
    let from = if text(answer, "kv") == "failing" { " of KV taking it" } else { "" };
    format!("A change reaches every location within about {} s{from}.\n", text(answer, "spread_seconds"))
}

impl Gate {
    /// Prints the gate's answer, or the text made of it.
    pub(crate) fn show(&self, answer: &Value, text: impl FnOnce() -> String) -> Result<(), Failure> {
        output::print(self.json, answer, text)
    }

    /// The same for a change, with its warnings and when it takes effect.
    pub(crate) fn show_change(&self, answer: &Value, done: &str) -> Result<(), Failure> {
        self.show(answer, || format!("{done}\n{}{}", warnings(answer), spread(answer)))
    }
}
