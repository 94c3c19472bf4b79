//! The files of a new project, and the questions that shape them.

pub(crate) mod answers;
mod first_cases;
pub(crate) mod manifest;
pub(crate) mod policies;
pub(crate) mod worker;

/// A file's name and content.
pub(crate) type NewFile = (&'static str, String);

/// A string for JSON or TOML. TOML takes JSON's escapes, and also wants one for DEL.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}
