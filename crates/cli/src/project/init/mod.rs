//! The files of a new project, and the questions that shape them.

mod advice;
mod answers;
pub(super) mod checks;
mod first_cases;
mod folder;
mod manifest;
mod policies;
mod providers;
mod questions;
mod worker;
mod workflow;

pub(crate) use self::answers::Answers;
pub(crate) use self::folder::Folder;

/// Not a URL, so the gate refuses its settings and has no host to send anything to.
pub(super) const PLACEHOLDER: &str = "REPLACE_ME";

/// A file's name and content.
type NewFile = (&'static str, String);

/// A string for JSON or TOML. TOML takes JSON's escapes, and also wants one for DEL.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}

/// Replaces each field line by line, so that an answer is never taken for a field.
fn filled(template: &str, fields: &[(&str, String)]) -> String {
    let lines = template.lines().map(|line| {
        let field = fields.iter().find(|(field, _)| line.contains(field));
        field.map_or_else(|| line.to_owned(), |(field, value)| line.replace(field, value)) + "\n"
    });
    lines.collect()
}
