//! Asks a candidate table what it would have answered, and records where it differs. It changes no answer.

use edgegate_policy::{Caller, Decision, Table};
use serde::Serialize;

use super::case::Case;
use super::decision::Decided;
use crate::authn::principal::Principal;
use crate::http::refusal::clip;

#[derive(Serialize)]
pub(super) struct Verdict {
    /// `allow`, a refusal's code, or the check that refused a call.
    pub(super) outcome: &'static str,
    pub(super) reason: Option<String>,
    pub(super) rule: Option<String>,
}

#[derive(Serialize)]
struct Difference {
    shadow_revision: u64,
    live: Verdict,
    shadow: Verdict,
}

pub(crate) fn compare(case: &Case<'_>, live: &Decided<'_>) {
    let Some(table) = case.store.shadow(case.request, &case.rules.state) else { return };
    let principal = case.authentication.principal.as_ref().ok();
    let caller = principal.map(|principal| caller_under(&table, case, principal));
    let evaluation = table.evaluate(case.evaluation.facts());
    let (live, shadow) = (live.decision(), evaluation.decide(caller.as_ref(), case.maintenance()));
    if outcome(live) != outcome(&shadow) {
        let (live, shadow) = (verdict(live, &case.rules.table), verdict(&shadow, &table));
        case.log().record("shadow", &Difference { shadow_revision: table.revision(), live, shadow });
    }
}

pub(super) fn caller_under(table: &Table, case: &Case<'_>, principal: &Principal) -> Caller {
    let record = principal.profile().claims.tenant.and_then(|id| case.store.last_tenant(id));
    principal.verified().caller_under(table, record.as_deref(), case.request.now())
}

fn outcome(decision: &Decision<'_>) -> &'static str {
    decision.as_ref().map_or_else(|denial| denial.code().name(), |_| "allow")
}

fn verdict(decision: &Decision<'_>, table: &Table) -> Verdict {
    let (by, reason) = match decision {
        Ok(permit) => (permit.rules().first().copied(), None),
        Err(denial) => (denial.by, Some(clip(&denial.describe(table)).to_owned())),
    };
    Verdict { outcome: outcome(decision), reason, rule: by.map(|found| found.route.key.clone()) }
}
