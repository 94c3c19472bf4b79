//! The browser's cookies: the session token, and what only the gate can open.

use base64ct::{Base64UrlUnpadded, Encoding};
use edgegate_token::cookies;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::client::Client;
use crate::http::refusal::Refusal;
use crate::http::request::Request;

/// Of the cookies that only the gate may see.
pub(crate) const OWN_COOKIE_PREFIX: &str = "__Host-edgegate-";
pub(crate) const REFRESH_COOKIE: &str = "__Host-edgegate-refresh";
/// Followed by the start of `state`, so that sign-ins in several tabs do not disturb each other.
pub(crate) const ATTEMPT_COOKIE: &str = "__Host-edgegate-login-";

/// What [`REFRESH_COOKIE`] holds.
#[derive(Serialize, Deserialize)]
pub(crate) struct Grant {
    pub(crate) refresh_token: String,
    /// Of the one token that it renews. Someone else's may come to lie in that cookie, and must not become this user's.
    pub(crate) token_digest: String,
    /// Kept only where signing out needs it.
    pub(crate) id_token: Option<String>,
    pub(crate) issuer: String,
    /// These three let a revocation reach the session, which would otherwise renew its way past it.
    pub(crate) subject: String,
    pub(crate) jti: Option<String>,
    pub(crate) signed_in_at: i64,
}

impl Grant {
    pub(crate) fn seconds_left(&self, request: &Request<'_>) -> i64 {
        let lifetime = request.settings.session.as_ref().map_or(0, |session| session.seconds);
        self.signed_in_at.saturating_add(lifetime.into()).saturating_sub(request.now())
    }
}

pub(crate) fn header<'a>(request: &Request<'a>) -> &'a str {
    request.head.header("cookie").unwrap_or_default()
}

/// `Set-Cookie` values that store `value` under `name`, for this site and name alone.
pub(crate) async fn seal(
    request: &Request<'_>,
    name: &str,
    value: &impl Serialize,
    max_age: i64,
) -> Result<Vec<String>, Refusal> {
    let failed = |cause: &str| Refusal::Misconfigured(format!("SESSION_KEY: cannot seal: {cause}"));
    let session = request.settings.session.as_ref().ok_or_else(|| failed("it is not set"))?;
    let plain = serde_json::to_vec(value).unwrap_or_default();
    let sealed = request
        .exchange
        .seal(&session.key, &purpose(request, name), &plain)
        .await
        .map_err(|cause| failed(&cause))?;
    Ok(cookies::write(header(request), name, &Base64UrlUnpadded::encode_string(&sealed), max_age))
}

/// None if the cookie is absent, changed, or sealed with another key.
pub(crate) async fn unseal<T: DeserializeOwned>(request: &Request<'_>, name: &str) -> Option<T> {
    let key = &request.settings.session.as_ref()?.key;
    let sealed = Base64UrlUnpadded::decode_vec(&cookies::read(header(request), name)?).ok()?;
    serde_json::from_slice(&request.exchange.unseal(key, &purpose(request, name), &sealed).await.ok()?).ok()
}

fn purpose(request: &Request<'_>, name: &str) -> String {
    [request.head.site, " ", name].concat()
}

/// `Set-Cookie` values that remove every session, but for the cookies named in `replaced`.
pub(crate) fn end_sessions(request: &Request<'_>, replaced: &[&str]) -> Vec<String> {
    let mut names = vec![REFRESH_COOKIE];
    for client in Client::all(request) {
        if !names.contains(&client.cookie) {
            names.push(client.cookie);
        }
    }
    let ended = names.into_iter().filter(|name| !replaced.contains(name));
    ended.flat_map(|name| cookies::remove(header(request), name)).collect()
}

/// Puts `Set-Cookie` values on whatever response the request ends with.
pub(crate) fn send(request: &Request<'_>, lines: &[String]) {
    if !lines.is_empty() {
        request.exchange.set_cookies(&lines.join("\n"));
    }
}
