//! A made-up caller.

use edgegate_policy::{Caller, Claims, Table, TenantRecord};
use serde::Serialize;

use crate::wording::suggest;

/// What a token would say, and the record of its tenant.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Who {
    pub subject: String,
    #[serde(skip)]
    pub self_counts: bool,
    pub tenant: Option<String>,
    pub roles: Vec<String>,
    pub permissions: Vec<String>,
    pub flags: Vec<String>,
    pub scope: Vec<String>,
    #[serde(skip)]
    pub record: Option<TenantRecord>,
}

impl Default for Who {
    fn default() -> Self {
        Self {
            subject: "someone".into(),
            self_counts: true,
            tenant: None,
            roles: Vec::new(),
            permissions: Vec::new(),
            flags: Vec::new(),
            scope: Vec::new(),
            record: None,
        }
    }
}

impl Who {
    pub fn with_role(role: &str) -> Self {
        Self { roles: vec![role.to_owned()], ..Self::default() }
    }

    /// With every name in its scope that could matter to its roles.
    pub fn with_all_scopes(mut self, table: &Table) -> Self {
        let custom = self.record.iter().flat_map(|record| record.roles.values());
        let parents = custom.clone().flat_map(|role| &role.inherits);
        let of_policy = self.roles.iter().chain(parents).flat_map(|role| table.scopes_of(role));
        let catalogue = table.catalogue();
        let own = custom.flat_map(|role| &role.scoped).flat_map(|pattern| catalogue.matching(pattern));
        self.scope = of_policy.chain(own.map(|id| catalogue.name(id))).map(str::to_owned).collect();
        self
    }

    /// A mistyped role would quietly hold nothing.
    pub fn check_roles(&self, table: &Table, roles: &[String]) -> Result<(), String> {
        match roles.iter().find(|role| !self.known_roles(table).any(|known| known == *role)) {
            Some(role) => Err(format!("unknown role `{role}`{}", suggest(role, self.known_roles(table)))),
            None => Ok(()),
        }
    }

    pub fn caller(&self, table: &Table) -> Caller {
        let claims = Claims {
            subject: &self.subject,
            self_counts: self.self_counts,
            tenant: self.tenant.as_deref(),
            roles: &self.roles,
            permissions: &self.permissions,
            flags: &self.flags,
            scope: &self.scope,
        };
        table.caller(&claims, self.record.as_ref())
    }

    /// The policy's roles, then the tenant's own.
    pub fn known_roles<'a>(&'a self, table: &'a Table) -> impl Iterator<Item = &'a str> {
        let custom = self.record.iter().flat_map(|record| record.roles.keys().map(String::as_str));
        table.role_names().chain(custom.filter(|name| !table.role_names().any(|role| role == *name)))
    }
}
