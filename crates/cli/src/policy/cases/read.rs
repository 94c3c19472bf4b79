//! Reads a test file. A slip must never leave a case that passes without checking anything.

use std::path::Path;

use edgegate_analysis::{Question, ToolQuestion};
use edgegate_policy::compile::reader::{self, Reader, Value};
use edgegate_policy::compile::{Diagnostic, Written};
use edgegate_policy::{State, StateRecord, Table, Window};
use toml::de::{DeTable, DeValue};

use super::callers::{CLAIM_KEYS, Callers};
use super::{About, Case, Check, Expected};

const CASE_KEYS: [&str; 7] = ["name", "who", "only", "same_origin", "cookie", "maintenance", "agent"];

#[derive(Clone, Copy)]
enum Lists {
    Requests,
    Permissions,
    Actions,
    Tools,
}

/// The keys that say what to expect.
const EXPECTATIONS: [(&str, Lists, Expected); 20] = [
    ("allow", Lists::Requests, Expected::Allow),
    ("deny", Lists::Requests, Expected::Deny),
    ("has", Lists::Permissions, Expected::Allow),
    ("lacks", Lists::Permissions, Expected::Deny),
    ("can", Lists::Actions, Expected::Allow),
    ("cannot", Lists::Actions, Expected::Deny),
    ("can_call", Lists::Tools, Expected::Allow),
    ("cannot_call", Lists::Tools, Expected::Deny),
    ("unlisted_tools", Lists::Tools, Expected::Unlisted),
    ("200", Lists::Requests, Expected::Allow),
    ("400", Lists::Requests, Expected::Status(400, None)),
    ("401", Lists::Requests, Expected::Status(401, None)),
    ("403", Lists::Requests, Expected::Status(403, None)),
    ("503", Lists::Requests, Expected::Status(503, None)),
    ("400 bad_request", Lists::Requests, Expected::Status(400, Some("bad_request"))),
    ("401 missing_token", Lists::Requests, Expected::Status(401, Some("missing_token"))),
    ("403 forbidden", Lists::Requests, Expected::Status(403, Some("forbidden"))),
    ("403 no_route", Lists::Requests, Expected::Status(403, Some("no_route"))),
    ("403 cross_site", Lists::Requests, Expected::Status(403, Some("cross_site"))),
    ("503 maintenance", Lists::Requests, Expected::Status(503, Some("maintenance"))),
];

pub(super) fn cases(text: &str, table: &Table, folder: &Path) -> Result<Vec<Case>, Vec<Diagnostic>> {
    let document = reader::parse(text)?;
    let mut reader = Reader::default();
    reader.only_keys(&document, &["callers", "case"], "section");
    let callers = Callers::read(&mut reader, &document, table, folder);
    let written = document.get("case").and_then(|value| value.get_ref().as_array());
    let written = written.map_or(&[][..], |list| list);
    if written.is_empty() {
        let help = "each case starts with [[case]], in double brackets";
        reader.report(Diagnostic::new(0..0, "the file has no cases").help(help));
    }
    let cases = written.iter().filter_map(|value| case(&mut reader, value, table, &callers)).collect();
    reader.finish().map(|()| cases)
}

