//! What the engine is told of a live request.

use edgegate_policy::Facts;
use edgegate_token::Presented;

use crate::http::cross_site;
use crate::http::request::Request;

pub(crate) fn of<'a>(request: &Request<'a>, credential: Option<&Presented<'_>>) -> Facts<'a> {
    let head = request.head;
    let mut facts = Facts::new(head.method, head.target);
    facts.from_site = cross_site::is_from_site(head, request.settings);
    facts.cookie_write = credential.is_some_and(|token| token.ambient) && head.is_write();
    facts
}
