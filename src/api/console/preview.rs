//! The page that a maintenance window would show, made by the code that makes the real one.

use edgegate_policy::{Reason, Rejection, Table, Timestamp, Window};
use edgegate_token::flow::parameter;

use crate::http::answer::Answer;
use crate::http::cross_site;
use crate::http::page::{self, Reader};
use crate::http::refusal::Refusal;
use crate::http::request::Request;

/// The query may have a `message`, and the `minutes` until the window ends.
pub(super) fn maintenance_page(request: &Request<'_>, table: &Table) -> Result<Answer, Refusal> {
    let (head, now) = (request.head, request.now());
    // A link from elsewhere must not put its own words on a page of this site.
    if !cross_site::is_same_origin(head) {
        return Err(Refusal::ForeignPage("only the console may ask for a preview"));
    }
    let query = head.target.split_once('?').unwrap_or_default().1;
    let minutes = parameter(query, "minutes").and_then(|minutes| minutes.parse::<u32>().ok());
    let window = Window {
        message: parameter(query, "message"),
        ends_at: minutes.and_then(|minutes| Timestamp::from_unix(now + i64::from(minutes) * 60)),
        ..Window::default()
    };
    let refusal = Refusal::of_denial(&Rejection::from(Reason::Maintenance(&window)), table, now);
    let reader = Reader { signed_in_as: None, sign_in: None, has_sessions: false };
    Ok(Answer::html(200, page::refusal(&refusal, head, reader)))
}
