//! The routes and guards of both tables, by what they mean, and which of them changed.

use std::collections::{BTreeMap, HashMap, HashSet};

use edgegate_policy::{Route, Table};

use super::classes::Entry;
use super::demand::Clause;
use super::holdings::Holdings;
use crate::policy::rules;

/// A route or guard, whatever its parameters are called.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Meaning<'t> {
    shape: String,
    pub(super) is_guard: bool,
    pub(super) clauses: Vec<Clause<'t>>,
}

/// Whose rules decide a request.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Scope<'t> {
    Origin,
    App(&'t str),
    Admin,
}

impl<'t> Scope<'t> {
    pub(super) fn app(self) -> Option<&'t str> {
        if let Self::App(name) = self { Some(name) } else { None }
    }
}

pub(super) struct Rules<'t> {
    meanings: HashMap<*const Route, (&'t Route, Meaning<'t>)>,
    entries: BTreeMap<Scope<'t>, Vec<Entry<'t>>>,
}

impl<'t> Rules<'t> {
    pub(super) fn new(holdings: &Holdings<'t>) -> Self {
        let meanings = |table: &'t Table| -> Vec<_> {
            let meaning = |(route, is_guard): (&'t Route, bool)| {
                // A literal brace is escaped in a key, so every other piece is a parameter's name.
                let shape = route.id().split(['{', '}']).step_by(2).collect::<Vec<_>>().join("{}");
                (
                    route,
                    Meaning { shape, is_guard, clauses: holdings.translator.route(table, route, is_guard) },
                )
            };
            rules(table).map(meaning).collect()
        };
        let sides = holdings.tables.map(meanings);
        let known = sides.each_ref().map(|all| all.iter().map(|(_, it)| it).collect::<HashSet<_>>());
        let mut entries: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (route, meaning) in sides.iter().flatten() {
            let touched = !known.iter().all(|all| all.contains(meaning))
                || meaning.clauses.iter().any(|clause| holdings.affect(clause));
            let scope =
                route.app().map_or(if route.is_own() { Scope::Admin } else { Scope::Origin }, Scope::App);
            entries.entry(scope).or_default().push(Entry {
                pattern: &route.pattern,
                is_guard: meaning.is_guard,
                touched,
            });
        }
        let meanings = sides.into_iter().flatten().map(|rule| (std::ptr::from_ref(rule.0), rule)).collect();
        Self { meanings, entries }
    }

    /// Each scope in which something changed, with all the entries that count there.
    pub(super) fn scopes(&self) -> impl Iterator<Item = (Scope<'t>, Vec<Entry<'t>>)> {
        let top = self.entries.get(&Scope::Origin).into_iter().flatten();
        let guards: Vec<_> = top.filter(|entry| entry.is_guard).copied().collect();
        let all = self.entries.iter().map(move |(scope, own)| {
            (
                *scope,
                own.iter()
                    .chain(guards.iter().filter(|_| scope.app().is_some()))
                    .copied()
                    .collect::<Vec<_>>(),
            )
        });
        all.filter(|(_, entries)| entries.iter().any(|entry| entry.touched))
    }

    /// A match borrows from its request, so this also gives the route as the table holds it.
    pub(super) fn get(&self, route: &Route) -> Option<&(&'t Route, Meaning<'t>)> {
        self.meanings.get(&std::ptr::from_ref(route))
    }
}
