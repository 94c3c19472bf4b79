//! Which step of sign-in answers a request.

use super::navigation::is_script;
use super::{login, logout, pages};
use crate::audit::log::Log;
use crate::authn::authenticator::Authenticator;
use crate::http::answer::Answer;
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::state::store::Rules;

/// `step` is `login`, `callback` or `logout`. Failures are pages of their own: an ordinary 401 would
/// send the browser to sign in again, and round it would go.
pub(crate) async fn serve(
    request: &Request<'_>,
    rules: &Rules,
    authenticator: &Authenticator,
    step: &str,
) -> Result<Answer, Refusal> {
    let log = Log::of(request, Some(rules.table.revision()));
    let outcome = match (request.head.method, step) {
        ("GET" | "POST", "logout") => return logout::serve(request, authenticator, log).await,
        ("GET", _) if is_script(request.head) => {
            return Err(Refusal::BadRequest(
                "sign-in must be opened as a page, not fetched by a script".into(),
            ));
        }
        ("GET", "login") => login::start(request, authenticator).await,
        ("GET", "callback") => login::callback(request, rules, authenticator, log).await,
        _ => return Err(Refusal::NoEndpoint),
    };
    Ok(outcome.unwrap_or_else(|failure| pages::failure(request, log, &failure)))
}
