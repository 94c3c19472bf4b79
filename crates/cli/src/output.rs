//! Prints a command's report.

use serde::Serialize;

use crate::failure::{Failure, printable};
use crate::files;

/// Prints a report for a program, or else for a person.
pub(crate) fn print(
    json: bool,
    report: &impl Serialize,
    text: impl FnOnce() -> String,
) -> Result<(), Failure> {
    let output = if json {
        serde_json::to_string_pretty(report).map_err(|error| error.to_string())? + "\n"
    } else {
        printable(&text())
    };
    files::write_output(None, &output)
}
