//! Tests for a policy that has none: what each route does today, for its owner to review and keep.

use std::collections::{BTreeMap, BTreeSet};

use edgegate_analysis::samples::{self, Fresh};
use edgegate_analysis::{Question, Who};
use edgegate_policy::{Maintenance, Route, Table};

use super::quoted;

const HEADER: &str = "# edgegate test policy.toml
# These cases record what the policy did when they were made. Check that it is what you want.
";
const NO_ROLE: &str = "roles = []";

pub(super) fn first_cases(table: &Table) -> String {
    let fresh = Fresh::new(&[table]);
    // By the line that says who asks, then by the status that they get.
    let mut cases: BTreeMap<String, BTreeMap<u16, BTreeSet<String>>> = BTreeMap::new();
    let mut record = |who_line: &str, who: Option<Who>, question: &Question| {
        let caller = who.map(|who| who.caller(table));
        let status = question.ask(table, caller.as_ref(), Maintenance::default()).status;
        cases
            .entry(who_line.into())
            .or_default()
            .entry(status)
            .or_default()
            .insert(quoted(&question.to_string()));
    };
    record(NO_ROLE, Some(Who::default()), &Question::new("GET", format!("/{}", fresh.other)));
    for route in table.routes() {
        let question = question_for(route, &fresh);
        record("who = \"anonymous\"", None, &question);
        record(NO_ROLE, Some(Who::default()), &question);
        let needed = route.rule().needs.iter().filter_map(|any| any.first());
        let permissions: Vec<String> = needed.map(|&id| table.catalogue().name(id).to_owned()).collect();
        if !permissions.is_empty() {
            let listed: Vec<String> = permissions.iter().map(|name| quoted(name)).collect();
            let who = Who { permissions, ..Who::default() };
            record(&format!("permissions = [{}]", listed.join(", ")), Some(who), &question);
        }
    }
    let mut text = HEADER.to_owned();
    for (who_line, statuses) in cases.iter().rev() {
        text += &format!("\n[[case]]\n{who_line}\n");
        for (status, requests) in statuses {
            let key = if *status == 200 { "allow".into() } else { status.to_string() };
            let lines: Vec<&str> = requests.iter().map(String::as_str).collect();
            text += &format!("{key} = [\n  {},\n]\n", lines.join(",\n  "));
        }
    }
    text
}

fn question_for(route: &Route, fresh: &Fresh) -> Question {
    let method = route.pattern.methods().first().copied().unwrap_or("GET");
    Question::new(method, samples::address_of(&route.pattern, fresh))
}