fn case(reader: &mut Reader, value: &Value<'_>, table: &Table, known: &Callers<'_>) -> Option<Case> {
    let (case, errors) = (reader.table(value)?, reader.error_count());
    reader.only_keys(
        case,
        &[&CASE_KEYS[..], &CLAIM_KEYS, &EXPECTATIONS.map(|(key, ..)| key)].concat(),
        "case key",
    );
    let [only, same_origin, cookie] = ["only", "same_origin", "cookie"]
        .map(|key| case.get(key).and_then(|value| reader.boolean(value)) == Some(true));
    let agent = case.get("agent").and_then(|value| reader.string(value)).map(|agent| agent.text);
    let mut checks = Vec::new();
    for (key, lists, expected) in EXPECTATIONS {
        for item in case.get(key).map(|value| reader.strings(value)).unwrap_or_default() {
            for mut about in subjects(reader, table, lists, &item) {
                if let About::Request(question) = &mut about {
                    (question.same_origin, question.cookie) = (same_origin, cookie);
                } else if let About::Tool(question) = &mut about {
                    question.agent.clone_from(&agent);
                }
                checks.push(Check { offset: item.span.start, about, expected });
            }
        }
    }
    let callers = known.of_case(reader, case);
    let has_claims = CLAIM_KEYS.iter().any(|key| case.contains_key(*key));
    let flaw = if checks.is_empty() {
        Some(("the case expects nothing", "add `allow`, `deny`, a status such as `403`, `has` or `can`"))
    } else if !has_claims && !case.contains_key("who") {
        Some(("the case does not say who asks", "add `who`, or `roles = []` for a token with no role"))
    } else if only && checks.iter().all(|check| check.expected != Expected::Allow) {
        Some(("`only` has nothing to apply to", "it holds the other roles to `allow`, `has` and `can`"))
    } else {
        None
    };
    if let Some((message, help)) = flaw.filter(|_| reader.error_count() == errors) {
        reader.report(Diagnostic::new(value.span(), message).help(help));
    }
    Some(Case {
        name: case.get("name").and_then(|value| reader.string(value)).map(|name| name.text),
        others: if only { known.others(case, &callers) } else { Vec::new() },
        state: case.get("maintenance").and_then(|value| window(reader, value, table)).unwrap_or_default(),
        callers,
        checks,
    })
}

fn subjects(reader: &mut Reader, table: &Table, lists: Lists, item: &Written) -> Vec<About> {
    match lists {
        Lists::Requests => {
            let is_own = |question: &Question| table.target(&question.address).is_ok_and(|it| it.is_own());
            let problem = match Question::parse(&item.text) {
                Ok(questions) if questions.iter().any(is_own) => {
                    "the gate answers this path itself; test the [admin] permission with `has`".into()
                }
                Ok(questions) => return questions.into_iter().map(About::Request).collect(),
                Err(problem) => problem,
            };
            reader.report(Diagnostic::new(item.span.clone(), problem));
            Vec::new()
        }
        Lists::Permissions => {
            reader.asked(table.catalogue(), item);
            vec![About::Permission(item.text.clone())]
        }
        Lists::Tools => ToolQuestion::parse(&item.text)
            .map_err(|problem| reader.report(Diagnostic::new(item.span.clone(), problem)))
            .map_or_else(|()| Vec::new(), |question| vec![About::Tool(question)]),
        Lists::Actions => {
            let names = || table.actions().map(|(name, _)| name);
            if !names().any(|name| name == item.text) {
                reader.unknown("action", item, names(), "add it under [actions]");
            }
            vec![About::Action(item.text.clone())]
        }
    }
}

/// An open window: `true` for one that closes everything, or its `paths` and `suspend`.
fn window(reader: &mut Reader, value: &Value<'_>, table: &Table) -> Option<State> {
    let everything = DeTable::new();
    let keys = match value.get_ref() {
        DeValue::Boolean(open) => open.then_some(&everything)?,
        _ => reader.table(value)?,
    };
    reader.only_keys(keys, &["paths", "suspend"], "maintenance key");
    let [paths, suspend] =
        ["paths", "suspend"].map(|key| keys.get(key).map(|value| reader.strings(value)).unwrap_or_default());
    suspend.iter().for_each(|name| drop(reader.asked(table.catalogue(), name)));
    let [paths, suspend] = [paths, suspend].map(|names| names.into_iter().map(|name| name.text).collect());
    let maintenance = vec![Window { id: "test".into(), paths, suspend, ..Window::default() }];
    State::new(StateRecord { maintenance, ..StateRecord::default() })
        .map_err(|error| reader.report(Diagnostic::new(value.span(), error.to_string())))
        .ok()
}
