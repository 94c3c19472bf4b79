//! The proof that a caller is verified and not revoked. The fields are private, so this file is the only way to one.

use std::cell::RefCell;
use std::rc::Rc;

use edgegate_policy::{Caller, State, Table, Tenant};

use super::verified::{Grants, Introduction, Profile, Verified};
use crate::http::refusal::Refusal;

pub(crate) struct Unrevoked {
    verified: Rc<Verified>,
}

/// Someone who is verified and not revoked, with what they hold under the table in force.
#[derive(Clone)]
pub(crate) struct Principal {
    verified: Rc<Verified>,
    grants: Rc<Grants>,
}

impl Unrevoked {
    pub(crate) fn check(verified: Rc<Verified>, state: &State) -> Result<Self, Refusal> {
        if verified.profile().is_refused_by(state) {
            return Err(Refusal::RevokedToken);
        }
        Ok(Self { verified })
    }

    pub(crate) fn tenant(&self) -> Option<&str> {
        self.verified.profile().claims.tenant
    }
}

impl Principal {
    /// `record` is that of the caller's own tenant.
    pub(crate) fn new(
        unrevoked: Unrevoked,
        table: &Rc<Table>,
        record: Option<&Rc<Tenant>>,
        now: i64,
    ) -> Self {
        Self { grants: unrevoked.verified.grants(table, record, now), verified: unrevoked.verified }
    }

    pub(crate) fn verified(&self) -> &Verified {
        &self.verified
    }

    /// Its roles include those that `[members]` gives.
    pub(crate) fn profile(&self) -> Profile<'_> {
        let mut profile = self.verified.profile();
        profile.claims.roles = self.grants.roles.as_deref().unwrap_or(profile.claims.roles);
        profile
    }

    pub(crate) fn caller(&self) -> &Caller {
        &self.grants.caller
    }

    /// Where the proxy keeps what it last told a few origins.
    pub(crate) fn introduction(&self) -> &RefCell<Vec<Rc<Introduction>>> {
        &self.grants.introduction
    }
}
