//! `admin/…`: checks the operator, then hands the call to the `Control` Durable Object.

use edgegate_control::{Call, Context, Endpoint, IssuerTimes, Operator, api_key};
use edgegate_policy::Target;
use edgegate_token::Issuer;

use super::control::{self, Message};
use crate::audit::log::trace_id;
use crate::authn::principal::Principal;
use crate::authz::case::Case;
use crate::http::answer::Answer;
use crate::http::refusal::Refusal;
use crate::http::request::Request;

pub(super) async fn serve(
    case: &Case<'_>,
    target: &Target<'_>,
    principal: &Principal,
) -> Result<Answer, Refusal> {
    let Case { request, store, rules, .. } = *case;
    let call = call(request, target, principal);
    let endpoint = Endpoint::of(&call).ok_or(Refusal::NoEndpoint)?;
    // Checked here as well as there, so that only operators can make the Durable Object work.
    endpoint.authorize(&rules.table, principal.caller(), call.operator.tenant.as_deref())?;
    if !control::is_bound(request) {
        if endpoint == Endpoint::Status {
            let (compiled, in_kv) = store.revisions();
            let status =
                edgegate_control::without_control(&call, compiled, in_kv, &rules.state, request.now());
            return Ok(Answer::json_text(200, status));
        }
        return Err(Refusal::ControlUnbound);
    }

    let (limit, limit_in_words) = endpoint.body_limit();
    let body = request.body(limit, limit_in_words).await?;
    // It would be repeated in an error, or stored for every operator to read.
    if [request.head.target, &String::from_utf8_lossy(&body)]
        .iter()
        .any(|text| api_key::masked(text).is_some())
    {
        let cause = "that is an API key; name it by its id, the 16 characters after `egk_`";
        return Err(Refusal::BadRequest(cause.into()));
    }
    let message = Message::Admin(Box::new((call, context(case, principal))));
    Ok(Answer::json_text(200, control::send(request, &message, &body, &store.deployed.json).await?))
}

fn context(case: &Case<'_>, principal: &Principal) -> Context {
    let (profile, facts, settings) = (principal.profile(), case.evaluation.facts(), case.request.settings);
    let mut context = Context::default();
    context.email = profile.email.map(String::from);
    context.addresses = profile.addresses.to_vec();
    context.sid = profile.sid.map(String::from);
    context.signed_in_at = profile.signed_in_at;
    context.key = principal.verified().key_proof().cloned();
    context.flags = profile.claims.flags.to_vec();
    if let Some(identity) = principal.verified().identity() {
        context.member_email = identity.member_email.clone();
        context.domain_counts = identity.domain_counts;
        context.acr = identity.acr.clone();
        context.auth_time = identity.auth_time;
        context.claims = identity.claims().into_admitted();
    }
    context.address = facts.address.map(|address| address.to_string());
    context.country = facts.country.map(String::from);
    context.lacks_limiter = !settings.has_limiter;
    context.tenant_refresh_seconds = settings.tenant_refresh_seconds;
    context.apps = settings.mounts.list().iter().map(|mount| mount.name().to_owned()).collect();
    context
}

fn call(request: &Request<'_>, target: &Target<'_>, principal: &Principal) -> Call {
    // Without the roles from `[members]`, which the Durable Object works out from the latest table.
    let (profile, settings) = (principal.verified().profile(), request.settings);
    let times = |issuer: &Issuer| IssuerTimes {
        name: issuer.name.to_string(),
        leeway: issuer.leeway,
        // A revocation must outlast the browser sessions that could renew their way past it.
        max_lifetime: issuer.max_lifetime.map(|token| token + settings.renewable_seconds(issuer)),
    };
    Call {
        method: request.head.method.into(),
        path: target.segments().skip(2).map(String::from).collect(),
        query: target.query().unwrap_or_default().into(),
        request_id: request.head.request_id.into(),
        trace_id: trace_id(request.head).map(String::from),
        operator: Operator {
            issuer: profile.issuer.into(),
            subject: profile.claims.subject.into(),
            tenant: profile.claims.tenant.map(String::from),
            jti: profile.id.map(String::from),
            issued_at: profile.issued_at,
            roles: profile.claims.roles.to_vec(),
            permissions: profile.claims.permissions.to_vec(),
            scope: profile.claims.scope.to_vec(),
        },
        issuers: settings.issuers.iter().map(times).collect(),
        refresh_seconds: settings.refresh_seconds,
    }
}
