//! The addresses of sign-in, and how a browser is moved between them.

use edgegate_token::flow;

use crate::http::answer::Answer;
use crate::http::head::Head;
use crate::http::request::Request;

pub(super) const CALLBACK_PATH: &str = "/.edgegate/callback";

/// A tool such as curl is neither a navigation nor a script, and may follow the flow.
pub(super) fn is_script(head: &Head<'_>) -> bool {
    !head.is_navigation()
        && (head.header("sec-fetch-site").or(head.header("x-requested-with")).is_some()
            || head.header("accept").is_some_and(|accept| accept.contains("json")))
}

pub(super) fn parameter(request: &Request<'_>, name: &str) -> Option<String> {
    flow::parameter(request.head.target.split_once('?')?.1, name)
}

pub(super) fn redirect(location: &str) -> Answer {
    Answer::empty(303).header("location", location)
}

pub(super) fn on_site(request: &Request<'_>, path: &str) -> String {
    [request.head.site, path].concat()
}
