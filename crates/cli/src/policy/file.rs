//! Loads a policy file, and shows what is wrong with it in its source.

use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;

use edgegate_policy::compile::{Compiled, Diagnostic, SourceMap, Span, compile};
use edgegate_policy::format::MAX_POLICY_BYTES;
use edgegate_policy::tools::Kind;
use edgegate_policy::{Route, Table};
use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError, NamedSource, Report,
    Severity, SourceCode, SourceSpan, SpanContents,
};

use crate::failure::{Failure, printable};
use crate::files;

/// A table, with its source where that is at hand.
pub(crate) struct PolicyFile {
    pub(crate) table: Table,
    /// Empty for a table that came compiled.
    pub(crate) source: SourceMap,
    /// What the source compiled to. `None` for a table that came compiled.
    pub(crate) json: Option<String>,
    pub(crate) file: SourceFile,
    lines: Lines,
}

impl PolicyFile {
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
        Ok(Self { table, source: SourceMap::default(), json: None, lines: Lines::of(""), file })
    }

    pub(crate) fn new(compiled: Compiled, file: SourceFile) -> Self {
        let Compiled { table, source, json, .. } = compiled;
        Self { table, source, json: Some(json), lines: Lines::of(&file.text), file }
    }

    pub(crate) fn span_of(&self, route: &Route, is_guard: bool) -> Option<&Span> {
        if is_guard { self.source.guards.get(&route.key) } else { self.source.routes.get(&route.key) }
    }

    pub(crate) fn span_of_tool(&self, kind: Kind, key: &str) -> Option<&Span> {
        self.source.tools.get(&(kind, key.to_owned()))
    }

    pub(crate) fn line(&self, span: Option<&Span>) -> Option<usize> {
        span.map(|span| self.lines.at(span.start))
    }

    /// `file:line`, or the file alone.
    pub(crate) fn place(&self, line: Option<usize>) -> String {
        line.map_or_else(|| self.file.name.clone(), |line| format!("{}:{line}", self.file.name))
    }
}

/// Where each line of a text starts.
pub(crate) struct Lines(Vec<usize>);

impl Lines {
    pub(crate) fn of(text: &str) -> Self {
        Self([0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect())
    }

    /// Counts from 1.
    pub(crate) fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&start| start <= offset)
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
        let colour = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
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
