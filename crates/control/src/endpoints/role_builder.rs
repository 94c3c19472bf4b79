//! What a tenant's administrator needs for building a role, and nothing else of the policy.

use edgegate_policy::{
    Claims, CustomRole, Destination, Facts, METHODS, Part, Pattern, PermissionSet, Route, Table, TenantRecord,
};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::admitted::{Admitted, Served};
use crate::history;
use crate::json::{Members, members, object, typed};
use crate::ledger::no_longer_valid;
use crate::problem::Kind;

/// The permissions within the ceiling, and the policy's roles that lie wholly within it.
pub(crate) fn options(table: &Table) -> Members {
    let mut roles = Members::new();
    for name in table.role_names() {
        let held = held_by(table, name, None, table.catalogue().names());
        if held.iter().all(|id| table.ceiling().contains(id)) {
            roles.insert(name.to_owned(), names(table, &held_by(table, name, None, &[])));
        }
    }
    object([("permissions", names(table, table.ceiling())), ("roles", roles.into())])
}

/// What a role would hold and open if it were stored in this tenant's record. Nothing is changed.
pub(crate) fn preview(admitted: &Admitted<'_, '_>, key: &str, body: &[u8]) -> Served {
    let mut given = members(body, &["name", "role"])?;
    let (Some(Value::String(name)), Some(Value::Object(role))) = (given.remove("name"), given.remove("role"))
    else {
        return Err(Kind::Invalid.because("the body needs a `name`, as a string, and a `role`, as an object"));
    };
    let mut record = admitted.ledger.tenant(key)?.base;
    record.roles.insert(name.clone(), typed::<CustomRole>(role, "the role")?);
    let table = Table::from_json(history::newest(admitted.ledger)?.as_bytes()).map_err(no_longer_valid)?;

    // A policy's role of that name would count in its place, and is not the caller's to see.
    let is_taken = table.role_names().any(|known| known == name);
    let held = if is_taken { PermissionSet::default() } else { held_by(&table, &name, Some(&record), &[]) };
    let is_met = |it: &&Route| !it.rule().needs.is_empty() && it.rule().unmet_needs(&held).is_empty();
    let routes = table.all_routes().filter(is_met).filter(|route| passes_guards(&table, route, &held));
    let problems = record.problems(&table).into_iter().filter(|(role, _)| *role == name);
    Ok(object([
        ("permissions", names(&table, &held)),
        ("routes", routes.map(Route::id).collect()),
        ("guards", table.all_guards().filter(is_met).map(Route::id).collect()),
        ("problems", Value::Array(problems.map(|(_, why)| why.into()).collect())),
    ]))
}

/// Whether, for some request that the route takes, no guard needs a permission that is not held.
fn passes_guards(table: &Table, route: &Route, held: &PermissionSet) -> bool {
    let (address, named) = (address_of(&route.pattern), route.pattern.methods());
    (if named.is_empty() { &METHODS } else { named }).iter().any(|method| {
        let mut facts = Facts::new(method, &address);
        facts.destination = route.app().map_or(Destination::Origin, Destination::App);
        table.evaluate(facts).matches().is_ok_and(|found| {
            found.rules.iter().all(|it| !it.is_guard || it.rule.unmet_needs(held).is_empty())
        })
    })
}

fn address_of(pattern: &Pattern) -> String {
    const ANY: &str = "any0value";
    let encoded = |text: &str| utf8_percent_encode(text, NON_ALPHANUMERIC).to_string();
    let segments = pattern.parts().iter().enumerate().map(|(position, part)| match part {
        Part::Literal(text) => encoded(text),
        _ => [ANY, &encoded(pattern.suffix(position))].concat(),
    });
    let query = pattern.conditions().iter();
    let query = query.map(|(key, value)| [encoded(key), encoded(value.as_deref().unwrap_or(ANY))].join("="));
    format!("/{}?{}", Vec::from_iter(segments).join("/"), Vec::from_iter(query).join("&"))
}

fn held_by(table: &Table, role: &str, record: Option<&TenantRecord>, scope: &[String]) -> PermissionSet {
    let claims = Claims { tenant: Some("any"), roles: &[role.to_owned()], scope, ..Claims::default() };
    table.caller(&claims, record).held().clone()
}

fn names(table: &Table, permissions: &PermissionSet) -> Value {
    Value::Array(permissions.iter().map(|id| table.catalogue().name(id).into()).collect())
}
