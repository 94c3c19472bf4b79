//! Puts one request of each class to both tables, and groups what differs by the rules that cause it.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use edgegate_policy::{Caller, Maintenance, Part, Route, Table};
use itertools::Itertools;

use super::classes::{self, Entry, Path, TooComplex};
use super::demand::{Clause, Demand, clauses};
use super::holdings::Holdings;
use super::readings::Shapes;
use super::report::{Change, Kind, Report};
use super::witness::{self, Situation, Witness};
use super::{Direction, Pair};
use crate::question::Question;
use crate::samples::{self, Fresh, literal};
use crate::wording::{self, kind};

/// Past these, a request is reported as a possible gain without being tried.
const MAX_QUERIES: usize = 4096;
const MAX_BOUND_SEGMENTS: usize = 6;

/// A route or guard, whatever its parameters are called.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Meaning<'t> {
    shape: String,
    is_guard: bool,
    clauses: Vec<Clause<'t>>,
}

/// One request that stands for its class.
struct Sample<'a> {
    path: &'a Path,
    query: &'a [(&'a str, &'a str)],
    method: &'static str,
    /// It stands for all methods that no rule here names.
    any_method: bool,
}

/// A request that one table does not list, kept for when all listed ones have been seen.
struct Unlisted<'t> {
    path: Path,
    method: &'static str,
    demands: Pair<Demand<'t>>,
    causes: Pair<Vec<Applied<'t>>>,
    what: String,
}

/// A route, and whether it is a guard.
type Applied<'t> = (&'t Route, bool);
/// Who gains or loses depends on the demands, and on the literals that `self` or `tenant` reads.
type Comparison<'t> = (Pair<Demand<'t>>, Vec<Option<String>>);

struct Requests<'a, 't> {
    holdings: &'a Holdings<'t>,
    fresh: &'a Fresh,
    meanings: HashMap<*const Route, (&'t Route, Meaning<'t>)>,
    compared: HashMap<Comparison<'t>, Vec<Witness<'t>>>,
    unlisted: Vec<Unlisted<'t>>,
    report: &'a mut Report,
}

pub(super) fn report(holdings: &Holdings<'_>, report: &mut Report) -> Result<(), TooComplex> {
    let rules = holdings.tables.map(meanings);
    let mut entries = Vec::new();
    let known = rules.each_ref().map(|all| all.iter().map(|(_, it)| it).collect::<HashSet<_>>());
    for (route, meaning) in rules.iter().flatten() {
        let touched = !known.iter().all(|all| all.contains(meaning))
            || meaning.clauses.iter().any(|clause| holdings.affect(clause));
        entries.push(Entry { route, is_guard: meaning.is_guard, touched });
    }
    let meanings = rules.into_iter().flatten().map(|rule| (std::ptr::from_ref(rule.0), rule)).collect();
    let fresh = &Fresh::new(&holdings.tables);
    let mut requests =
        Requests { holdings, fresh, meanings, compared: HashMap::new(), unlisted: Vec::new(), report };
    classes::each(&entries, &mut |path, fitting| requests.visit(path, fitting))?;
    requests.follow_readings();
    Ok(())
}

fn meanings(table: &Table) -> Vec<(&Route, Meaning<'_>)> {
    let all = table.routes().iter().map(|it| (it, false)).chain(table.guards().iter().map(|it| (it, true)));
    all.map(|(route, is_guard)| {
        // A literal brace is escaped in a key, so every other piece is a parameter's name.
        let shape = route.key.split(['{', '}']).step_by(2).join("{}");
        (
            route,
            Meaning {
                shape,
                is_guard,
                clauses: clauses(table, route.rule(), Some(&route.pattern), is_guard),
            },
        )
    })
    .collect()
}

fn lists(route: &Route, method: &str) -> bool {
    let methods = route.pattern.methods();
    methods.is_empty() || methods.contains(&method) || (method == "HEAD" && methods.contains(&"GET"))
}

