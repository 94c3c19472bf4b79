//! An unlisted request is refused, but its rules still bind listed requests that can be read as it.

use edgegate_policy::{Route, Table};

use super::causes::{Applied, change_for, heading};
use super::classes::Path;
use super::demand::{Demand, Slot};
use super::direction::{Direction, Pair};
use super::holdings::Holdings;
use super::readings::Shapes;
use super::report::Report;
use crate::addresses::lists;

/// A request that one table does not list, kept for when all listed ones have been seen.
pub(super) struct Unlisted<'t> {
    pub(super) path: Path,
    /// `None` stands for every method that no rule of this path names.
    pub(super) method: Option<&'static str>,
    pub(super) demands: Pair<Demand<'t>>,
    pub(super) causes: Pair<Vec<Applied<'t>>>,
    pub(super) what: String,
}

pub(super) fn report<'t>(
    holdings: &Holdings<'t>,
    app: Option<&str>,
    all: &[Unlisted<'t>],
    report: &mut Report,
) {
    let (tables, translator) = (holdings.tables, &holdings.translator);
    let routes = |table: &'t Table| app.map_or(Some(table.routes()), |name| Some(table.app(name)?.routes()));
    let shapes = tables.map(|table| Shapes::of(routes(table).unwrap_or_default()));
    for Unlisted { path, method, demands, causes, what } in all {
        for direction in Direction::BOTH {
            let ([strict, lax], [_, table]) = (direction.order(demands), direction.order(&tables));
            let known = heading(causes).and_then(|(kind, name)| report.existing(kind, &name));
            if lax.listed || known.is_some_and(|change| direction == Direction::Loss || change.has_gain()) {
                continue;
            }
            let is_reported = known.is_some();
            let find = |judge: &dyn Fn(&'t Route, &[usize]) -> bool| {
                let judge = |route: &'t Route, origins: &[usize]| {
                    method.is_none_or(|method| lists(&route.pattern, method)) && judge(route, origins)
                };
                direction.order(&shapes)[1].find(path, table, &judge)
            };
            let dropped = translator.dropped(&strict.clauses, &lax.clauses);
            let is_laxer = |route: &'t Route, origins: &[usize]| {
                let own = translator.route(table, route, false);
                // A value that ends at a suffix is another value in each reading.
                let place = |slot: Slot| {
                    Some(Slot { position: *origins.get(slot.position).filter(|_| slot.cut == 0)?, cut: 0 })
                };
                !dropped.iter().all(|clause| own.iter().any(|it| translator.ensures(it, clause, place)))
            };
            if let Some(key) = (!dropped.is_empty()).then(|| find(&is_laxer)).flatten() {
                let what = format!("spellings of {key} that an origin can read as {what}");
                change_for(report, tables, causes).add(direction, "possibly", &what, None);
            } else if !is_reported && find(&|_, _| true).is_some() {
                change_for(report, tables, causes);
            }
        }
    }
}
