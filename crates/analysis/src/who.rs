//! A made-up caller.

use std::collections::BTreeMap;

use edgegate_policy::{Caller, Claims, Profile, Table, TenantRecord};
use serde::Serialize;
use serde_json::Value;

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
    /// An address that counts for `[members]`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    /// Whether the address also counts for its domain's entry.
    #[serde(skip)]
    pub domain_counts: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub acr: Option<String>,
    /// In seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signed_in_ago: Option<i64>,
    /// For conditions, by pointer.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub claims: BTreeMap<String, Value>,
    /// The moment of asking, in seconds since 1970.
    #[serde(skip)]
    pub now: i64,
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
            email: None,
            domain_counts: true,
            acr: None,
            signed_in_ago: None,
            claims: BTreeMap::new(),
            now: 0,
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
        let roles = self.clone().with_member_roles(table).roles;
        let of_policy = roles.iter().chain(parents).flat_map(|role| table.scopes_of(role));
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
        let claim = |pointer: &str| self.claims.get(pointer).cloned();
        let mut profile = Profile::default();
        profile.email = self.email.as_deref();
        profile.domain_counts = self.domain_counts;
        profile.acr = self.acr.as_deref();
        profile.auth_time = self.signed_in_ago.map(|age| self.now.saturating_sub(age));
        profile.claim = Some(&claim);
        profile.now = self.now;
        table.caller_with(&claims, &profile, self.record.as_ref())
    }

    /// The same caller, as if its token carried the roles that `[members]` gives it.
    pub fn with_member_roles(mut self, table: &Table) -> Self {
        if self.email.is_some() {
            let added = self.caller(table).member_roles().to_vec();
            self.roles.extend(added);
            self.email = None;
        }
        self
    }

    /// `name` is a pointer, or a claim at the top level. A mistyped one would quietly fail its condition.
    pub fn set_claim(&mut self, table: &Table, name: &str, value: Value) -> Result<(), String> {
        let pointer = if name.starts_with('/') {
            name.to_owned()
        } else {
            format!("/{}", name.replace('~', "~0").replace('/', "~1"))
        };
        let known = table.claim_pointers();
        if !known.contains(&pointer) {
            let suggestion = suggest(&pointer, known.iter().map(String::as_str));
            return Err(format!("no condition reads the claim `{pointer}`{suggestion}"));
        }
        self.claims.insert(pointer, value);
        Ok(())
    }

    /// Takes from a token's claims those that the table's conditions read.
    pub fn read_claims(&mut self, table: &Table, claim: impl Fn(&str) -> Option<Value>) {
        let found =
            table.claim_pointers().iter().filter_map(|pointer| Some((pointer.to_owned(), claim(pointer)?)));
        self.claims.extend(found);
    }

    /// The policy's roles, then the tenant's own.
    pub fn known_roles<'a>(&'a self, table: &'a Table) -> impl Iterator<Item = &'a str> {
        let custom = self.record.iter().flat_map(|record| record.roles.keys().map(String::as_str));
        table.role_names().chain(custom.filter(|name| !table.role_names().any(|role| role == *name)))
    }
}

/// An address that could be a member's.
pub fn parse_email(text: &str) -> Result<String, String> {
    let is_part = |part: &str| !part.is_empty() && !part.contains(|it: char| it == '@' || it.is_whitespace());
    match text.split_once('@') {
        Some((name, domain)) if is_part(name) && is_part(domain) && name != "*" => Ok(text.to_owned()),
        _ => Err(format!("`{text}` is not an e-mail address such as ann@corp.example")),
    }
}
