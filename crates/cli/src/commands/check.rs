//! `edgegate check`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use edgegate_analysis::wording::count;
use edgegate_analysis::{Lines, lint};
use edgegate_policy::compile::{Diagnostic, compile};
use edgegate_policy::tools::Kind;
use miette::Severity;
use serde::Serialize;

use crate::failure::{Failure, Outcome, verdict};
use crate::output;
use crate::policy::file::{PolicyFile, SourceFile};

/// More than this, underlined, would bury the summary. JSON has them all.
const MOST_WARNINGS: usize = 100;

/// Find every error in a policy, and warn of what is probably not meant
#[derive(clap::Args)]
#[command(after_help = "Examples:
  edgegate check policy.toml
  edgegate check policy.toml --fail-on-warning --allow unused-permission
  edgegate check staging.toml production.toml --json

Exit code: 0 no errors, 1 errors, 3 warnings and --fail-on-warning is set.")]
pub(crate) struct Args {
    /// Policies or compiled tables, or - for standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// Also fail on a warning
    #[arg(long)]
    fail_on_warning: bool,
    /// Leave out this kind of warning
    #[arg(long, value_name = "WARNING", value_delimiter = ',', value_parser = lint::CODES)]
    allow: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Default, Serialize)]
struct Report {
    errors: Vec<Finding>,
    warnings: Vec<Finding>,
    #[serde(skip)]
    summary: String,
}

#[derive(Default, Serialize)]
struct Finding {
    file: String,
    line: Option<usize>,
    column: Option<usize>,
    code: Option<&'static str>,
    message: String,
    help: Option<String>,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut report = Report::default();
        for path in &self.files {
            if let Err(failure) = self.check(path, &mut report) {
                self.show(|| failure.to_string());
                let (Failure::Message(message) | Failure::Report(message)) = failure;
                report.errors.push(Finding {
                    file: path.display().to_string(),
                    message,
                    ..Finding::default()
                });
            }
        }
        output::print(self.json, &report, || report.summary.clone())?;
        let passed = report.warnings.is_empty() || !self.fail_on_warning;
        Ok(if report.errors.is_empty() { verdict(passed) } else { ExitCode::FAILURE })
    }

    fn check(&self, path: &Path, report: &mut Report) -> Result<(), Failure> {
        let file = SourceFile::read(path)?;
        let lines = Lines::of(&file.text);
        let policy = match (!file.is_compiled()).then(|| compile(&file.text)) {
            None => PolicyFile::from_file(file)?,
            Some(Ok(compiled)) => PolicyFile::new(compiled, file),
            Some(Err(errors)) => {
                self.show(|| file.render(&errors, Severity::Error));
                report.summary += &format!("{}: {}\n", file.name, count(errors.len(), "error"));
                report.errors.extend(errors.iter().map(|error| Finding::new(&file, &lines, error, None)));
                return Ok(());
            }
        };
        let (table, file) = (&policy.table, &policy.file);
        let mut warnings = lint::warnings(&policy);
        warnings.retain(|warning| !self.allow.iter().any(|code| code == warning.code));
        let named = |warning: &lint::Warning| Diagnostic {
            message: format!("{} [{}]", warning.diagnostic.message, warning.code),
            ..warning.diagnostic.clone()
        };
        self.show(|| {
            file.render(
                &warnings.iter().take(MOST_WARNINGS).map(named).collect::<Vec<_>>(),
                Severity::Warning,
            )
        });
        report
            .warnings
            .extend(warnings.iter().map(|it| Finding::new(file, &lines, &it.diagnostic, Some(it.code))));
        let tools = table.tools().entries(Kind::Tool).len();
        let mut sizes = vec![
            count(table.routes().len(), "route"),
            count(table.role_names().count(), "role"),
            count(table.catalogue().names().len(), "permission"),
        ];
        sizes.extend((tools > 0).then(|| count(tools, "tool")));
        let cut = if warnings.len() > MOST_WARNINGS { " (--json lists them all)" } else { "" };
        let (sizes, warnings) = (sizes.join(", "), count(warnings.len(), "warning"));
        report.summary +=
            &format!("{}: revision {}, {sizes}; no errors, {warnings}{cut}\n", file.name, table.revision());
        Ok(())
    }

    fn show(&self, diagnostics: impl FnOnce() -> String) {
        if let Some(text) = (!self.json).then(diagnostics).filter(|text| !text.is_empty()) {
            eprintln!("{text}\n");
        }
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
