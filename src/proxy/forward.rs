//! Plans the request that the origin gets, and has the runtime send it.

use std::rc::Rc;

use edgegate_settings::Origin;
use wasm_bindgen::JsValue;

use super::{assertion, credentials, identity_headers};
use crate::authn::principal::Principal;
use crate::authn::verified::Introduction;
use crate::authz::cleared::Cleared;
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::platform::exchange::message;

/// Marks a request to the gate's own host, which comes back here unless a Workers route leads it on.
const LOOP_MARK: &str = "x-edgegate-forwarded";

/// Gives a promise of the origin's response, or of the 502 or 504 in its place.
pub(crate) async fn forward(cleared: Cleared<'_>) -> Result<JsValue, Refusal> {
    let (case, permit) = (cleared.case(), cleared.permit());
    let Request { exchange, head, settings, .. } = *case.request;
    let introduction = match cleared.principal() {
        Some(principal) => Some(introduce(case.request, principal).await?),
        None => None,
    };
    case.log().allowed(permit.rules().first().map(|found| &*found.route.key), settings.audit_read_rate);

    let (base, binding) = match &settings.origin {
        Origin::Url(url) => (url.as_str(), None),
        Origin::SameHost => (head.site, None),
        Origin::Service => (head.site, Some("ORIGIN")),
    };
    let to_own_host = base == head.site && binding.is_none();
    if to_own_host && head.header(LOOP_MARK).is_some() {
        let cause = "the request came back to the gate; set ORIGIN to the origin's address";
        return Err(Refusal::OriginUnreachable(cause.into()));
    }

    let mut plan = String::with_capacity(1_024);
    plan.extend([base, permit.target().path()]);
    plan.extend(permit.target().query().into_iter().flat_map(|query| ["?", query]));
    plan.extend(
        head.header_names().filter(|name| identity_headers::is_reserved(name)).flat_map(|name| ["\n", name]),
    );
    plan.extend(["\nx-request-id:", head.request_id]);
    plan.extend(["\nx-forwarded-host:", head.authority(), "\nx-forwarded-proto:", head.scheme()]);
    if to_own_host {
        plan.extend(["\n", LOOP_MARK, ":1"]);
    }
    if permit.is_mcp() {
        // The tool gate must be able to read the answer.
        plan.push_str("\naccept-encoding:identity");
    }
    plan.extend(introduction.as_ref().map(|introduction| introduction.headers.as_str()));
    credentials::plan(case, &mut plan);

    // Cloudflare caches subrequests by file extension. Only a public route is reached with no token.
    let cacheable = case.credential.is_none() && head.header("authorization").is_none();
    let unreachable = |thrown| Refusal::OriginUnreachable(message(&thrown));
    let answer =
        exchange.forward(&plan, binding, cacheable, settings.origin_timeout_seconds).map_err(unreachable)?;
    match cleared.into_answer_filter() {
        Some(filter) => exchange.filter_answer(&answer, filter.into()).map_err(unreachable),
        None => Ok(answer),
    }
}

/// The identity headers and the assertion, made once and kept with the caller's credential.
async fn introduce(request: &Request<'_>, principal: &Principal) -> Result<Rc<Introduction>, Refusal> {
    let settings = request.settings.assertion.as_ref();
    let audience = settings.map(|settings| settings.audience.as_deref().unwrap_or(request.head.site));
    let kept = principal.introduction().borrow().clone();
    if let Some(kept) =
        kept.filter(|kept| request.now() < kept.reuse_until && kept.audience.as_deref() == audience)
    {
        return Ok(kept);
    }
    let (mut headers, mut reuse_until) = (identity_headers::of(principal.profile()), i64::MAX);
    if let Some((settings, audience)) = settings.zip(audience) {
        let signed = Box::pin(assertion::sign(request, settings, principal, audience)).await?;
        headers.extend(["\nx-edgegate-assertion:", &signed.token]);
        reuse_until = signed.reuse_until;
    }
    let introduction = Rc::new(Introduction { headers, audience: audience.map(String::from), reuse_until });
    principal.introduction().replace(Some(Rc::clone(&introduction)));
    Ok(introduction)
}