impl<'t> Requests<'_, 't> {
    fn visit(&mut self, path: &Path, fitting: &[&Entry<'t>]) {
        let (named, unnamed) = samples::methods(fitting.iter().map(|entry| entry.route));
        for method in named.into_iter().chain([unnamed]) {
            let entries = || fitting.iter().filter(|entry| lists(entry.route, method));
            let Some(touched) = entries().find(|entry| entry.touched) else { continue };
            let mut values: BTreeMap<&str, BTreeSet<Option<&str>>> = BTreeMap::new();
            for (key, value) in entries().flat_map(|entry| entry.route.pattern.conditions()) {
                values
                    .entry(key)
                    .or_default()
                    .extend([None, Some(value.as_ref().unwrap_or(&self.fresh.other).as_str())]);
            }
            if values.values().fold(1, |count, all| all.len().saturating_mul(count)) > MAX_QUERIES {
                let change = self.report.change(Kind::of(touched.is_guard), &touched.route.key);
                change.add(
                    Direction::Gain,
                    "possibly",
                    "requests with too many query conditions to try",
                    None,
                );
                continue;
            }
            for choice in values.values().multi_cartesian_product() {
                let query: Vec<_> =
                    values.keys().zip(choice).filter_map(|(key, value)| Some((*key, (*value)?))).collect();
                self.compare(&Sample { path, query: &query, method, any_method: method == unnamed });
            }
        }
    }

    fn compare(&mut self, sample: &Sample<'_>) {
        let segments =
            sample.path.segments.iter().map(|it| it.as_ref().unwrap_or(&self.fresh.other).as_str());
        let address = samples::address(segments, sample.query);
        let sides = self.holdings.tables.map(|table| {
            let target = table.target(&address).ok();
            let found = target.as_ref().and_then(|target| table.matches(sample.method, target).ok());
            let rules = found.iter().flat_map(|found| &found.rules);
            let rules = rules.filter_map(|it| self.meanings.get(&std::ptr::from_ref(it.route)));
            (found.as_ref().is_some_and(|found| found.listed), rules.collect::<Vec<_>>())
        });
        let demands = sides.each_ref().map(|(listed, rules)| Demand {
            listed: *listed,
            clauses: rules.iter().flat_map(|(_, meaning)| &meaning.clauses).cloned().collect(),
        });
        let [old, new] = &demands;
        let same = old == new;
        if same && !(old.listed && old.clauses.iter().any(|clause| self.holdings.affect(clause))) {
            return;
        }
        let mut causes = Direction::BOTH.map(|direction| {
            let [(_, ours), (_, theirs)] = direction.order(&sides);
            let only_ours =
                ours.iter().filter(|(_, meaning)| !theirs.iter().any(|(_, other)| other == meaning));
            only_ours.map(|(route, meaning)| (*route, meaning.is_guard)).collect::<Vec<Applied<'t>>>()
        });
        let own = sides
            .each_ref()
            .map(|(listed, rules)| rules.first().filter(|_| *listed).map(|(route, _)| *route));
        // In another letter case, a new route binds a request on top of the route that it displaces.
        let by_guards_alone =
            causes.iter().flatten().map(|(_, is_guard)| is_guard).all_equal_value() == Ok(&true);
        for (rules, own) in causes.iter_mut().zip(own) {
            if !by_guards_alone && rules.iter().all(|(_, is_guard)| *is_guard) {
                rules.splice(0..0, own.map(|route| (route, false)));
            }
        }
        let narrowing = causes.iter().rev().flatten().map(|(route, _)| *route);
        let what = overlap(own.into_iter().rev().flatten().chain(narrowing).collect());
        let method = Some(if sample.any_method { "*" } else { sample.method });

        if old.listed || new.listed {
            let witnesses = self.witnesses(sample, &demands);
            if same {
                return witnesses.iter().for_each(|witness| witness.add_to_role(self.report, &what, method));
            }
            let change = change_for(self.report, self.holdings.tables, &causes);
            change.example.get_or_insert_with(|| format!("{} {address}", sample.method));
            witnesses.iter().for_each(|witness| witness.add_to(change, &what, method));
            for direction in Direction::BOTH {
                let [strict, lax] = direction.order(&demands);
                let mut dropped = strict.clauses.difference(&lax.clauses);
                if strict.listed
                    && lax.listed
                    && dropped.any(|it| matches!(it, Clause::Mcp | Clause::Agent(_)))
                {
                    change.add(direction, "whoever passes", &format!("more tools on {what}"), None);
                }
            }
        }
        if !(old.listed && new.listed) {
            self.unlisted.push(Unlisted {
                path: sample.path.clone(),
                method: sample.method,
                demands,
                causes,
                what,
            });
        }
    }

    fn witnesses(&mut self, sample: &Sample<'_>, demands: &Pair<Demand<'t>>) -> Vec<Witness<'t>> {
        let clauses = || demands.iter().flat_map(|demand| &demand.clauses);
        let selves: BTreeSet<usize> = clauses().filter_map(Clause::self_position).collect();
        let tenants: BTreeSet<usize> = clauses().filter_map(Clause::tenant_position).collect();
        let bound: Vec<_> =
            selves.union(&tenants).map(|&at| sample.path.segments.get(at).cloned().flatten()).collect();
        if bound.len() > MAX_BOUND_SEGMENTS {
            let (who, when) = ("possibly".into(), "with too many `self` and `tenant` rules to try".into());
            return vec![Witness { direction: Direction::Gain, role: None, who, when }];
        }
        let probe = |table: &Table, caller: Option<&Caller>, situation: &Situation| {
            let question = Question::new(sample.method, situation.address.clone());
            Question { same_origin: situation.same_origin, ..question }.passes(
                table,
                caller,
                Maintenance::default(),
            )
        };
        let find =
            || witness::find(self.holdings, demands, &places(sample, self.fresh, &selves, &tenants), &probe);
        self.compared.entry((demands.clone(), bound)).or_insert_with(find).clone()
    }

    /// An unlisted request is refused, but its rules still bind listed requests that can be read as it.
    fn follow_readings(self) {
        let tables = self.holdings.tables;
        let shapes = tables.map(Shapes::of);
        for Unlisted { path, method, demands, causes, what } in &self.unlisted {
            for direction in Direction::BOTH {
                let ([strict, lax], [_, table]) = (direction.order(demands), direction.order(&tables));
                let known = heading(causes).and_then(|(kind, name)| self.report.existing(kind, &name));
                if lax.listed || known.is_some_and(|change| direction == Direction::Loss || change.has_gain())
                {
                    continue;
                }
                let is_reported = known.is_some();
                let find = |judge: &dyn Fn(&'t Route, &[usize]) -> bool| {
                    let judge =
                        |route: &'t Route, origins: &[usize]| lists(route, method) && judge(route, origins);
                    direction.order(&shapes)[1].find(path, table.settings().encoded_slashes, &judge)
                };
                let kept = |clause: &Clause<'t>| lax.clauses.iter().any(|it| it.ensures(clause, Some));
                let dropped: Vec<_> =
                    strict.clauses.iter().filter(|it| it.can_refuse() && !kept(it)).collect();
                let is_laxer = |route: &'t Route, origins: &[usize]| {
                    let own = clauses(table, route.rule(), Some(&route.pattern), false);
                    !dropped
                        .iter()
                        .all(|clause| own.iter().any(|it| it.ensures(clause, |at| origins.get(at).copied())))
                };
                if let Some(key) = (!dropped.is_empty()).then(|| find(&is_laxer)).flatten() {
                    let what = format!("spellings of {key} that an origin can read as {what}");
                    change_for(self.report, tables, causes).add(direction, "possibly", &what, None);
                } else if !is_reported && find(&|_, _| true).is_some() {
                    change_for(self.report, tables, causes);
                }
            }
        }
    }
}

