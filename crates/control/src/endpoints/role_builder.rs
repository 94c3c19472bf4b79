//! What a tenant's administrator needs for building a role, and nothing else of the policy.

use edgegate_policy::{Claims, CustomRole, PermissionSet, Route, Table, TenantRecord};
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
    let met = |routes: &mut dyn Iterator<Item = &Route>| {
        let met = routes.filter(|it| !it.rule().needs.is_empty() && it.rule().unmet_needs(&held).is_empty());
        Value::Array(met.map(|route| Value::from(route.id().to_string())).collect())
    };
    let problems = record.problems(&table).into_iter().filter(|(role, _)| *role == name);
    Ok(object([
        ("permissions", names(&table, &held)),
        ("routes", met(&mut table.all_routes())),
        ("guards", met(&mut table.all_guards())),
        ("problems", Value::Array(problems.map(|(_, why)| why.into()).collect())),
    ]))
}

fn held_by(table: &Table, role: &str, record: Option<&TenantRecord>, scope: &[String]) -> PermissionSet {
    let claims = Claims { tenant: Some("any"), roles: &[role.to_owned()], scope, ..Claims::default() };
    table.caller(&claims, record).held().clone()
}

fn names(table: &Table, permissions: &PermissionSet) -> Value {
    Value::Array(permissions.iter().map(|id| table.catalogue().name(id).into()).collect())
}
