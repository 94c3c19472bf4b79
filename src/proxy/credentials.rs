//! Which of the caller's credentials reach the origin.

use edgegate_token::{bearer, cookies};

use crate::authn::browser::jar::OWN_COOKIE_PREFIX;
use crate::authz::case::Case;

/// Adds lines to a forwarding plan. The gate's sealed cookies never pass, and with `FORWARD_TOKEN = false`
/// no token does. After a renewal, the origin gets the new token in the place of the expired one.
pub(super) fn plan(case: &Case<'_>, plan: &mut String) {
    let (head, settings) = (case.request.head, case.request.settings);
    let withhold = !settings.forward_token;
    if withhold {
        if head.header("authorization").and_then(bearer).is_some() {
            plan.push_str("\nauthorization");
        }
        plan.extend(settings.issuers.token_headers().flat_map(|name| ["\n", name]));
    }

    let Some(jar) = head.header("cookie").filter(|jar| withhold || jar.contains(OWN_COOKIE_PREFIX)) else {
        return;
    };
    let renewed = case.authentication.renewal.as_ref().filter(|_| !withhold);
    let mut kept = cookies::without(jar, |name| {
        name.starts_with(OWN_COOKIE_PREFIX)
            || renewed.is_some_and(|renewed| cookies::is_part_of(name, &renewed.cookie))
            || (withhold && settings.issuers.iter().any(|issuer| issuer.has_token_in_cookie(name)))
    });
    for (name, value) in
        renewed.into_iter().flat_map(|renewed| cookies::split(&renewed.cookie, &renewed.token))
    {
        kept.extend([if kept.is_empty() { "" } else { "; " }, &name, "=", value]);
    }
    plan.extend(if kept.is_empty() { ["\ncookie", ""] } else { ["\ncookie:", &kept] });
}
