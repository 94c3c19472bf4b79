//! Puts one request of each class to both tables, and groups what differs by the rules that cause it.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use edgegate_policy::{Caller, Maintenance, Part, Pattern, Route, Table};
use itertools::Itertools;

use super::causes::{Applied, add_dropped_checks, change_for};
use super::classes::{self, Entry, Path, Segment, TooComplex};
use super::demand::{Clause, Demand, Slot, endpoint_clauses};
use super::direction::{Direction, Pair};
use super::holdings::Holdings;
use super::report::{Kind, Report};
use super::rules::{Meaning, Rules, Scope};
use super::situations::{self, Situation};
use super::unlisted::{self, Unlisted};
use super::witness::{self, Witness};
use crate::addresses::{self, Fresh, lists};
use crate::admin;
use crate::area::Area;
use crate::question::{Question, Site};
use crate::wording::in_app;

/// Past these, a request is reported as a possible gain without being tried.
const MAX_QUERIES: usize = 4096;
const MAX_BOUND_SEGMENTS: usize = 6;

/// One request that stands for its class.
struct Sample<'a> {
    path: &'a Path,
    query: &'a [(&'a str, &'a str)],
    method: &'static str,
    /// It stands for all methods that no rule here names.
    any_method: bool,
    /// The admin endpoint that it goes to.
    endpoint: Option<&'a Pattern>,
}

/// What one table makes of a request.
#[derive(Default)]
struct Side<'a, 't> {
    demand: Demand<'t>,
    rules: Vec<&'a (&'t Route, Meaning<'t>)>,
}

/// Who gains or loses depends on the demands, and on the segments that `self` or `tenant` reads.
type Comparison<'t> = (Pair<Demand<'t>>, Vec<Option<Segment>>, Option<String>);

struct Requests<'a, 't> {
    holdings: &'a Holdings<'t>,
    fresh: &'a Fresh,
    rules: &'a Rules<'t>,
    scope: Scope<'t>,
    compared: &'a mut HashMap<Comparison<'t>, Vec<Witness<'t>>>,
    unlisted: Vec<Unlisted<'t>>,
    report: &'a mut Report,
}

pub(super) fn report(holdings: &Holdings<'_>, report: &mut Report) -> Result<(), TooComplex> {
    let (rules, fresh) = (&Rules::new(holdings), &Fresh::new(&holdings.tables));
    let (endpoints, compared) = (admin::patterns(), &mut HashMap::new());
    let formats = holdings.tables.iter().any(|table| table.format_suffixes());
    for (scope, mut entries) in rules.scopes() {
        if scope == Scope::Admin {
            entries.extend(endpoints.iter().map(|pattern| Entry {
                pattern,
                is_guard: false,
                touched: false,
            }));
        }
        let mut requests = Requests { holdings, fresh, rules, scope, compared, unlisted: Vec::new(), report };
        classes::each(&entries, formats, &fresh.other, &mut |path, fitting| requests.visit(path, fitting))?;
        let unlisted = requests.unlisted;
        unlisted::report(holdings, scope.app(), &unlisted, report);
    }
    Ok(())
}

