//! Roles against routes, permissions, actions and tools.

mod formats;

use std::collections::HashMap;

use edgegate_policy::format::Rule;
use edgegate_policy::tools::{Entry, Kind, ToolAccess};
use edgegate_policy::{Caller, METHODS, Maintenance, PermissionId, Route, Table};
use serde::Serialize;

use crate::policy::Policy;
use crate::provenance::Provenance;
use crate::question::Question;
use crate::samples::{Fresh, Sample, tool_filler};
use crate::tool_question::ToolQuestion;
use crate::who::Who;
use crate::wording;

#[derive(Serialize)]
pub struct Matrix {
    policy: String,
    revision: u64,
    columns: Vec<Column>,
    rows: Vec<Row>,
}

#[derive(Serialize)]
struct Column {
    name: String,
    description: Option<String>,
    /// With every scope that matters to it. `None` has no token.
    #[serde(skip)]
    who: Option<Who>,
}

#[derive(Serialize)]
struct Row {
    kind: &'static str,
    name: String,
    line: Option<usize>,
    /// The rule and its guards, or a permission's description.
    details: Vec<String>,
    cells: Vec<Cell>,
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
struct Cell {
    allowed: bool,
    /// What must also be so.
    conditions: Vec<String>,
    reasons: Vec<String>,
}

/// Something that helps a caller, and how to take it away.
type Advantage<'a> = (String, Box<dyn Fn(&mut Who, &mut bool) + 'a>);

struct Builder<'a> {
    policy: &'a Policy,
    columns: &'a [Column],
    /// By column and permission.
    provenance: HashMap<(usize, PermissionId), String>,
}

impl Matrix {
    /// `base` has the tenant's record, if any. With no `roles`, all have a column.
    pub fn new(policy: &Policy, base: &Who, roles: &[String]) -> Self {
        let table = &policy.table;
        let mut columns = Vec::new();
        if roles.is_empty() {
            let basic = [
                ("(no token)", "Anyone at all", None),
                ("(no role)", "Anyone signed in", Some(base.clone())),
            ];
            columns.extend(basic.map(|(name, text, who)| Column {
                name: name.into(),
                description: Some(text.into()),
                who,
            }));
        }
        for role in
            base.known_roles(table).filter(|role| roles.is_empty() || roles.iter().any(|it| it == role))
        {
            let custom = || base.record.as_ref()?.roles.get(role)?.description.clone();
            let description = policy.source.roles.get(role).map_or_else(custom, |it| it.description.clone());
            let who = Who { roles: vec![role.to_owned()], ..base.clone() }.with_all_scopes(table);
            columns.push(Column { name: role.to_owned(), description, who: Some(who) });
        }

        let mut builder = Builder { policy, columns: &columns, provenance: HashMap::new() };
        let fresh = Fresh::new(&[table]);
        let mut routes: Vec<&Route> = table.routes().iter().collect();
        routes.sort_by_key(|route| route.key.split_once(' ').map(|(_, path)| path));
        let mut rows = Vec::new();
        for route in routes {
            let samples = Sample::all(table, route, &fresh);
            rows.extend(samples.iter().map(|sample| builder.route(route, sample, samples.len() > 1)));
        }
        rows.extend((0..table.catalogue().names().len()).map(|id| builder.permission(id)));
        rows.extend(table.actions().map(|(name, rule)| builder.action(name, rule)));
        let filler = tool_filler(&[table]);
        rows.extend(table.tools().all().map(|(kind, entry)| builder.tool(kind, entry, &filler)));
        Self { policy: policy.name.clone(), revision: table.revision(), columns, rows }
    }
}

/// Says why a caller is refused, or gives a remark on one who passes. The flag is `same_origin`.
type Probe<'a> = &'a dyn Fn(Option<&Caller>, bool) -> Result<Option<String>, String>;

