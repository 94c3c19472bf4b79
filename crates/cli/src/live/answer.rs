//! Reads a gate's JSON answers, for printing.

use serde_json::Value;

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

/// A list of texts on one line, unless it is empty.
pub(crate) fn list(answer: &Value, name: &str) -> Option<String> {
    let names: Vec<&str> = items(answer, name).iter().filter_map(Value::as_str).collect();
    (!names.is_empty()).then(|| names.join(", ").replace('\n', " "))
}

/// Who acted: their address with their subject, or the subject alone.
pub(crate) fn person(who: &Value) -> String {
    let subject = text(who, "subject");
    match optional_text(who, "email") {
        Some(email) if email != subject => format!("{email} ({subject})"),
        _ => subject,
    }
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
