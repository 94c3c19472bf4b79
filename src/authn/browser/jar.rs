//! The browser's cookies: the session token, and what only the gate can open.

use std::borrow::Cow;

use edgegate_token::cookies;

use super::client::Client;
use super::grant::REFRESH_COOKIE;
use crate::http::request::Request;

/// Of the cookies that only the gate may see.
pub(crate) const OWN_COOKIE_PREFIX: &str = "__Host-edgegate-";
/// Followed by the start of `state`, so that sign-ins in several tabs do not disturb each other.
pub(crate) const ATTEMPT_COOKIE: &str = "__Host-edgegate-login-";

pub(crate) fn header<'a>(request: &Request<'a>) -> &'a str {
    request.head.cookies().unwrap_or_default()
}

pub(crate) fn read<'a>(request: &Request<'a>, name: &str) -> Option<Cow<'a, str>> {
    cookies::read(header(request), name)
}

/// `Set-Cookie` values that store `value`.
pub(crate) fn write(request: &Request<'_>, name: &str, value: &str, max_age: i64) -> Vec<String> {
    cookies::write(header(request), name, value, max_age)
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

/// Adds `Set-Cookie` values to whatever response the request ends with.
pub(crate) fn send(request: &Request<'_>, lines: &[String]) {
    if !lines.is_empty() {
        request.exchange.add_cookies(&lines.join("\n"));
    }
}
