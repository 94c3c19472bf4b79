//! Roles against routes, permissions, actions and tools.

mod formats;
mod rows;

use edgegate_policy::{Route, TenantRecord};
use serde::Serialize;

use crate::addresses::{Fresh, tool_filler};
use crate::admin;
use crate::policy::Policy;
use crate::samples::Sample;
use crate::who::Who;
use rows::Builder;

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
    #[serde(skip_serializing_if = "Option::is_none")]
    app: Option<String>,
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

/// Which columns a matrix has. With no `roles` and no `addresses`, every role has one.
#[derive(Default)]
pub struct Choice<'a> {
    pub roles: &'a [String],
    pub addresses: &'a [String],
    /// Its custom roles count beside the policy's.
    pub record: Option<TenantRecord>,
    /// In seconds since 1970, for members' `until`.
    pub now: i64,
}

impl Matrix {
    /// Refuses a role that does not exist.
    pub fn new(
        policy: &Policy,
        Choice { roles, addresses, record, now }: Choice<'_>,
    ) -> Result<Self, String> {
        // The record's flags and suspension would hide what its roles hold.
        let record = record.map(|record| TenantRecord { roles: record.roles, ..TenantRecord::default() });
        let base = Who { tenant: Some("acme".into()), record, now, ..Who::default() };
        base.check_roles(&policy.table, roles)?;
        let (table, columns) = (&policy.table, columns(policy, &base, roles, addresses));
        let mut builder = Builder::new(policy, &columns);
        let fresh = Fresh::new(&[table]);
        let mut routes: Vec<&Route> = table.all_routes().collect();
        routes.sort_by_key(|route| (route.app(), route.key.split_once(' ').map(|(_, path)| path)));
        let mut rows = Vec::new();
        for route in routes {
            let samples = Sample::all(table, route, &fresh);
            rows.extend(builder.route(route, None, &samples));
            for (area, samples) in Sample::guarded(table, route, &samples, &fresh) {
                rows.extend(builder.route(route, Some(&area), &samples));
            }
        }
        if table.guards().iter().any(Route::is_own) || table.admin_keys().is_some() {
            for pattern in admin::patterns() {
                let sample = Sample::of_endpoint(table, &pattern, &fresh);
                rows.extend(sample.map(|sample| builder.endpoint(pattern.to_string(), &sample)));
            }
        }
        rows.extend((0..table.catalogue().names().len()).map(|id| builder.permission(id)));
        rows.extend(table.actions().map(|(name, rule)| builder.action(name, rule)));
        let filler = tool_filler(&[table]);
        rows.extend(table.tools().all().map(|(kind, entry)| builder.tool(kind, entry, &filler)));
        if addresses.is_empty() {
            let is_shown = |role: &String| roles.is_empty() || roles.contains(role);
            let members = table.members().iter().filter(|(_, member)| member.roles.iter().any(is_shown));
            rows.extend(members.map(|(key, member)| builder.member(key, member, now)));
        }
        Ok(Self { policy: policy.name.clone(), revision: table.revision(), columns, rows })
    }
}

fn columns(policy: &Policy, base: &Who, roles: &[String], addresses: &[String]) -> Vec<Column> {
    let (table, shows_all) = (&policy.table, roles.is_empty() && addresses.is_empty());
    let mut columns = Vec::new();
    if shows_all {
        let basic =
            [("(no token)", "Anyone at all", None), ("(no role)", "Anyone signed in", Some(base.clone()))];
        columns.extend(basic.map(|(name, text, who)| Column {
            name: name.into(),
            description: Some(text.into()),
            who,
        }));
    }
    for role in base.known_roles(table).filter(|role| shows_all || roles.iter().any(|it| it == role)) {
        let custom = || base.record.as_ref()?.roles.get(role)?.description.clone();
        let description = policy.source.roles.get(role).map_or_else(custom, |it| it.description.clone());
        let who = Who { roles: vec![role.to_owned()], ..base.clone() }.with_all_scopes(table);
        columns.push(Column { name: role.to_owned(), description, who: Some(who) });
    }
    for address in addresses {
        let who = Who { email: Some(address.clone()), ..base.clone() }.with_member_roles(table);
        let given = if who.roles.is_empty() { "no role".into() } else { who.roles.join(", ") };
        let description = Some(format!("[members] gives {given}"));
        columns.push(Column { name: address.clone(), description, who: Some(who.with_all_scopes(table)) });
    }
    columns
}
