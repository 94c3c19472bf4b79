//! The engine, through its public functions.
#![allow(clippy::unwrap_used, clippy::indexing_slicing, clippy::panic)]

mod apps;
mod conditions;
mod gate_wide;
mod holdings;
mod limits;
mod members;
mod paths;
mod properties;
mod reference;
mod roles;
mod routes;
mod rules;
mod suffixes;

use edgegate_policy::compile::compile;
use edgegate_policy::{Caller, Claims, Facts, Maintenance, Request, Table};

fn table(policy: &str) -> Table {
    compile(policy).unwrap_or_else(|errors| panic!("{errors:#?}\n{policy}")).table
}

fn errors(policy: &str) -> String {
    compile(policy).unwrap_err().into_iter().map(|error| error.message).collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(String::from).collect()
}

/// `"allow"`, or the refusal's code.
fn answer(table: &Table, line: &str, claims: Option<&Claims<'_>>) -> &'static str {
    let (method, address) = line.split_once(' ').unwrap();
    let Ok(target) = table.target(address) else { return "bad_request" };
    let request = Request { method, target: &target, from_site: false, cookie_write: false };
    let caller = claims.map(|claims| table.caller(claims, None));
    table
        .decide(request, caller.as_ref(), Maintenance::default())
        .map_or_else(|denial| denial.answer().1, |_| "allow")
}

/// Each error with its help, as an editor shows it.
fn advice(policy: &str) -> String {
    compile(policy).unwrap_err().iter().map(|error| error.plain("p", policy)).collect::<Vec<_>>().join("\n")
}

fn with_roles(table: &Table, roles: &str) -> Caller {
    table.caller(&Claims { roles: &words(roles), ..Claims::default() }, None)
}

/// Like `answer`, for any facts.
fn outcome(table: &Table, facts: Facts<'_>, caller: Option<&Caller>) -> &'static str {
    table
        .evaluate(facts)
        .decide(caller, Maintenance::default())
        .map_or_else(|denial| denial.answer().1, |_| "allow")
}
