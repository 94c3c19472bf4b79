//! The one decision function.

use crate::caller::Caller;
use crate::code::Code;
use crate::format::OnDeny;
use crate::maintenance::{Maintenance, Window};
use crate::matching::{Match, Matches};
use crate::permission::{PermissionId, PermissionSet};
use crate::table::Table;
use crate::target::{Target, TargetError};

/// What the decision needs to know of a request.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub method: &'a str,
    pub target: &'a Target<'a>,
    /// The browser says that it comes from the site itself, or from a site that is trusted like it.
    pub from_site: bool,
    /// A write or a WebSocket upgrade whose token the browser attached by itself.
    pub cookie_write: bool,
}

/// Proof that a request may be forwarded. Only [`Table::decide`] makes one.
#[derive(Debug)]
pub struct Permit<'a> {
    request: Request<'a>,
    matches: Matches<'a>,
    identified: bool,
    unenforced: Vec<Denial<'a>>,
}

impl<'a> Permit<'a> {
    pub fn target(&self) -> &'a Target<'a> {
        self.request.target
    }

    /// The routes and guards that were satisfied; the request's own route is the first.
    pub fn rules(&self) -> &[Match<'a>] {
        &self.matches.rules
    }

    /// Whether the origin is told who the caller is.
    pub fn is_identified(&self) -> bool {
        self.identified
    }

    /// Whether the body must still pass the tool gate.
    pub fn is_mcp(&self) -> bool {
        self.rules().iter().any(|found| found.rule.mcp)
    }

    /// Whether the request would still pass if the caller held only `held`.
    pub(crate) fn stands_with(&self, table: &Table, caller: &Caller, held: &PermissionSet) -> bool {
        table.check_all(self.request, &self.matches, caller, held).is_ok()
    }

    /// What `enforce = false` let through, for the log.
    pub fn unenforced(&self) -> &[Denial<'a>] {
        &self.unenforced
    }
}

/// A refusal, with its reason.
#[derive(Clone, Debug)]
pub struct Denial<'a> {
    pub reason: Reason<'a>,
    /// The route or guard that refused, if one did.
    pub by: Option<Match<'a>>,
    pub on_deny: OnDeny,
}

#[derive(Clone, Debug)]
pub enum Reason<'a> {
    BadTarget(TargetError),
    Maintenance(&'a Window),
    Unauthenticated,
    TenantSuspended,
    CrossSite,
    NoRoute,
    WrongTenant,
    MissingFlag(&'a str),
    /// One permission of each list is missing.
    MissingPermission(Vec<&'a [PermissionId]>),
    NotSelf,
}

impl<'a> From<Reason<'a>> for Denial<'a> {
    fn from(reason: Reason<'a>) -> Self {
        Self { reason, by: None, on_deny: OnDeny::Forbid }
    }
}

impl Denial<'_> {
    /// The HTTP status and problem `code`. For a 401 the Worker knows more: what was wrong with the token.
    pub fn answer(&self) -> (u16, &'static str) {
        self.code().answer()
    }

    pub fn code(&self) -> Code {
        match self.reason {
            _ if self.on_deny == OnDeny::Hide => Code::NoRoute,
            Reason::BadTarget(_) => Code::BadRequest,
            Reason::Maintenance(_) => Code::Maintenance,
            Reason::Unauthenticated => Code::MissingToken,
            Reason::CrossSite => Code::CrossSite,
            Reason::NoRoute => Code::NoRoute,
            Reason::TenantSuspended
            | Reason::WrongTenant
            | Reason::MissingFlag(_)
            | Reason::MissingPermission(_)
            | Reason::NotSelf => Code::Forbidden,
        }
    }

    /// The reason in words, for operators. It may name what callers should not learn.
    pub fn describe(&self, table: &Table) -> String {
        match &self.reason {
            Reason::BadTarget(error) => error.to_string(),
            Reason::Maintenance(window) => ["maintenance window ", &window.id].concat(),
            Reason::Unauthenticated => "no valid token".into(),
            Reason::TenantSuspended => "the caller's tenant is suspended".into(),
            Reason::CrossSite => "the request does not come from the site's own pages".into(),
            Reason::NoRoute => "no route lists this request".into(),
            Reason::WrongTenant => "the path does not name the caller's tenant".into(),
            Reason::MissingFlag(flag) => ["missing flag ", flag].concat(),
            Reason::MissingPermission(needs) => {
                ["missing permission ", &table.catalogue().describe(needs)].concat()
            }
            Reason::NotSelf => "the path does not name the caller".into(),
        }
    }
}