impl<'a, 't> Requests<'a, 't> {
    fn visit(&mut self, path: &Path, fitting: &[&Entry<'_>]) {
        let (named, unnamed) = addresses::methods(fitting.iter().map(|entry| entry.pattern));
        for method in named.into_iter().chain([unnamed]) {
            let entries = || fitting.iter().filter(|entry| lists(entry.pattern, method));
            let Some(touched) = entries().find(|entry| entry.touched) else { continue };
            let endpoint =
                entries().find(|entry| self.scope == Scope::Admin && !entry.is_guard).map(|it| it.pattern);
            let mut values: BTreeMap<&str, BTreeSet<Option<&str>>> = BTreeMap::new();
            for (key, value) in entries().flat_map(|entry| entry.pattern.conditions()) {
                let value = value.as_ref().unwrap_or(&self.fresh.other);
                values.entry(key).or_default().extend([None, Some(value.as_str())]);
            }
            if values.values().fold(1, |count, all| all.len().saturating_mul(count)) > MAX_QUERIES {
                let name = in_app(self.scope.app(), &touched.pattern.to_string());
                let what = "requests with too many query conditions to try";
                self.report.change(Kind::of(touched.is_guard), &name).add(
                    Direction::Gain,
                    "possibly",
                    what,
                    None,
                );
                continue;
            }
            for choice in values.values().multi_cartesian_product() {
                let query: Vec<_> =
                    values.keys().zip(choice).filter_map(|(key, value)| Some((*key, (*value)?))).collect();
                self.compare(&Sample {
                    path,
                    query: &query,
                    method,
                    any_method: method == unnamed,
                    endpoint,
                });
            }
        }
    }

    fn question(&self, method: &'static str, address: String) -> Question {
        Question { site: Site::of(self.scope.app()), ..Question::new(method, address) }
    }

    fn side(&self, table: &'t Table, sample: &Sample<'_>, question: &Question) -> Side<'a, 't> {
        let evaluation = question.evaluate(table);
        let (Ok(target), Ok(matches)) = (evaluation.target(), evaluation.matches()) else {
            return Side::default();
        };
        let mut side = Side::default();
        side.demand.listed = matches.listed;
        if self.scope == Scope::Admin {
            if admin::operation(sample.method, target).is_none() {
                return side;
            }
            side.demand = Demand { listed: true, clauses: endpoint_clauses(table, sample.endpoint) };
        }
        for found in &matches.rules {
            let Some(rule @ (route, _)) = self.rules.get(found.route) else { continue };
            // Each reading has a value of its own for a parameter.
            let cut = |name: &str, position| {
                let lengths =
                    [target.segments().nth(position), found.parameter(name)].map(|it| it.map_or(0, str::len));
                lengths[0].saturating_sub(lengths[1])
            };
            side.demand.clauses.extend(self.holdings.translator.route_with(
                table,
                route,
                found.is_guard,
                &cut,
            ));
            if !side.rules.iter().any(|known| std::ptr::eq(*known, rule)) {
                side.rules.push(rule);
            }
        }
        side
    }

    fn compare(&mut self, sample: &Sample<'_>) {
        let segments: Vec<String> =
            sample.path.segments.iter().map(|it| it.text(&self.fresh.other)).collect();
        let question = self
            .question(sample.method, addresses::address(segments.iter().map(String::as_str), sample.query));
        let sides = self.holdings.tables.map(|table| self.side(table, sample, &question));
        if self.scope == Scope::Origin {
            self.compare_stripped(&sides);
        }
        let [old, new] = sides.each_ref().map(|side| &side.demand);
        let same = old == new;
        if same && !(old.listed && old.clauses.iter().any(|clause| self.holdings.affect(clause))) {
            return;
        }
        let own = sides.each_ref().map(|side| {
            side.rules
                .first()
                .filter(|(_, meaning)| side.demand.listed && !meaning.is_guard)
                .map(|(route, _)| *route)
        });
        let mut causes = causes(&sides);
        // In another letter case, a new route binds a request on top of the route that it displaces.
        let by_guards_alone =
            causes.iter().flatten().map(|(_, is_guard)| is_guard).all_equal_value() == Ok(&true);
        for (rules, own) in causes.iter_mut().zip(own) {
            if !by_guards_alone && rules.iter().all(|(_, is_guard)| *is_guard) {
                rules.splice(0..0, own.map(|route| (route, false)));
            }
        }
        let what = self.describe(sample, own, &causes);
        let method = Some(if sample.any_method { "*" } else { sample.method });
        let demands = sides.map(|side| side.demand);
        if demands.iter().any(|demand| demand.listed) {
            let witnesses = self.witnesses(sample, &demands);
            if same {
                return witnesses.iter().for_each(|witness| witness.add_to_role(self.report, &what, method));
            }
            if witnesses.is_empty() && causes.iter().all(Vec::is_empty) {
                return;
            }
            let change = change_for(self.report, self.holdings.tables, &causes);
            change.example.get_or_insert_with(|| in_app(self.scope.app(), &question.to_string()));
            witnesses.iter().for_each(|witness| witness.add_to(change, &what, method));
            add_dropped_checks(change, &demands, sample.method, &what);
        }
        if !demands.iter().all(|demand| demand.listed) {
            self.unlisted.push(Unlisted {
                path: sample.path.clone(),
                method: (!sample.any_method).then_some(sample.method),
                demands,
                causes,
                what,
            });
        }
    }

    /// The requests of the sample's class, as a pattern.
    fn describe(
        &self,
        sample: &Sample<'_>,
        own: Pair<Option<&Route>>,
        causes: &Pair<Vec<Applied<'_>>>,
    ) -> String {
        let narrowing = causes.iter().rev().flatten().map(|(route, _)| *route);
        let patterns = own.into_iter().rev().flatten().chain(narrowing).map(|route| &route.pattern);
        // A rule that fits only once a format suffix is gone says nothing of the path as it is sent.
        let fits = |pattern: &&Pattern| {
            let last = sample.path.segments.len().saturating_sub(1);
            let text = sample
                .path
                .segments
                .last()
                .map(|it| it.text(&self.fresh.other).to_lowercase())
                .unwrap_or_default();
            match pattern.parts().get(last).filter(|_| text.contains('.')) {
                Some(Part::Literal(literal)) => literal.to_lowercase() == text,
                _ => text.ends_with(&pattern.suffix(last).to_lowercase()) || !text.contains('.'),
            }
        };
        let all: Vec<&Pattern> = sample.endpoint.into_iter().chain(patterns).collect();
        let as_sent: Vec<&Pattern> = all.iter().copied().filter(fits).collect();
        in_app(self.scope.app(), &Area::of(if as_sent.is_empty() { all } else { as_sent }).to_string())
    }

    /// `[guards]` also hold below the path of an app with `strip_path`, which only a gate's settings know.
    fn compare_stripped(&mut self, sides: &Pair<Side<'a, 't>>) {
        let [_, new] = self.holdings.tables;
        if new.apps().all(|app| app.routes().is_empty()) {
            return;
        }
        let mut guards = causes(sides);
        guards.iter_mut().for_each(|rules| rules.retain(|(_, is_guard)| *is_guard));
        let [was, now] =
            sides.each_ref().map(|side| side.rules.iter().filter(|(_, meaning)| meaning.is_guard));
        let kept: BTreeSet<_> = now.flat_map(|(_, meaning)| meaning.clauses.iter().cloned()).collect();
        for (guard, meaning) in was.filter(|(guard, _)| guard.pattern.parts() != [Part::Rest]) {
            if !self.holdings.translator.dropped(&meaning.clauses.iter().cloned().collect(), &kept).is_empty()
            {
                let what = format!("{} below the path of an app that has strip_path", guard.key);
                change_for(self.report, self.holdings.tables, &guards).add(
                    Direction::Gain,
                    "possibly",
                    &what,
                    None,
                );
            }
        }
    }

    fn witnesses(&mut self, sample: &Sample<'_>, demands: &Pair<Demand<'t>>) -> Vec<Witness<'t>> {
        let clauses = || demands.iter().flat_map(|demand| &demand.clauses);
        let selves: BTreeSet<Slot> = clauses().filter_map(Clause::self_slot).collect();
        let tenants: BTreeSet<Slot> = clauses().filter_map(Clause::tenant_slot).collect();
        let bound: Vec<_> =
            selves.union(&tenants).map(|slot| sample.path.segments.get(slot.position).cloned()).collect();
        if bound.len() > MAX_BOUND_SEGMENTS {
            let (who, when) = ("possibly".into(), "with too many `self` and `tenant` rules to try".into());
            return vec![Witness { direction: Direction::Gain, role: None, who, when }];
        }
        let comparison = (demands.clone(), bound, sample.endpoint.map(Pattern::to_string));
        if let Some(known) = self.compared.get(&comparison) {
            return known.clone();
        }
        let probe = |table: &Table, caller: Option<&Caller>, situation: &Situation| {
            let question = Question {
                same_origin: situation.same_origin,
                ..self.question(sample.method, situation.address.clone())
            };
            situation.circumstances.of_request(question).passes(table, caller, Maintenance::default())
        };
        let places = situations::places((&sample.path.segments, sample.query), self.fresh, &selves, &tenants);
        let found = witness::find(self.holdings, demands, &places, &probe);
        self.compared.insert(comparison, found.clone());
        found
    }
}

/// The rules of each side that the other lacks.
fn causes<'t>(sides: &Pair<Side<'_, 't>>) -> Pair<Vec<Applied<'t>>> {
    Direction::BOTH.map(|direction| {
        let [ours, theirs] = direction.order(sides);
        let only_ours =
            ours.rules.iter().filter(|(_, meaning)| !theirs.rules.iter().any(|(_, other)| other == meaning));
        only_ours.map(|(route, meaning)| (*route, meaning.is_guard)).collect()
    })
}