/// Every way in which the path can name the caller and the caller's tenant, or not.
fn places(
    sample: &Sample<'_>,
    fresh: &Fresh,
    selves: &BTreeSet<usize>,
    tenants: &BTreeSet<usize>,
) -> Vec<Situation> {
    let segments = &sample.path.segments;
    let literals = selves.union(tenants).filter_map(|&at| segments.get(at)?.as_ref());
    let values: Vec<&String> = [&fresh.subject, &fresh.tenant].into_iter().chain(literals).collect();
    let mut places = BTreeMap::new();
    for (&subject, &tenant) in values.iter().cartesian_product(values.iter().rev()) {
        let options = segments.iter().enumerate().map(|(at, segment)| match segment {
            Some(text) => vec![text],
            None if selves.contains(&at) || tenants.contains(&at) => vec![&fresh.other, subject, tenant],
            None => vec![&fresh.other],
        });
        for path in options.multi_cartesian_product() {
            let names = |at: &&usize, value| path.get(**at) == Some(&value);
            let own: Vec<_> = selves.iter().filter(|at| names(at, subject)).collect();
            let foreign: Vec<_> = tenants.iter().filter(|at| !names(at, tenant)).collect();
            let remarks = [(&own, "where the path names them"), (&foreign, "in another tenant")];
            let remarks =
                remarks.iter().filter(|(at, _)| !at.is_empty()).map(|(_, it)| (*it).into()).collect();
            places.entry((own, foreign)).or_insert_with(|| Situation {
                address: samples::address(path.iter().map(|it| it.as_str()), sample.query),
                subject: subject.clone(),
                tenant: tenant.clone(),
                remarks,
                ..Situation::default()
            });
        }
    }
    places.into_values().collect()
}

