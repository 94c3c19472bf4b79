//! The gate's admin endpoints, where guards and `[admin]` decide in place of routes.

use edgegate_control::Endpoint;
use edgegate_policy::format::Admin;
use edgegate_policy::{Caller, Evaluation, Pattern, PermissionId, Reason, Rejection, Table, Target};

use crate::answer::Answer;

pub(crate) const ENDPOINTS: [&str; 27] = [
    "GET /.edgegate/admin/status",
    "GET /.edgegate/admin/audit",
    "GET /.edgegate/admin/history",
    "GET /.edgegate/admin/policy",
    "PUT /.edgegate/admin/policy",
    "POST /.edgegate/admin/rollback",
    "GET /.edgegate/admin/shadow",
    "POST /.edgegate/admin/shadow/promote",
    "DELETE /.edgegate/admin/shadow",
    "GET /.edgegate/admin/maintenance",
    "POST /.edgegate/admin/maintenance",
    "DELETE /.edgegate/admin/maintenance/{id}",
    "GET /.edgegate/admin/revocations",
    "POST /.edgegate/admin/revocations",
    "DELETE /.edgegate/admin/revocations",
    "GET /.edgegate/admin/tenants",
    "GET /.edgegate/admin/tenants/{tenant}",
    "PUT /.edgegate/admin/tenants/{tenant}",
    "POST /.edgegate/admin/tenants/{tenant}/agents/{agent}/tools",
    "GET /.edgegate/admin/tenants/{tenant}/role-options",
    "POST /.edgegate/admin/tenants/{tenant}/role-preview",
    "GET /.edgegate/admin/keys",
    "POST /.edgegate/admin/keys",
    "DELETE /.edgegate/admin/keys/{id}",
    "POST /.edgegate/admin/keys/{id}/rotate",
    "GET /.edgegate/admin/rights",
    "GET /.edgegate/admin/pending",
];
/// The parameter that must name the caller's tenant, but for a holder of `cross_tenant`.
pub(crate) const TENANT_PARAMETER: &str = "tenant";

pub(crate) fn patterns() -> Vec<Pattern> {
    ENDPOINTS.iter().filter_map(|key| Pattern::parse(key).ok()).collect()
}

/// Each key of `[admin]`, with what its holders get.
pub(crate) fn powers(table: &Table) -> [(&'static str, &'static str, Option<PermissionId>); 6] {
    // No `..`: a new key must not compile until it is listed.
    let Admin { policy, maintenance, revocations, tenants, tools } = *table.admin();
    [
        ("admin.policy", "the policy endpoints", policy),
        ("admin.maintenance", "the maintenance endpoints", maintenance),
        ("admin.revocations", "the revocation endpoints", revocations),
        ("admin.tenants", "the tenant endpoints", tenants),
        ("admin.tools", "the tool endpoints", tools),
        ("admin.keys", "the API key endpoints", table.admin_keys()),
    ]
}

pub(crate) fn operation<'a>(method: &str, target: &'a Target<'_>) -> Option<Endpoint<'a>> {
    match target.segments().collect::<Vec<_>>().as_slice() {
        [_, "admin", path @ ..] if target.is_own() => Endpoint::named(method, path),
        _ => None,
    }
}

/// `None` for a path that the gate does not answer itself.
pub(crate) fn ask(table: &Table, evaluation: &Evaluation<'_>, caller: Option<&Caller>) -> Option<Answer> {
    let target = evaluation.target().ok().filter(|target| target.is_own())?;
    let refusal = |denial: Rejection<'_>| Some(Answer::of_denial(table, evaluation, caller, &denial));
    let Some(caller) = caller else { return refusal(Reason::Unauthenticated.into()) };
    if let Err(denial) = evaluation.admit(caller) {
        return refusal(denial);
    }
    let Some(operation) = operation(evaluation.facts().method, target) else {
        return Some(Answer {
            by_rule: false,
            ..Answer::refusal(404, "not_found", "no such endpoint".into())
        });
    };
    Some(match operation.authorize(table, caller, caller.tenant()) {
        Ok(()) => Answer { status: 200, ..Answer::plain(true) },
        Err(problem) => {
            let (status, code) = problem.kind.answer();
            Answer::refusal(status, code, problem.reason)
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_listed_endpoint_is_one_of_the_control_planes() {
        assert_eq!(patterns().len(), ENDPOINTS.len());
        for (method, path) in ENDPOINTS.map(|key| key.split_once(' ').unwrap()) {
            assert!(operation(method, &Target::parse(path, false).unwrap()).is_some(), "{method} {path}");
        }
    }
}
