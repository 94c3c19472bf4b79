//! Listed requests that an origin could also read as an unlisted one: `/docs/;x` as `/docs`.
//!
//! The gate holds such a request to the rules of both, so dropping the rule of the second can let
//! someone through the first. Spellings are endless, so this errs towards finding one.

use std::collections::BTreeMap;

use edgegate_policy::text::fold_case;
use edgegate_policy::{Part, Route, Table};

use super::classes::{Path, Segment};

const MAX_STEPS: usize = 200_000;

/// A table's routes, by the shape of their paths.
#[derive(Default)]
pub(super) struct Shapes<'t> {
    literals: BTreeMap<String, Shapes<'t>>,
    parameter: Option<Box<Shapes<'t>>>,
    /// Segments that count as being read in any way: `a;.zip` fits `{name}.zip`, and is read as `a`.
    respelled: Option<Box<Shapes<'t>>>,
    ending: Vec<&'t Route>,
    rest: Vec<&'t Route>,
}

/// Judges a route, given for each segment of the reading which of the route's segments it comes from.
type Judge<'a, 't> = &'a dyn Fn(&'t Route, &[usize]) -> bool;

impl<'t> Shapes<'t> {
    pub(super) fn of(routes: &'t [Route]) -> Self {
        let mut root = Self::default();
        for route in routes {
            let mut node = &mut root;
            for (at, part) in route.pattern.parts().iter().enumerate() {
                node = match part {
                    Part::Literal(text) if has_one_reading(text) => {
                        node.literals.entry(fold_case(text).into()).or_default()
                    }
                    Part::Rest => node,
                    Part::Parameter(_) if route.pattern.suffix(at).is_empty() => {
                        node.parameter.get_or_insert_default()
                    }
                    _ => node.respelled.get_or_insert_default(),
                };
            }
            let open = route.pattern.parts().last() == Some(&Part::Rest);
            if open { &mut node.rest } else { &mut node.ending }.push(route);
        }
        root
    }

    /// The key of a route that `judge` accepts, among those with a request that can be read as `path`.
    pub(super) fn find(&self, path: &Path, table: &Table, judge: Judge<'_, 't>) -> Option<&'t str> {
        let (encoded_slashes, formats) = (table.settings().encoded_slashes, table.format_suffixes());
        Search { path, encoded_slashes, formats, judge, origins: Vec::new(), steps: 0 }.walk(self, 0, false)
    }
}

/// Some origins end a segment at `;`, and some read `~61` as `a`.
fn has_one_reading(literal: &str) -> bool {
    let is_escape = |after: &str| after.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    !literal.contains([';', '/']) && !literal.split('~').skip(1).any(is_escape)
}

struct Search<'a, 't> {
    path: &'a Path,
    encoded_slashes: bool,
    formats: bool,
    judge: Judge<'a, 't>,
    origins: Vec<usize>,
    steps: usize,
}

impl<'t> Search<'_, 't> {
    /// `respelled` says whether the reading so far differs from the path as sent.
    fn walk(&mut self, node: &Shapes<'t>, depth: usize, respelled: bool) -> Option<&'t str> {
        self.steps += 1;
        if self.steps > MAX_STEPS {
            return Some("another route");
        }
        let (path, done) = (self.path, self.origins.len());
        let next = path.segments.get(done);
        let here = node.rest.iter().chain(node.ending.iter().filter(|_| next.is_none()));
        // With the same path, only the query can be read in a second way.
        let mut here = here.filter(|route| respelled || !route.pattern.conditions().is_empty());
        if let Some(route) = here.find(|route| (self.judge)(route, &self.origins)) {
            return Some(&route.key);
        }
        let by_literal = match next {
            None if path.open => return self.any_below(node),
            None => None,
            Some(Segment::Named(text)) if !text.contains('%') => {
                node.literals.get(&*fold_case(text)).and_then(|child| self.take(child, depth, 1, respelled))
            }
            // Some origins do not decode before they match.
            Some(_) => node.literals.values().find_map(|child| self.take(child, depth, 1, true)),
        };
        by_literal
            .or_else(|| self.by_format(node, depth))
            .or_else(|| self.by_parameter(node.parameter.as_deref()?, depth, respelled))
            .or_else(|| self.by_parameter(node.respelled.as_deref()?, depth, true))
    }

    /// `a.csv` is read as `a` at the end of a path, and `.csv` as no segment.
    fn by_format(&mut self, node: &Shapes<'t>, depth: usize) -> Option<&'t str> {
        let (start, count) = match self.path.segments.get(self.origins.len()..).filter(|_| self.formats)? {
            [] => (".".to_owned(), 0),
            [Segment::Named(stem)] => (format!("{}.", fold_case(stem)), 1),
            _ => return None,
        };
        let mut children =
            node.literals.range(start.clone()..).take_while(|(text, _)| text.starts_with(&start));
        children.find_map(|(_, child)| self.take(child, depth, count, true))
    }

    fn by_parameter(&mut self, child: &Shapes<'t>, depth: usize, respelled: bool) -> Option<&'t str> {
        // `;x` is read as no segment, `a;x` as `a`, and `a%2Fb` as two. At a `;` the path can also end.
        let done = self.origins.len();
        let left = self.path.segments.len() - done;
        let most = if self.encoded_slashes { left } else { left.min(1) };
        (0..=most).find_map(|count| self.take(child, depth, count, respelled || count != 1)).or_else(|| {
            self.origins.resize(done + most, depth);
            let found = if most == left { self.any_below(child) } else { None };
            self.origins.truncate(done);
            found
        })
    }

    /// Reads one segment of the route as the next `count` of the path.
    fn take(&mut self, child: &Shapes<'t>, depth: usize, count: usize, respelled: bool) -> Option<&'t str> {
        let done = self.origins.len();
        self.origins.resize(done + count, depth);
        let found = self.walk(child, depth + 1, respelled);
        self.origins.truncate(done);
        found
    }

    fn any_below(&self, node: &Shapes<'t>) -> Option<&'t str> {
        node.literals.values().chain(node.parameter.as_deref()).chain(node.respelled.as_deref()).find_map(
            |child| {
                let here =
                    child.ending.iter().chain(&child.rest).find(|route| (self.judge)(route, &self.origins));
                here.map(|route| route.key.as_str()).or_else(|| self.any_below(child))
            },
        )
    }
}
