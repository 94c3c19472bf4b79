//! The one sequence from the facts about a request to a decision.
//! The proxy, a shadow table, `check` and the command all go through it.

use crate::caller::Caller;
use crate::decide::{Denial, Permit, Reason, Request};
use crate::maintenance::Maintenance;
use crate::table::Table;
use crate::target::{Target, TargetError};

/// What is known of a request, apart from who sends it. It needs no live request.
///
/// Later versions add fields, so start from [`Facts::new`]. A fact that is left out never allows more.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Facts<'a> {
    pub method: &'a str,
    /// The path and query as sent.
    pub target: &'a str,
    /// The browser says that it comes from the site itself, or from a site that is trusted like it.
    pub from_site: bool,
    /// A write or a WebSocket upgrade whose token the browser attached by itself.
    pub cookie_write: bool,
}

impl<'a> Facts<'a> {
    pub fn new(method: &'a str, target: &'a str) -> Self {
        Self { method, target, ..Self::default() }
    }
}

pub type Decision<'a> = Result<Permit<'a>, Denial<'a>>;

/// A request as one table reads it, ready to be decided for any caller.
#[derive(Debug)]
pub struct Evaluation<'a> {
    table: &'a Table,
    facts: Facts<'a>,
    target: Result<Target<'a>, TargetError>,
}

impl Table {
    pub fn evaluate<'a>(&'a self, facts: Facts<'a>) -> Evaluation<'a> {
        Evaluation { table: self, facts, target: self.target(facts.target) }
    }
}

impl<'a> Evaluation<'a> {
    pub fn facts(&self) -> Facts<'a> {
        self.facts
    }

    pub fn target(&self) -> Result<&Target<'a>, TargetError> {
        self.target.as_ref().map_err(|error| *error)
    }

    /// Whether the request may go to the origin. `caller` is `None` without a valid credential.
    pub fn decide<'e>(&'e self, caller: Option<&Caller>, maintenance: Maintenance<'e>) -> Decision<'e> {
        self.table.decide(self.request()?, caller, maintenance)
    }

    /// Whether the caller may use one of the gate's own endpoints, which no route lists and no window closes.
    pub fn admit(&self, caller: &Caller) -> Result<(), Denial<'_>> {
        self.table.admit(self.request()?, Some(caller))?;
        Ok(())
    }

    fn request(&self) -> Result<Request<'_>, Reason<'static>> {
        let Facts { method, from_site, cookie_write, .. } = self.facts;
        Ok(Request { method, target: self.target().map_err(Reason::BadTarget)?, from_site, cookie_write })
    }
}
