//! Files a difference under the routes and guards that cause it.

use edgegate_policy::{Route, Table};
use itertools::Itertools;

use super::demand::{Clause, Demand};
use super::direction::{Direction, Pair};
use super::report::{Change, Kind, Report};
use crate::wording::{self, kind};

/// A route, and whether it is a guard.
pub(super) type Applied<'t> = (&'t Route, bool);

/// A change goes by its new rules, and by the old ones that are something else.
pub(super) fn heading([old, new]: &Pair<Vec<Applied<'_>>>) -> Option<(Kind, String)> {
    let (_, is_guard) = new.first().or(old.first())?;
    let key = |(route, guard): &Applied<'_>| {
        format!("{}{}", if guard > is_guard { "the guard " } else { "" }, route.id())
    };
    let keys = |rules: &[Applied<'_>]| rules.iter().map(key).join(" and ");
    let name = match (keys(old), keys(new)) {
        (was, now) if now.is_empty() => was,
        (was, now) if was.is_empty() || was == now => now,
        (was, now) => format!("{now}, in place of {was}"),
    };
    Some((Kind::of(*is_guard), name))
}

pub(super) fn change_for<'r>(
    report: &'r mut Report,
    tables: Pair<&Table>,
    causes: &Pair<Vec<Applied<'_>>>,
) -> &'r mut Change {
    let (heading, name) = heading(causes).unwrap_or((Kind::Route, String::new()));
    let change = report.change(heading, &name);
    for ((table, rules), lines) in tables.iter().zip(causes).zip([&mut change.was, &mut change.now]) {
        for (route, is_guard) in rules {
            lines.insert(format!("{} {} = {}", kind(*is_guard), route.id(), wording::route(table, route)));
        }
    }
    change
}

/// What comes after the decision, and so has no witness.
pub(super) fn add_dropped_checks(change: &mut Change, demands: &Pair<Demand<'_>>, method: &str, what: &str) {
    for direction in Direction::BOTH.into_iter().filter(|_| demands.iter().all(|demand| demand.listed)) {
        let [strict, lax] = direction.order(demands);
        for clause in strict.clauses.difference(&lax.clauses) {
            let gain = match clause {
                Clause::Mcp | Clause::Agent(_) => format!("more tools on {what}"),
                Clause::RateLimit(name) => format!("{what} without the rate limit {name}"),
                Clause::Private if matches!(method, "GET" | "HEAD") => {
                    format!("a copy of {what} that all of them share")
                }
                _ => continue,
            };
            change.add(direction, "whoever passes", &gain, None);
        }
    }
}
