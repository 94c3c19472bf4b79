//! Which endpoint answers a request, by how much it needs to know.

use edgegate_policy::Target;

use super::{admin, admin_host, capabilities, console, sign_in};
use crate::authn::authenticator::Authenticator;
use crate::authz::case::Case;
use crate::authz::decision::Admitted;
use crate::http::answer::Answer;
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::state::store::Rules;

/// Those that answer even when KV does not.
pub(crate) fn without_rules(request: &Request<'_>) -> Option<Answer> {
    document(request, request.head.path.strip_prefix("/.edgegate/")?)
}

/// Those that anyone may use. `None` leaves the request to [`for_caller`].
pub(crate) async fn for_anyone(
    request: &Request<'_>,
    rules: &Rules,
    target: &Target<'_>,
    authenticator: &Authenticator,
) -> Option<Result<Answer, Refusal>> {
    let path = path_of(target);
    if let [name] = *path
        && let Some(answer) = document(request, name)
    {
        return Some(Ok(answer));
    }
    sign_in::routes::serve(request, rules, authenticator, &path).await
}

pub(crate) async fn for_caller(
    case: &Case<'_>,
    target: &Target<'_>,
    admitted: Admitted<'_>,
) -> Result<Answer, Refusal> {
    let principal = admitted.principal();
    match (case.request.head.method, &*path_of(target)) {
        ("GET" | "HEAD", ["me"]) => capabilities::me(case, principal),
        ("POST", ["check"]) => capabilities::check(case, principal).await,
        (_, ["admin", ..]) => {
            admin_host::check_credential(case)?;
            admin::serve(case, target, principal).await
        }
        ("GET" | "HEAD", ["console", rest @ ..]) if case.request.settings.console.enabled => {
            admin_host::check_host(case.request)?;
            admin_host::check_credential(case)?;
            console::routes::serve(case, principal, rest)
        }
        _ => Err(Refusal::NoEndpoint),
    }
}

/// The segments after `/.edgegate`.
fn path_of<'t>(target: &'t Target<'_>) -> Vec<&'t str> {
    target.segments().skip(1).collect()
}

fn document(request: &Request<'_>, name: &str) -> Option<Answer> {
    let json = match (request.head.method, name) {
        ("GET" | "HEAD", "health") => r#"{"status":"ok"}"#,
        ("GET" | "HEAD", "jwks.json") => {
            request.settings.assertion.as_ref().map_or(r#"{"keys":[]}"#, |settings| &settings.keys.key_set)
        }
        _ => return None,
    };
    Some(Answer::json_text(200, json.into()))
}
