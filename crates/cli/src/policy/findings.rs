//! The errors and warnings of policy files.

use std::path::Path;

use edgegate_analysis::wording::count;
use edgegate_analysis::{Lines, lint};
use edgegate_policy::compile::{Diagnostic, compile};
use edgegate_policy::tools::Kind;
use miette::Severity;
use serde::Serialize;

use super::file::{PolicyFile, SourceFile};
use crate::failure::Failure;

/// More than this, underlined, would bury the summary. JSON has them all.
const MOST_WARNINGS: usize = 100;

#[derive(Default, Serialize)]
pub(crate) struct Report {
    pub(crate) errors: Vec<Finding>,
    pub(crate) warnings: Vec<Finding>,
    #[serde(skip)]
    pub(crate) summary: String,
}

#[derive(Default, Serialize)]
pub(crate) struct Finding {
    file: String,
    line: Option<usize>,
    column: Option<usize>,
    code: Option<&'static str>,
    message: String,
    help: Option<String>,
}

impl Report {
    /// Adds one file's findings, less the `allowed` kinds of warning. Gives them underlined in its source.
    pub(crate) fn check(&mut self, path: &Path, allowed: &[String]) -> String {
        self.try_check(path, allowed).unwrap_or_else(|failure| {
            let (shown, file) = (failure.to_string(), path.display().to_string());
            self.errors.push(Finding { file, message: failure.into_message(), ..Finding::default() });
            shown
        })
    }

    fn try_check(&mut self, path: &Path, allowed: &[String]) -> Result<String, Failure> {
        let file = SourceFile::read(path)?;
        let lines = Lines::of(&file.text);
        let policy = match (!file.is_compiled()).then(|| compile(&file.text)) {
            None => PolicyFile::from_file(file)?,
            Some(Ok(compiled)) => PolicyFile::new(compiled, file),
            Some(Err(errors)) => {
                self.summary += &format!("{}: {}\n", file.name, count(errors.len(), "error"));
                self.errors.extend(errors.iter().map(|error| Finding::new(&file, &lines, error, None)));
                return Ok(file.render(&errors, Severity::Error));
            }
        };
        let (table, file) = (&policy.table, &policy.file);
        let mut warnings = lint::warnings(&policy);
        warnings.retain(|warning| !allowed.iter().any(|code| code == warning.code));
        let named = |warning: &lint::Warning| Diagnostic {
            message: format!("{} [{}]", warning.diagnostic.message, warning.code),
            ..warning.diagnostic.clone()
        };
        let shown: Vec<_> = warnings.iter().take(MOST_WARNINGS).map(named).collect();
        self.warnings
            .extend(warnings.iter().map(|it| Finding::new(file, &lines, &it.diagnostic, Some(it.code))));
        let tools = table.tools().entries(Kind::Tool).len();
        let mut sizes = vec![
            count(table.all_routes().count(), "route"),
            count(table.role_names().count(), "role"),
            count(table.catalogue().names().len(), "permission"),
        ];
        sizes.extend((tools > 0).then(|| count(tools, "tool")));
        let more = [(table.apps().count(), "app"), (table.members().iter().count(), "member")];
        sizes.extend(
            more.into_iter().filter(|(number, _)| *number > 0).map(|(number, noun)| count(number, noun)),
        );
        let cut = if warnings.len() > MOST_WARNINGS { " (--json lists them all)" } else { "" };
        let (sizes, warnings) = (sizes.join(", "), count(warnings.len(), "warning"));
        self.summary +=
            &format!("{}: revision {}, {sizes}; no errors, {warnings}{cut}\n", file.name, table.revision());
        Ok(file.render(&shown, Severity::Warning))
    }
}

impl Finding {
    fn new(file: &SourceFile, lines: &Lines, diagnostic: &Diagnostic, code: Option<&'static str>) -> Self {
        let start = (diagnostic.span != (0..0)).then_some(diagnostic.span.start);
        let column = |start| {
            file.text.get(..start).map(|before| before.chars().rev().take_while(|it| *it != '\n').count() + 1)
        };
        Self {
            file: file.name.clone(),
            line: start.map(|start| lines.at(start)),
            column: start.and_then(column),
            code,
            message: diagnostic.message.clone(),
            help: diagnostic.help.clone(),
        }
    }
}
