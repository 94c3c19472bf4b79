//! `HTTPS_ONLY`: nothing is served over plain HTTP, but on this machine.

use std::net::IpAddr;

use super::answer::Answer;
use super::refusal::Refusal;
use super::request::Request;

/// The redirect or refusal that a plain-HTTP request gets.
pub(crate) fn demand(request: &Request<'_>) -> Option<Result<Answer, Refusal>> {
    let head = request.head;
    if !request.settings.https_only || head.scheme == "https" || is_local(head.host) {
        return None;
    }
    Some(match head.method {
        // The port is that of plain HTTP, so it is left out.
        "GET" | "HEAD" => {
            Ok(Answer::empty(301).header("location", &["https://", head.host, head.target].concat()))
        }
        // A redirect would hide from the client that its data has just travelled in the clear.
        _ => Err(Refusal::BadRequest("this site takes requests over HTTPS only".into())),
    })
}

fn is_local(host: &str) -> bool {
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    address.is_ok_and(|address| address.is_loopback())
        || host.trim_end_matches('.').rsplit('.').next() == Some("localhost")
}
