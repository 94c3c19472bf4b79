//! The `tenant/<id>` values in KV: flags, suspension, custom roles and rate limits.

use std::collections::BTreeMap;

use serde::de::MapAccess;
use serde::{Deserialize, Serialize};

use crate::claims::Claims;
use crate::extended::{Extended, MoreKeys};
use crate::format::{self, FORMAT, FormatError, ensure, is_default};
use crate::permission::PermissionSet;
use crate::rate_limit::RateLimit;
use crate::role::{OwnLists, Role, parents_first};
use crate::table::Table;
use crate::timestamp::Timestamp;

const MAX_ROLES: usize = 500;
/// Each is matched against the catalogue on a caller's first request.
const MAX_WILDCARDS: usize = 1_000;

/// A tenant's record, as stored. The default is that of an absent key.
pub type Tenant = Extended<TenantRecord, Plan>;

/// What a tenant's record says of rate limits.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Plan {
    /// By a limit's name, the number that stands in for its `requests`.
    #[serde(skip_serializing_if = "is_default")]
    pub rate_limits: BTreeMap<String, u64>,
}

impl MoreKeys for Plan {
    fn read<'de, A: MapAccess<'de>>(&mut self, key: &str, map: &mut A) -> Result<bool, A::Error> {
        if key == "rate_limits" {
            self.rate_limits = map.next_value()?;
        }
        Ok(key == "rate_limits")
    }
}

impl Tenant {
    pub const MAX_BYTES: usize = TenantRecord::MAX_BYTES;

    /// Names are not checked here: a record must outlive a permission or limit that the policy drops.
    pub fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        let tenant = format::read(bytes, Self::MAX_BYTES, |tenant: &Self| tenant.format)?;
        tenant.check_size()?;
        for (name, &requests) in &tenant.more.rate_limits {
            ensure(requests <= RateLimit::MAX_REQUESTS, || {
                format!("its rate limit `{name}` is above the limit of {}", RateLimit::MAX_REQUESTS)
            })?;
        }
        Ok(tenant)
    }

    /// How many requests `limit` allows this tenant's callers.
    pub fn requests(&self, limit: &RateLimit) -> u64 {
        self.more.rate_limits.get(&limit.name).copied().unwrap_or(limit.requests)
    }

    /// The names under `rate_limits` that the policy does not have, for refusing a record before it is stored.
    pub fn unknown_limits(&self, table: &Table) -> Vec<&str> {
        let names = self.more.rate_limits.keys().map(String::as_str);
        names.filter(|name| table.rate_limits().iter().all(|limit| limit.name != *name)).collect()
    }
}

/// The part of a [`Tenant`] that decides who may do what.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct TenantRecord {
    pub format: u32,
    #[serde(default)]
    pub roles: BTreeMap<String, CustomRole>,
    #[serde(default)]
    pub flags: Vec<String>,
    #[serde(default)]
    pub suspended: bool,
    /// The ids of the role migrations that this record has been through.
    #[serde(default, skip_serializing_if = "is_default")]
    pub migrations: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub agents: BTreeMap<String, AgentRecord>,
}

/// One agent in a tenant's record.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct AgentRecord {
    /// Which of the policy's tools the agent has. It narrows the policy's set and never widens it.
    #[serde(skip_serializing_if = "is_default")]
    pub tools: Option<Vec<String>>,
    /// Tools made at run time, which the policy does not list.
    #[serde(skip_serializing_if = "is_default")]
    pub created: Vec<String>,
}

/// A role that a tenant defines for itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct CustomRole {
    #[serde(skip_serializing_if = "is_default")]
    pub description: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub inherits: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub grants: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub except: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub scoped: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub created_at: Option<Timestamp>,
}

impl CustomRole {
    fn permission_names(&self) -> impl Iterator<Item = &String> {
        self.grants.iter().chain(&self.except).chain(&self.scoped)
    }
}

impl Default for TenantRecord {
    fn default() -> Self {
        Self {
            format: FORMAT,
            roles: BTreeMap::new(),
            flags: Vec::new(),
            suspended: false,
            migrations: Vec::new(),
            agents: BTreeMap::new(),
        }
    }
}

impl TenantRecord {
    pub const MAX_BYTES: usize = 256 << 10;