impl Builder<'_> {
    fn route(&mut self, route: &Route, sample: &Sample<'_>, is_split: bool) -> Row {
        let table = &self.policy.table;
        let rules: Vec<&Rule> = [route].iter().chain(&sample.guards).map(|it| it.rule()).collect();
        let mut advantages: Vec<Advantage<'_>> = Vec::new();
        if sample.subject.is_some() {
            advantages.push(("self".into(), Box::new(|who, _| who.self_counts = false)));
        }
        if let Some(tenant) = &sample.tenant {
            advantages.push((
                "own tenant".into(),
                Box::new(move |who, _| who.tenant = Some(format!("not {tenant}"))),
            ));
        }
        if rules.iter().any(|rule| rule.same_origin) {
            advantages.push(("same origin".into(), Box::new(|_, same_origin| *same_origin = false)));
        }
        let probe = |caller: Option<&Caller>, same_origin| {
            let question = Question { same_origin, ..sample.question.clone() };
            let answer = question.ask(table, caller, Maintenance::default());
            let own_name = format!(" (route `{}`)", route.key);
            if answer.allowed { Ok(answer.reason) } else { Err(answer.to_string().replace(&own_name, "")) }
        };
        let cells = self.cells(&rules, &|who| sample.ideal(who), advantages, &probe);
        let name = match route.key.split_once(' ') {
            Some((_, path)) if is_split && sample.methods.len() <= METHODS.len() / 2 => {
                format!("{} {path}", sample.methods.join(","))
            }
            _ => route.key.clone(),
        };
        let guards =
            sample.guards.iter().map(|it| format!("guard {}: {}", it.key, wording::rule(table, it.rule())));
        let details = [wording::rule(table, route.rule())].into_iter().chain(guards).collect();
        Row { kind: "route", name, line: self.policy.line(self.policy.span_of(route, false)), details, cells }
    }

    fn permission(&mut self, id: PermissionId) -> Row {
        let name = self.policy.table.catalogue().name(id);
        let written = self.policy.source.permissions.get(name);
        let rule = Rule { needs: vec![vec![id]], ..Rule::default() };
        let cells = self.capability(&rule, &|table, caller| {
            table.capabilities(caller, Maintenance::default()).holds(name)
        });
        let details = written.iter().map(|it| it.text.clone()).collect();
        Row {
            kind: "permission",
            name: name.into(),
            line: self.policy.line(written.map(|it| &it.span)),
            details,
            cells,
        }
    }

    fn action(&mut self, name: &str, rule: &Rule) -> Row {
        let cells = self
            .capability(rule, &|table, caller| table.capabilities(caller, Maintenance::default()).can(name));
        let (line, details) = (
            self.policy.line(self.policy.source.actions.get(name)),
            vec![wording::rule(&self.policy.table, rule)],
        );
        Row { kind: "action", name: name.into(), line, details, cells }
    }

    fn tool(&mut self, kind: Kind, entry: &Entry, filler: &str) -> Row {
        let (table, question) = (&self.policy.table, ToolQuestion::about(kind, entry, filler));
        let probe = |caller: Option<&Caller>, _| {
            let access = ToolAccess::of(table, caller.ok_or("no valid token")?);
            question.decide(&access).map(|()| None).map_err(|denial| denial.describe(table))
        };
        let entries = table.tools().lookup(kind, &question.name).entries;
        let rules: Vec<&Rule> = entries.iter().map(|entry| &entry.rule).collect();
        let cells = self.cells(&rules, &|who| question.ideal(table, who), Vec::new(), &probe);

        let mut details: Vec<String> = entries.iter().map(|entry| wording::entry(table, entry)).collect();
        let agents = table.tools().agents().keys().filter(|_| kind == Kind::Tool);
        let lacking: Vec<&str> = agents
            .filter(|agent| !table.tools().agent_may_have(agent, &question.name))
            .map(String::as_str)
            .collect();
        details.extend((!lacking.is_empty()).then(|| format!("not in the set of {}", lacking.join(", "))));
        let line = self.policy.line(self.policy.span_of_tool(kind, &entry.key));
        Row { kind: kind.noun(), name: entry.key.clone(), line, details, cells }
    }

    fn capability(&mut self, rule: &Rule, passes: &dyn Fn(&Table, &Caller) -> bool) -> Vec<Cell> {
        let table = &self.policy.table;
        let probe = |caller: Option<&Caller>, _| match caller {
            None => Err("no valid token".into()),
            Some(caller) if passes(table, caller) => Ok(None),
            Some(caller) => {
                Err(format!("missing {}", table.catalogue().describe(&rule.unmet_needs(caller.held()))))
            }
        };
        self.cells(&[rule], &|who| Who { flags: rule.flags.clone(), ..who.clone() }, Vec::new(), &probe)
    }

    /// Starts each caller with every advantage and takes them away in turn. What it cannot spare is a condition.
    fn cells<'r>(
        &mut self,
        rules: &[&'r Rule],
        ideal: &dyn Fn(&Who) -> Who,
        mut advantages: Vec<Advantage<'r>>,
        probe: Probe<'_>,
    ) -> Vec<Cell> {
        let table = &self.policy.table;
        for flag in rules.iter().flat_map(|rule| &rule.flags) {
            if !advantages.iter().any(|(name, _)| name.strip_prefix("flag ") == Some(flag)) {
                advantages.push((
                    format!("flag {flag}"),
                    Box::new(move |who, _| who.flags.retain(|it| it != flag)),
                ));
            }
        }
        advantages.push(("scope".into(), Box::new(|who, _| who.scope.clear())));
        let mut cells = Vec::new();
        for (position, column) in self.columns.iter().enumerate() {
            let mut who = column.who.as_ref().map(ideal);
            let mut same_origin = true;
            let mut answer = probe(who.as_ref().map(|who| who.caller(table)).as_ref(), same_origin);
            let mut conditions = Vec::new();
            for (name, take_away) in &advantages {
                let Some(mut lesser) = who.clone().filter(|_| answer.is_ok()) else { break };
                let mut lesser_origin = same_origin;
                take_away(&mut lesser, &mut lesser_origin);
                match probe(Some(&lesser.caller(table)), lesser_origin) {
                    Err(_) => conditions.push(name.clone()),
                    passed => (who, same_origin, answer) = (Some(lesser), lesser_origin, passed),
                }
            }
            let allowed = answer.is_ok();
            let mut reasons = Vec::from_iter(answer.unwrap_or_else(Some));
            reasons.extend(who.iter().flat_map(|who| self.reasons(position, who, rules, allowed)));
            if reasons.is_empty() && conditions.is_empty() {
                reasons.push("no permission is needed".into());
            }
            cells.push(Cell { allowed, conditions, reasons });
        }
        cells
    }

    /// Where the permissions that count come from, or what withholds those that are missing.
    fn reasons(&mut self, column: usize, who: &Who, rules: &[&Rule], allowed: bool) -> Vec<String> {
        let (policy, caller) = (self.policy, who.caller(&self.policy.table));
        let mut reasons = Vec::new();
        for need in rules.iter().flat_map(|rule| &rule.needs) {
            let held = need.iter().find(|id| caller.holds(Some(**id)));
            let ids = match (held, allowed) {
                (Some(id), true) => std::slice::from_ref(id),
                (None, false) => need,
                _ => continue,
            };
            for &id in ids {
                let why = self.provenance.entry((column, id)).or_insert_with(|| {
                    let provenance = Provenance { policy, who };
                    if allowed {
                        provenance.why_held(id)
                    } else {
                        provenance.why_withheld(id).unwrap_or_default()
                    }
                });
                let reason = format!("{}: {why}", policy.table.catalogue().name(id));
                if !why.is_empty() && !reasons.contains(&reason) {
                    reasons.push(reason);
                }
            }
        }
        reasons
    }
}
