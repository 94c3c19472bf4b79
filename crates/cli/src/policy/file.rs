//! Loads a policy file, and shows what is wrong with it in its source.

use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;

use edgegate_analysis::Policy;
use edgegate_policy::Table;
use edgegate_policy::compile::{Compiled, Diagnostic, compile};
use edgegate_policy::format::MAX_POLICY_BYTES;
use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError, NamedSource, Report,
    Severity, SourceCode, SourceSpan, SpanContents,
};

use crate::failure::{Failure, printable};
use crate::files;
use crate::host::terminal::{self, Stream};

/// A policy, with the file that it came from.
pub(crate) struct PolicyFile {
    policy: Policy,
    /// What the source compiled to. `None` for a table that came compiled.
    pub(crate) json: Option<String>,
    pub(crate) file: SourceFile,
}

impl Deref for PolicyFile {
    type Target = Policy;

    fn deref(&self) -> &Policy {
        &self.policy
    }
}

impl PolicyFile {
    /// The table, and its JSON.
    pub(crate) fn into_compiled(self) -> (Table, String) {
        (self.policy.table, self.json.unwrap_or(self.file.text))
    }

    /// Reads a policy file or a compiled table.
    pub(crate) fn load(path: &Path) -> Result<Self, Failure> {
        Self::from_file(SourceFile::read(path)?)
    }

    pub(crate) fn from_file(file: SourceFile) -> Result<Self, Failure> {
        if !file.is_compiled() {
            return Ok(Self::new(file.compile()?, file));
        }
        let table = Table::from_json(file.text.as_bytes())
            .map_err(|error| format!("{} is not a compiled table: {error}", file.name))?;
        Ok(Self { policy: Policy::compiled(file.name.clone(), table), json: None, file })
    }

    pub(crate) fn new(compiled: Compiled, file: SourceFile) -> Self {
        let Compiled { table, source, json, .. } = compiled;
        Self {
            policy: Policy::with_source(file.name.clone(), table, source, &file.text),
            json: Some(json),
            file,
        }
    }
}

/// A file's text, with the name to show for it.
pub(crate) struct SourceFile {
    pub(crate) name: String,
    pub(crate) text: String,
}

impl SourceFile {
    pub(crate) fn read(path: &Path) -> Result<Self, Failure> {
        Ok(Self { name: path.display().to_string(), text: files::read_text(path, MAX_POLICY_BYTES)? })
    }

    /// No TOML document starts with a brace.
    pub(crate) fn is_compiled(&self) -> bool {
        self.text.trim_start().starts_with('{') || self.name.ends_with(".json")
    }

    pub(crate) fn compile(&self) -> Result<Compiled, Failure> {
        compile(&self.text).map_err(|errors| Failure::Report(self.render(&errors, Severity::Error)))
    }

    /// Each diagnostic with its place underlined.
    pub(crate) fn render(&self, diagnostics: &[Diagnostic], severity: Severity) -> String {
        let colour = terminal::has_colour(Stream::Error);
        let theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_context_lines(1);
        let source = Arc::new(WholeLines(NamedSource::new(&self.name, printable(&self.text))));
        let mut rendered = String::new();
        for diagnostic in diagnostics {
            let mut report = MietteDiagnostic::new(printable(&diagnostic.message)).with_severity(severity);
            report.help = diagnostic.help.as_deref().map(printable);
            if diagnostic.span == (0..0) {
                report.message = format!("{}: {}", self.name, report.message);
            } else {
                let related = diagnostic.related.clone().map(|(span, label)| LabeledSpan::at(span, label));
                let primary = LabeledSpan::new_primary_with_span(None, diagnostic.span.clone());
                report = report.with_labels([primary].into_iter().chain(related));
            }
            let report = Report::new(report).with_source_code(Arc::clone(&source));
            if handler.render_report(&mut rendered, report.as_ref()).is_err() {
                rendered += &printable(&diagnostic.plain(&self.name, &self.text));
            }
            rendered.push('\n');
        }
        rendered.trim_end().to_owned()
    }
}

/// Gives the rest of a span's own lines as its context. miette alone shows the bare span, or other lines too.
struct WholeLines(NamedSource<String>);

impl SourceCode for WholeLines {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        context: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        // A whole policy can be on one line.
        const MOST_CHARACTERS: usize = 160;
        let reach = |characters: &mut dyn Iterator<Item = char>| -> usize {
            let on_the_line = characters.take_while(|character| !matches!(character, '\r' | '\n'));
            on_the_line.take(context * MOST_CHARACTERS).map(char::len_utf8).sum()
        };
        let (text, start, end) = (self.0.inner(), span.offset(), span.offset() + span.len());
        let before = reach(&mut text.get(..start).unwrap_or_default().chars().rev());
        let after = reach(&mut text.get(end..).unwrap_or_default().chars());
        self.0.read_span(&(start - before..end + after).into(), 0, 0)
    }
}