impl Table {
    /// Decides one request. `caller` is `None` without a valid token.
    pub fn decide<'a>(
        &'a self,
        request: Request<'a>,
        caller: Option<&Caller>,
        maintenance: Maintenance<'a>,
    ) -> Result<Permit<'a>, Denial<'a>> {
        let matches = self.matches(request.method, request.target).map_err(Reason::BadTarget)?;
        if matches.is_public() {
            let identified = self.admit(request, caller).is_ok();
            return Ok(Permit { request, matches, identified, unenforced: Vec::new() });
        }
        let maintenance = maintenance.unless_bypassed(self, caller);
        if let Some(window) = maintenance.closing(request.target) {
            return Err(Reason::Maintenance(window).into());
        }
        let caller = self.admit(request, caller)?;
        if !matches.listed {
            return Err(Reason::NoRoute.into());
        }
        let unenforced = self.check_all(request, &matches, caller, &caller.held)?;
        let permit = Permit { request, matches, identified: true, unenforced };

        // On an MCP route only calls are suspended, and the tool gate sees to those.
        if !permit.is_mcp() {
            let passes = |held: &PermissionSet| permit.stands_with(self, caller, held);
            if let Some(window) = maintenance.suspending(self, Some(request.target), &caller.held, &passes) {
                return Err(Reason::Maintenance(window).into());
            }
        }
        Ok(permit)
    }

    /// What every request that is not public must pass, those to the gate's own endpoints included.
    pub fn admit<'c>(
        &self,
        request: Request<'_>,
        caller: Option<&'c Caller>,
    ) -> Result<&'c Caller, Reason<'static>> {
        match caller {
            None => Err(Reason::Unauthenticated),
            Some(caller) if caller.is_suspended() => Err(Reason::TenantSuspended),
            Some(_) if request.cookie_write && !request.from_site => Err(Reason::CrossSite),
            Some(caller) => Ok(caller),
        }
    }

    /// Returns what was let through unenforced.
    fn check_all<'a>(
        &self,
        request: Request<'_>,
        matches: &Matches<'a>,
        caller: &Caller,
        held: &PermissionSet,
    ) -> Result<Vec<Denial<'a>>, Denial<'a>> {
        let mut unenforced = Vec::new();
        let mut refusal = None;
        let mut on_deny = OnDeny::Forbid;
        for found in &matches.rules {
            let reason = self.unmet(request, found, caller, held);
            // A route's `on_deny` holds whichever rule refuses; a guard's, when the guard does.
            if !found.is_guard {
                on_deny = on_deny.max(found.rule.on_deny);
            }
            let Some(reason) = reason else { continue };
            let denial = Denial { reason, by: Some(*found), on_deny: OnDeny::Forbid };
            if found.rule.report_only && matches!(denial.reason, Reason::MissingPermission(_)) {
                unenforced.push(denial);
            } else {
                on_deny = on_deny.max(found.rule.on_deny);
                refusal.get_or_insert(denial);
            }
        }
        refusal.map_or(Ok(unenforced), |denial| Err(Denial { on_deny, ..denial }))
    }

    /// Why one route or guard refuses the caller, if it does.
    pub fn refusal_by<'a>(
        &self,
        request: Request<'_>,
        found: &Match<'a>,
        caller: &Caller,
    ) -> Option<Reason<'a>> {
        self.unmet(request, found, caller, &caller.held)
    }

    /// Permissions come last, so that `enforce = false` cannot mask another reason.
    fn unmet<'a>(
        &self,
        request: Request<'_>,
        found: &Match<'a>,
        caller: &Caller,
        held: &PermissionSet,
    ) -> Option<Reason<'a>> {
        let rule = found.rule;
        let names = |parameter: &str, value: &Option<String>| {
            value.is_some() && found.parameter(parameter) == value.as_deref()
        };
        if rule.same_origin && !request.from_site {
            return Some(Reason::CrossSite);
        }
        if let Some(parameter) = &rule.tenant_parameter
            && !names(parameter, &caller.tenant)
            && !self.settings().cross_tenant.is_some_and(|id| held.contains(id))
        {
            return Some(Reason::WrongTenant);
        }
        if let Some(flag) = caller.missing_flag(rule) {
            return Some(Reason::MissingFlag(flag));
        }
        match &rule.self_parameter {
            Some(parameter) if names(parameter, &caller.own_id) => None,
            Some(_) if rule.needs.is_empty() => Some(Reason::NotSelf),
            _ => {
                Some(rule.unmet_needs(held)).filter(|unmet| !unmet.is_empty()).map(Reason::MissingPermission)
            }
        }
    }
}
