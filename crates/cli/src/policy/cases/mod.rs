//! A policy's tests: `policy.test.toml` beside `policy.toml`.

mod callers;
mod case;
mod circumstances;
mod read;
mod report;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use edgegate_analysis::wording::kind;
use edgegate_analysis::{Answer, Lines, ToolQuestion, Who, rules};
use edgegate_policy::{Caller, Maintenance, Table};
use miette::Severity;

use crate::clock;
use crate::failure::Failure;
use crate::policy::file::{PolicyFile, SourceFile};
use case::{About, Case, Expected};
pub(crate) use report::Report;
use report::{Failed, Uncovered};

/// Where a policy's tests are, if it has any.
pub(crate) fn beside(policy: &Path) -> PathBuf {
    policy.with_extension("test.toml")
}

/// Runs the cases in the file at `path`.
pub(crate) fn run(policy: &PolicyFile, path: &Path) -> Result<Report, Failure> {
    let (table, file) = (&policy.table, SourceFile::read(path)?);
    let cases = read::cases(&file.text, table, path.parent().unwrap_or(Path::new("")), clock::now())
        .map_err(|errors| Failure::Report(file.render(&errors, Severity::Error)))?;
    let lines = Lines::of(&file.text);
    let (mut checks, mut failures) = (0, Vec::new());
    for case in &cases {
        let maintenance = case.state.maintenance(case.usual.now).in_app(case.usual.site.app_name());
        let sides = [(&case.callers, false), (&case.others, true)];
        for (tested, is_other) in sides.iter().flat_map(|(all, other)| all.iter().map(|one| (one, *other))) {
            let caller = tested.who.as_ref().map(|who| who.caller(table));
            for check in case.checks.iter().filter(|check| !is_other || check.expected.allows()) {
                let expected = if is_other { Expected::Deny } else { check.expected };
                let answer = check.about.ask(table, tested.who.as_ref(), caller.as_ref(), maintenance);
                checks += 1;
                if !expected.is_met_by(&answer) {
                    failures.push(Failed::new(case, check, tested, expected, answer, lines.at(check.offset)));
                }
            }
        }
    }
    failures.sort_by_key(|failed| failed.line);
    let rules = rules(table).count() + table.actions().count() + table.tools().all().count();
    let uncovered = uncovered(policy, &cases);
    Ok(Report { policy: policy.file.name.clone(), file: file.name, checks, failures, rules, uncovered })
}

impl About {
    fn ask(
        &self,
        table: &Table,
        who: Option<&Who>,
        caller: Option<&Caller>,
        maintenance: Maintenance<'_>,
    ) -> Answer {
        let capabilities = || caller.map(|caller| table.capabilities(caller, maintenance));
        let allowed = match self {
            Self::Request(question) => return question.ask(table, caller, maintenance),
            Self::Tool(question) => return question.ask(table, who, maintenance),
            Self::Permission(name) => capabilities().is_some_and(|all| all.holds(name)),
            Self::Action(name) => capabilities().is_some_and(|all| all.can(name)),
        };
        Answer::plain(allowed)
    }
}

fn uncovered(policy: &PolicyFile, cases: &[Case<'_>]) -> Vec<Uncovered> {
    let table = &policy.table;
    let mut covered: HashSet<(&str, String)> = HashSet::new();
    for check in cases.iter().flat_map(|case| &case.checks) {
        match &check.about {
            About::Request(question) => {
                let evaluation = question.evaluate(table);
                let found = evaluation.matches().into_iter().flat_map(|all| all.rules);
                covered.extend(found.map(|found| (kind(found.is_guard), found.route.id())));
            }
            About::Action(name) => drop(covered.insert(("action", name.clone()))),
            About::Tool(ToolQuestion { kind, name, .. }) => {
                let entries = table.tools().lookup(*kind, name).entries;
                covered.extend(entries.iter().map(|entry| (kind.noun(), entry.key.clone())));
            }
            About::Permission(_) => {}
        }
    }
    let guards_first =
        table.all_guards().map(|it| (it, true)).chain(table.all_routes().map(|it| (it, false)));
    let routes =
        guards_first.map(|(route, is_guard)| (kind(is_guard), route.id(), policy.span_of(route, is_guard)));
    let actions =
        table.actions().map(|(name, _)| ("action", name.to_owned(), policy.source.actions.get(name)));
    let tools = table
        .tools()
        .all()
        .map(|(kind, entry)| (kind.noun(), entry.key.clone(), policy.span_of_tool(kind, &entry.key)));
    let mut uncovered: Vec<Uncovered> = routes
        .chain(actions)
        .chain(tools)
        .filter(|(kind, key, _)| !covered.contains(&(*kind, key.clone())))
        .map(|(kind, key, span)| Uncovered { kind, key, line: policy.line(span) })
        .collect();
    uncovered.sort_by_key(|rule| rule.line);
    uncovered
}
