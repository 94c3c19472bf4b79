//! Makes up the values, names and methods that requests are built from.

use std::collections::HashSet;

use edgegate_policy::text::fold_case;
use edgegate_policy::{METHODS, Part, Pattern, Table};
use itertools::Itertools;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::policy::rules;

/// Escaping more would give the path further readings.
const IN_A_SEGMENT: &AsciiSet = &CONTROLS.add(b' ').add(b'#').add(b'%').add(b'/').add(b'?');
const IN_A_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// Values that no route or guard has as a literal, in any letter case and with any suffix.
pub struct Fresh {
    pub subject: String,
    pub tenant: String,
    pub other: String,
}

impl Fresh {
    pub fn new(tables: &[&Table]) -> Self {
        let (mut taken, mut suffixes) = (HashSet::new(), HashSet::new());
        for (route, _) in tables.iter().flat_map(|table| rules(table)) {
            let pattern = &route.pattern;
            let values = pattern.conditions().iter().filter_map(|(_, value)| value.as_deref());
            taken.extend(pattern.parts().iter().filter_map(literal).chain(values).map(fold_case));
            suffixes.extend((0..pattern.parts().len()).map(|at| fold_case(pattern.suffix(at))));
        }
        // A value that ends in a character which no suffix has cannot become part of one.
        let in_suffixes: HashSet<char> = suffixes.iter().flat_map(|suffix| suffix.chars()).collect();
        let filler = ('1'..='9').chain('一'..).find(|it| !in_suffixes.contains(it)).unwrap_or('1');
        let is_taken = |value: &str| {
            value.ends_with(|last| in_suffixes.contains(&last))
                || taken.contains(value)
                || suffixes.iter().any(|suffix| taken.contains([value, suffix].concat().as_str()))
        };
        let fresh = |start: &str| {
            let mut value = start.to_owned();
            while is_taken(&value) {
                value.push(filler);
            }
            value
        };
        Self { subject: fresh("someone"), tenant: fresh("acme"), other: fresh("x") }
    }
}

/// Text that no tool's key holds, to stand for a `*`.
pub(crate) fn tool_filler(tables: &[&Table]) -> String {
    let keys =
        tables.iter().flat_map(|table| table.tools().all()).map(|(_, entry)| fold_case(&entry.key)).join(" ");
    (0..).map(|number| format!("q{number}q")).find(|filler| !keys.contains(filler)).unwrap_or_default()
}

pub(crate) fn literal(part: &Part) -> Option<&str> {
    match part {
        Part::Literal(text) => Some(text),
        _ => None,
    }
}

/// From decoded segments, and decoded keys with their values.
pub(crate) fn address<'a>(segments: impl IntoIterator<Item = &'a str>, query: &[(&str, &str)]) -> String {
    let encoded: Vec<_> =
        segments.into_iter().map(|it| utf8_percent_encode(it, IN_A_SEGMENT).to_string()).collect();
    let mut address = format!("/{}", encoded.join("/"));
    for (position, (key, value)) in query.iter().enumerate() {
        let [key, value] = [key, value].map(|text| utf8_percent_encode(text, IN_A_QUERY));
        address += &format!("{}{key}={value}", if position == 0 { '?' } else { '&' });
    }
    address
}

/// One method of each kind that these patterns tell apart: those they name, then one that they do not.
pub(crate) fn methods<'a>(
    patterns: impl IntoIterator<Item = &'a Pattern>,
) -> (Vec<&'static str>, &'static str) {
    let named: HashSet<&str> = patterns.into_iter().flat_map(Pattern::methods).copied().collect();
    let is_named = |method: &&str| named.contains(method) || (*method == "HEAD" && named.contains("GET"));
    let unnamed = METHODS.into_iter().find(|method| *method != "HEAD" && !is_named(method));
    (METHODS.into_iter().filter(is_named).collect(), unnamed.unwrap_or("OTHER"))
}

pub(crate) fn lists(pattern: &Pattern, method: &str) -> bool {
    let methods = pattern.methods();
    methods.is_empty() || methods.contains(&method) || (method == "HEAD" && methods.contains(&"GET"))
}