    /// Refuses a record with `rate_limits`, which it would lose. [`Tenant::from_json`] reads every record.
    pub fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        let record = format::read(bytes, Self::MAX_BYTES, |record: &Self| record.format)?;
        record.check_size()?;
        Ok(record)
    }

    fn check_size(&self) -> Result<(), FormatError> {
        ensure(self.roles.len() <= MAX_ROLES, || format!("it has more than the limit of {MAX_ROLES} roles"))?;
        let names = self.roles.values().flat_map(CustomRole::permission_names);
        ensure(names.filter(|name| name.contains('*')).count() <= MAX_WILDCARDS, || {
            format!("it has more than the limit of {MAX_WILDCARDS} wildcards")
        })
    }

    /// What the gate would ignore in these roles, by role, for refusing a record before it is stored.
    pub fn problems(&self, table: &Table) -> Vec<(&str, String)> {
        let catalogue = table.catalogue();
        let mut problems = Vec::new();
        for ((name, role), resolved) in self.roles.iter().zip(self.resolve(table)) {
            let mut report = |problem: String| problems.push((name.as_str(), problem));
            if table.role(name).is_some() {
                report("the policy has a role of this name".into());
            } else if resolved.is_none() {
                report("it inherits in a cycle".into());
            }
            for parent in &role.inherits {
                if table.role(parent).is_none() && !self.roles.contains_key(parent) {
                    report(format!("it inherits the unknown role `{parent}`"));
                }
            }
            for permission in role.permission_names().filter(|name| catalogue.matching(name).is_empty()) {
                report(format!("`{permission}` matches no permission"));
            }
            let scoped =
                resolved.iter().flat_map(|role| &role.scoped).flat_map(|(_, gives)| gives.iter().copied());
            let mut excess: PermissionSet =
                resolved.iter().flat_map(|role| role.holds.iter()).chain(scoped).collect();
            excess.remove_all(table.ceiling());
            let excess: Vec<&str> = excess.iter().map(|id| catalogue.name(id)).collect();
            if !excess.is_empty() {
                report(format!("it would pass the ceiling on custom roles with {}", excess.join(", ")));
            }
        }
        problems
    }

    /// What the token's custom roles give. A name that the policy uses is never a custom role.
    pub(crate) fn held_through(&self, table: &Table, claims: &Claims<'_>) -> PermissionSet {
        let counts = |name: &String| claims.roles.contains(name) && table.role(name).is_none();
        let mut held = PermissionSet::default();
        if self.roles.keys().any(counts) {
            for (name, role) in self.roles.keys().zip(self.resolve(table)) {
                if let Some(role) = role.filter(|_| counts(name)) {
                    held.add_all(&role.held_with(table.catalogue(), claims.scope));
                }
            }
            held.keep_only(table.ceiling());
        }
        held
    }

    /// Each role before the ceiling, in the order of `roles`; `None` in or below a cycle.
    fn resolve(&self, table: &Table) -> Vec<Option<Role>> {
        let catalogue = table.catalogue();
        let names: Vec<&String> = self.roles.keys().collect();
        let roles: Vec<&CustomRole> = self.roles.values().collect();
        let custom_parents = |role: &&CustomRole| {
            let custom = role.inherits.iter().filter(|parent| table.role(parent).is_none());
            custom.filter_map(|parent| names.binary_search(&parent).ok()).collect()
        };
        let parents: Vec<Vec<usize>> = roles.iter().map(custom_parents).collect();
        let mut resolved: Vec<Option<Role>> = vec![None; roles.len()];
        for index in parents_first(&parents) {
            let (Some(role), Some(custom)) = (roles.get(index), parents.get(index)) else { continue };
            let own = OwnLists {
                grants: role.grants.iter().flat_map(|name| catalogue.matching(name)).collect(),
                except: role.except.iter().flat_map(|name| catalogue.asked(name)).collect(),
                scoped: role.scoped.iter().flat_map(|name| catalogue.matching(name)).collect(),
            };
            let mut inherited: Vec<&Role> =
                role.inherits.iter().filter_map(|parent| table.role(parent)).collect();
            inherited.extend(custom.iter().filter_map(|&parent| resolved.get(parent)?.as_ref()));
            let derived = Role::derive(catalogue, &inherited, &own);
            if let Some(slot) = resolved.get_mut(index) {
                *slot = Some(derived);
            }
        }
        resolved
    }
}