/// The paths that all these routes fit, as a pattern.
fn overlap(routes: Vec<&Route>) -> String {
    let length = routes.iter().map(|route| route.pattern.parts().len()).max().unwrap_or(0);
    let rank = |part: &&Part| (literal(part).is_none(), **part == Part::Rest);
    let is_open = routes.iter().all(|route| route.pattern.parts().last() == Some(&Part::Rest));
    let parts = (0..length)
        .filter_map(|at| routes.iter().filter_map(|it| it.pattern.parts().get(at)).min_by_key(rank));
    let texts = parts.filter_map(|part| match part {
        Part::Literal(text) => Some(text.clone()),
        Part::Parameter(name) => Some(format!("{{{name}}}")),
        Part::Rest => is_open.then(|| "**".into()),
    });
    let conditions =
        routes.iter().filter_map(|route| route.key.split_once('?')).flat_map(|(_, all)| all.split('&'));
    let query = conditions.sorted().dedup().join("&");
    format!("/{}{}{query}", texts.collect::<Vec<_>>().join("/"), if query.is_empty() { "" } else { "?" })
}

/// A change goes by its new rules, and by the old ones that are something else.
fn heading([old, new]: &Pair<Vec<Applied<'_>>>) -> Option<(Kind, String)> {
    let (_, is_guard) = new.first().or(old.first())?;
    let key = |(route, guard): &Applied<'_>| {
        format!("{}{}", if guard > is_guard { "the guard " } else { "" }, route.key)
    };
    let keys = |rules: &[Applied<'_>]| rules.iter().map(key).join(" and ");
    let name = match (keys(old), keys(new)) {
        (was, now) if now.is_empty() => was,
        (was, now) if was.is_empty() || was == now => now,
        (was, now) => format!("{now}, in place of {was}"),
    };
    Some((Kind::of(*is_guard), name))
}

fn change_for<'r>(
    report: &'r mut Report,
    tables: Pair<&Table>,
    causes: &Pair<Vec<Applied<'_>>>,
) -> &'r mut Change {
    let (heading, name) = heading(causes).unwrap_or((Kind::Route, String::new()));
    let change = report.change(heading, &name);
    for ((table, rules), lines) in tables.iter().zip(causes).zip([&mut change.was, &mut change.now]) {
        for (route, is_guard) in rules {
            lines.insert(format!(
                "{} {} = {}",
                kind(*is_guard),
                route.key,
                wording::rule(table, route.rule())
            ));
        }
    }
    change
}
