//! A table, with the places in its source where those are known.

use std::cell::OnceCell;

use edgegate_policy::compile::{Places, SourceMap, Span};
use edgegate_policy::tools::Kind;
use edgegate_policy::{Route, Table};

pub struct Policy {
    /// What reports call it, such as its file's name.
    pub name: String,
    pub table: Table,
    /// Empty for a table that came compiled.
    pub source: SourceMap,
    /// Finding these parses the text again, so it waits until one is asked for.
    places: OnceCell<Places>,
    text: String,
    lines: Lines,
}

impl Policy {
    /// Reports on it have no line numbers or descriptions.
    pub fn compiled(name: String, table: Table) -> Self {
        Self::with_source(name, table, SourceMap::default(), "")
    }

    pub fn with_source(name: String, table: Table, source: SourceMap, text: &str) -> Self {
        Self { name, table, source, places: OnceCell::new(), text: text.to_owned(), lines: Lines::of(text) }
    }

    pub fn span_of(&self, route: &Route, is_guard: bool) -> Option<&Span> {
        if is_guard { &self.source.guards } else { &self.source.routes }.get(&route.id())
    }

    /// For an entry of `members`, `conditions`, `rate_limits` or `apps`.
    pub fn span_in(&self, section: &str, name: &str) -> Option<Span> {
        self.places.get_or_init(|| Places::of(&self.text)).get(section, name)
    }

    pub fn span_of_tool(&self, kind: Kind, key: &str) -> Option<&Span> {
        self.source.tools.get(&(kind, key.to_owned()))
    }

    pub fn line(&self, span: Option<&Span>) -> Option<usize> {
        span.map(|span| self.lines.at(span.start))
    }

    /// `file:line`, or the file alone.
    pub fn place(&self, line: Option<usize>) -> String {
        line.map_or_else(|| self.name.clone(), |line| format!("{}:{line}", self.name))
    }
}

/// Every route and guard, those of apps included, and whether it is a guard.
pub fn rules(table: &Table) -> impl Iterator<Item = (&Route, bool)> {
    table.all_routes().map(|route| (route, false)).chain(table.all_guards().map(|guard| (guard, true)))
}

/// Where each line of a text starts.
pub struct Lines(Vec<usize>);

impl Lines {
    pub fn of(text: &str) -> Self {
        Self([0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect())
    }

    /// Counts from 1.
    pub fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&start| start <= offset)
    }
}
