//! A credential that has been checked, and what has been worked out from it. It may since have been revoked.

use std::cell::RefCell;
use std::rc::{Rc, Weak};

use edgegate_policy::{Caller, Claims, Table, TenantRecord};
use edgegate_token::Identity;

use crate::audit::log::Actor;

pub(crate) struct Verified {
    proof: Proof,
    grants: RefCell<Option<Rc<Grants>>>,
}

/// What was checked. Everything after `authn` reads a [`Profile`], whichever this is.
enum Proof {
    Token(Rc<Identity>),
}

/// Whom a credential stands for.
#[derive(Clone, Copy)]
pub(crate) struct Profile<'a> {
    pub(crate) issuer: &'a str,
    pub(crate) email: Option<&'a str>,
    pub(crate) claims: Claims<'a>,
    /// The credential's own id.
    pub(crate) id: Option<&'a str>,
    pub(crate) issued_at: Option<i64>,
}

/// What a credential holds under one table and tenant record.
pub(super) struct Grants {
    pub(super) caller: Caller,
    pub(super) introduction: RefCell<Option<Rc<Introduction>>>,
    table: Weak<Table>,
    record: Option<Weak<TenantRecord>>,
}

/// The headers that tell an origin who is calling. They are kept, so that a repeat costs no signature.
pub(crate) struct Introduction {
    /// Lines of a forwarding plan.
    pub(crate) headers: String,
    pub(crate) audience: Option<String>,
    pub(crate) reuse_until: i64,
}

impl Verified {
    pub(crate) fn token(identity: Rc<Identity>) -> Rc<Self> {
        Rc::new(Self { proof: Proof::Token(identity), grants: RefCell::default() })
    }

    pub(crate) fn profile(&self) -> Profile<'_> {
        match &self.proof {
            Proof::Token(identity) => Profile {
                issuer: &identity.issuer,
                email: identity.email.as_deref(),
                claims: Claims {
                    subject: &identity.subject,
                    self_counts: identity.self_counts,
                    tenant: identity.tenant.as_deref(),
                    roles: &identity.roles,
                    permissions: &identity.permissions,
                    flags: &identity.flags,
                    scope: &identity.scope,
                },
                id: identity.jti.as_deref(),
                issued_at: identity.issued_at,
            },
        }
    }

    /// `None` for a credential that is not a token.
    pub(crate) fn identity(&self) -> Option<&Identity> {
        match &self.proof {
            Proof::Token(identity) => Some(identity),
        }
    }

    /// What it holds under this table and record. Nothing is kept, so any table may be asked.
    pub(crate) fn caller_under(&self, table: &Table, record: Option<&TenantRecord>) -> Caller {
        table.caller(&self.profile().claims, record)
    }

    /// Worked out again when the table or the record changes.
    pub(super) fn grants(&self, table: &Rc<Table>, record: Option<&Rc<TenantRecord>>) -> Rc<Grants> {
        if let Some(kept) = &*self.grants.borrow()
            && kept.table.as_ptr() == Rc::as_ptr(table)
            && kept.record.as_ref().map(Weak::as_ptr) == record.map(Rc::as_ptr)
        {
            return Rc::clone(kept);
        }
        let grants = Rc::new(Grants {
            caller: self.caller_under(table, record.map(|record| &**record)),
            introduction: RefCell::default(),
            table: Rc::downgrade(table),
            record: record.map(Rc::downgrade),
        });
        self.grants.replace(Some(Rc::clone(&grants)));
        grants
    }

    /// Roughly the memory that has been worked out from it so far, for bounding a cache.
    pub(super) fn derived_bytes(&self) -> usize {
        self.grants.borrow().as_ref().map_or(0, |grants| {
            let introduction = grants.introduction.borrow();
            grants.caller.weight() + introduction.as_ref().map_or(0, |kept| kept.headers.capacity())
        })
    }
}

impl<'a> Profile<'a> {
    pub(crate) fn actor(self) -> Actor<'a> {
        Actor { issuer: self.issuer, subject: self.claims.subject, tenant: self.claims.tenant }
    }

    /// What a person would recognise.
    pub(crate) fn display_name(self) -> &'a str {
        self.email.unwrap_or(self.claims.subject)
    }
}
