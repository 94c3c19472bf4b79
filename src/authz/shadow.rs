//! Asks a candidate table what it would have answered, and records where it differs. It changes no answer.

use edgegate_mcp::Post;
use edgegate_policy::tools::{ToolAccess, ToolDenial};
use edgegate_policy::{Caller, Decision, Table};
use serde::Serialize;

use super::case::Case;
use super::decision::Decided;
use super::tools::user::kind_of;
use crate::authn::principal::Principal;
use crate::http::refusal::clip;

#[derive(Serialize)]
struct Verdict {
    /// `allow`, a refusal's code, or the check that refused a call.
    outcome: &'static str,
    reason: Option<String>,
    rule: Option<String>,
}

#[derive(Serialize)]
struct Difference<'a> {
    shadow_revision: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    tool: Option<&'a str>,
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
        case.log()
            .record("shadow", &Difference { shadow_revision: table.revision(), tool: None, live, shadow });
    }
}

/// One event at most for each message. A shadow that refuses the request itself is left to [`compare`].
pub(super) fn compare_calls(case: &Case<'_>, principal: &Principal, live: &ToolAccess<'_>, post: &Post<'_>) {
    let Some(table) = case.store.shadow(case.request, &case.rules.state) else { return };
    let (caller, maintenance) = (caller_under(&table, case, principal), live.maintenance);
    let evaluation = table.evaluate(case.evaluation.facts());
    let Ok(permit) = evaluation.decide(Some(&caller), maintenance) else { return };
    let tenant = permit.bound_tenant().or(principal.profile().claims.tenant);
    let (record, agents) = (tenant.and_then(|id| case.store.last_tenant(id)), permit.agents());
    let shadow = ToolAccess {
        record: record.as_deref().map(|record| &record.base),
        agents: &agents,
        permit: Some(&permit),
        maintenance,
        ..ToolAccess::of(&table, &caller)
    };
    for message in &post.messages {
        let difference = message.targets.iter().find_map(|used| {
            let ask = |access: &ToolAccess<'_>, gated: bool| {
                let decision = access.decide(kind_of(used.kind), &used.name, Some(message.arguments));
                call_verdict(decision.err().filter(|_| gated).as_ref(), access.table)
            };
            let (live, shadow, tool) =
                (ask(live, true), ask(&shadow, permit.is_mcp()), Some(clip(&used.name)));
            (live.outcome != shadow.outcome).then(|| Difference {
                shadow_revision: table.revision(),
                tool,
                live,
                shadow,
            })
        });
        difference.iter().for_each(|difference| case.log().record("shadow", difference));
    }
}

fn caller_under(table: &Table, case: &Case<'_>, principal: &Principal) -> Caller {
    let record = principal.profile().claims.tenant.and_then(|id| case.store.last_tenant(id));
    principal.verified().caller_under(table, record.as_deref(), case.request.now())
}

fn call_verdict(denial: Option<&ToolDenial<'_>>, table: &Table) -> Verdict {
    Verdict {
        outcome: denial.map_or("allow", ToolDenial::check),
        reason: denial.map(|denial| clip(&denial.describe(table)).to_owned()),
        rule: denial.and_then(|denial| denial.by).map(|entry| entry.key.clone()),
    }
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
