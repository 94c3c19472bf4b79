//! Rules in a form that compares across tables: permissions by name, parameters by position.
//! It says where to look and whom to try. It decides nothing.

use std::collections::BTreeSet;

use edgegate_policy::format::{OnDeny, Rule};
use edgegate_policy::{Pattern, PermissionId, Table};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Clause<'t> {
    Token,
    SameOrigin,
    Tenant(usize),
    Flag(&'t str),
    Permission {
        any: Vec<&'t str>,
        or_self: Option<usize>,
        enforced: bool,
    },
    Mcp,
    Agent(usize),
    /// For a guard, with the clauses whose failure brings it about.
    OnDeny(OnDeny, Vec<Clause<'t>>),
}

/// All that one table asks of a request.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Demand<'t> {
    /// Without this, nobody passes.
    pub(super) listed: bool,
    pub(super) clauses: BTreeSet<Clause<'t>>,
}

pub(super) fn clauses<'t>(
    table: &'t Table,
    rule: &'t Rule,
    pattern: Option<&Pattern>,
    is_guard: bool,
) -> Vec<Clause<'t>> {
    if rule.public {
        return Vec::new();
    }
    let position = |name: &Option<String>| pattern?.position_of(name.as_ref()?);
    let or_self = position(&rule.self_parameter);
    let names = |ids: &[PermissionId]| ids.iter().map(|&id| table.catalogue().name(id)).collect();
    let mut clauses = vec![Clause::Token];
    clauses.extend(rule.same_origin.then_some(Clause::SameOrigin));
    clauses.extend(position(&rule.tenant_parameter).map(Clause::Tenant));
    clauses.extend(rule.flags.iter().map(|flag| Clause::Flag(flag)));
    let enforced = !rule.report_only;
    clauses.extend(rule.needs.iter().map(|ids| Clause::Permission { any: names(ids), or_self, enforced }));
    if or_self.is_some() && rule.needs.is_empty() {
        clauses.push(Clause::Permission { any: Vec::new(), or_self, enforced: true });
    }
    if rule.on_deny != OnDeny::Forbid {
        clauses.push(Clause::OnDeny(rule.on_deny, if is_guard { clauses.clone() } else { Vec::new() }));
    }
    clauses.extend(rule.mcp.then_some(Clause::Mcp));
    clauses.extend(position(&rule.agent_parameter).map(Clause::Agent));
    clauses
}

impl<'t> Clause<'t> {
    /// The permissions of which any one satisfies the clause, if it can refuse for want of them.
    pub(super) fn permissions(&self, table: &'t Table) -> Option<Vec<&'t str>> {
        match self {
            Self::Permission { any, enforced: true, .. } => Some(any.clone()),
            Self::Tenant(_) => Some(Vec::from_iter(name_of(table, table.settings().cross_tenant))),
            _ => None,
        }
    }

    pub(super) fn self_position(&self) -> Option<usize> {
        if let Self::Permission { or_self, .. } = self { *or_self } else { None }
    }

    pub(super) fn tenant_position(&self) -> Option<usize> {
        if let Self::Tenant(position) = self { Some(*position) } else { None }
    }

    pub(super) fn can_refuse(&self) -> bool {
        !matches!(self, Self::OnDeny(..) | Self::Permission { enforced: false, .. })
    }

    /// Whether whoever passes this is sure to pass `other`. `ours` gives our position for one of theirs.
    pub(super) fn ensures(&self, other: &Self, ours: impl Fn(usize) -> Option<usize>) -> bool {
        match (self, other) {
            (Self::Tenant(position), Self::Tenant(theirs)) | (Self::Agent(position), Self::Agent(theirs)) => {
                ours(*theirs) == Some(*position)
            }
            (Self::Permission { any, or_self, enforced }, Self::Permission { any: wider, .. }) => {
                *enforced
                    && any.iter().all(|name| wider.contains(name))
                    && (or_self.is_none() || other.self_position().and_then(ours) == *or_self)
            }
            _ => self == other,
        }
    }
}

pub(super) fn name_of(table: &Table, id: Option<PermissionId>) -> Option<&str> {
    id.map(|id| table.catalogue().name(id))
}
