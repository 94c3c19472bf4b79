//! Makes up requests that fit a route, to put them to the engine.

use std::collections::HashSet;

use edgegate_policy::format::Rule;
use edgegate_policy::text::fold_case;
use edgegate_policy::{METHODS, Part, Route, Table};
use itertools::Itertools;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::question::Question;
use crate::who::Who;

/// Escaping more would give the path further readings.
const IN_A_SEGMENT: &AsciiSet = &CONTROLS.add(b' ').add(b'#').add(b'%').add(b'/').add(b'?');
const IN_A_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');

/// Values that no route or guard has as a literal, in any letter case.
pub struct Fresh {
    pub subject: String,
    pub tenant: String,
    pub other: String,
}

impl Fresh {
    pub fn new(tables: &[&Table]) -> Self {
        let mut taken = HashSet::new();
        for route in tables.iter().flat_map(|table| table.routes().iter().chain(table.guards())) {
            let values = route.pattern.conditions().iter().filter_map(|(_, value)| value.as_deref());
            taken.extend(route.pattern.parts().iter().filter_map(literal).chain(values).map(fold_case));
        }
        let fresh = |start: &str| {
            let mut value = start.to_owned();
            while taken.contains(value.as_str()) {
                value.push('1');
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

pub fn literal(part: &Part) -> Option<&str> {
    match part {
        Part::Literal(text) => Some(text),
        _ => None,
    }
}

/// From decoded segments, and decoded keys with their values.
pub fn address<'a>(segments: impl IntoIterator<Item = &'a str>, query: &[(&str, &str)]) -> String {
    let encoded: Vec<_> =
        segments.into_iter().map(|it| utf8_percent_encode(it, IN_A_SEGMENT).to_string()).collect();
    let mut address = format!("/{}", encoded.join("/"));
    for (position, (key, value)) in query.iter().enumerate() {
        let [key, value] = [key, value].map(|text| utf8_percent_encode(text, IN_A_QUERY));
        address += &format!("{}{key}={value}", if position == 0 { '?' } else { '&' });
    }
    address
}

/// One method of each kind that these routes tell apart: those they name, then one that they do not.
pub(crate) fn methods<'a>(routes: impl IntoIterator<Item = &'a Route>) -> (Vec<&'static str>, &'static str) {
    let named: HashSet<&str> =
        routes.into_iter().flat_map(|route| route.pattern.methods()).copied().collect();
    let is_named = |method: &&str| named.contains(method) || (*method == "HEAD" && named.contains("GET"));
    let unnamed = METHODS.into_iter().find(|method| *method != "HEAD" && !is_named(method));
    (METHODS.into_iter().filter(is_named).collect(), unnamed.unwrap_or("OTHER"))
}

/// A request that a route decides, and what it would take to be its ideal caller.
pub(crate) struct Sample<'t> {
    pub(crate) question: Question,
    /// The route's methods that meet the same guards as the question's.
    pub(crate) methods: Vec<&'static str>,
    pub(crate) guards: Vec<&'t Route>,
    /// The values that `self` and `tenant` compare with, where a rule has those.
    pub(crate) subject: Option<String>,
    pub(crate) tenant: Option<String>,
    pub(crate) flags: Vec<String>,
}

impl<'t> Sample<'t> {
    /// One for each set of guards that the route's methods meet. None if other routes take all that is tried.
    pub(crate) fn all(table: &'t Table, route: &Route, fresh: &Fresh) -> Vec<Self> {
        let (pattern, other) = (&route.pattern, fresh.other.as_str());
        let fixed =
            pattern.parts().iter().filter(|part| **part != Part::Rest).map(|it| literal(it).unwrap_or(other));
        let conditions = pattern.conditions().iter();
        let query: Vec<_> =
            conditions.map(|(key, value)| (key.as_str(), value.as_deref().unwrap_or(other))).collect();
        // Few other routes reach far below a `**`.
        let tails: &[usize] = if pattern.parts().last() == Some(&Part::Rest) { &[1, 0, 2, 64] } else { &[0] };
        let address = |&tail: &usize| address(fixed.clone().chain(std::iter::repeat_n(other, tail)), &query);
        let addresses: Vec<String> = tails.iter().map(address).collect();
        let mut samples: Vec<Self> = Vec::new();
        for &method in if pattern.methods().is_empty() { &METHODS } else { pattern.methods() } {
            let Some(sample) = addresses.iter().find_map(|it| Self::at(table, route, method, it)) else {
                continue;
            };
            let keys = |sample: &Self| {
                sample.guards.iter().map(|guard| guard.key.as_str()).collect::<Vec<&'t str>>()
            };
            match samples.iter_mut().find(|known| keys(known) == keys(&sample)) {
                Some(known) => known.methods.push(method),
                None => samples.push(sample),
            }
        }
        samples
    }

    fn at(table: &'t Table, route: &Route, method: &'static str, address: &str) -> Option<Self> {
        let target = table.target(address).ok()?;
        let found = table.matches(method, &target).ok().filter(|found| found.listed)?.rules;
        found.first().filter(|own| std::ptr::eq(own.route, route))?;
        let value = |name: fn(&Rule) -> &Option<String>| {
            found.iter().find_map(|it| it.parameter(name(it.rule).as_ref()?)).map(str::to_owned)
        };
        let guard = |key: &str| table.guards().get(table.guards().partition_point(|guard| *guard.key < *key));
        Some(Self {
            question: Question { same_origin: true, ..Question::new(method, address.to_owned()) },
            methods: vec![method],
            guards: found.iter().filter(|it| it.is_guard).filter_map(|it| guard(&it.route.key)).collect(),
            subject: value(|rule| &rule.self_parameter),
            tenant: value(|rule| &rule.tenant_parameter),
            flags: found.iter().flat_map(|it| it.rule.flags.iter().cloned()).sorted().dedup().collect(),
        })
    }

    /// `who`, named by the path, in its tenant and with every flag.
    pub(crate) fn ideal(&self, who: &Who) -> Who {
        Who {
            subject: self.subject.clone().unwrap_or_default(),
            tenant: self.tenant.clone().or(who.tenant.clone()),
            flags: self.flags.clone(),
            ..who.clone()
        }
    }
}
