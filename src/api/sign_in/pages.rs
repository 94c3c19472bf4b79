//! The pages of sign-in. None of them moves on by itself.

use std::rc::Rc;

use edgegate_token::flow::with_query;

use crate::audit::log::Log;
use crate::authn::browser::client::Client;
use crate::authn::verified::Verified;
use crate::http::answer::Answer;
use crate::http::page::{self, LOGIN_PATH, LOGOUT_PATH};
use crate::http::refusal::Refusal;
use crate::http::request::Request;

/// Why a sign-in stopped, and where a second try should end.
pub(super) struct Failure {
    pub(super) refusal: Refusal,
    pub(super) return_to: String,
    /// Whose session was not accepted, if it got that far.
    pub(super) holder: Option<Rc<Verified>>,
}

impl Failure {
    pub(super) fn new(refusal: Refusal, return_to: String) -> Self {
        Self { refusal, return_to, holder: None }
    }
}

pub(super) fn failure(
    request: &Request<'_>,
    log: Log<'_>,
    Failure { refusal, return_to, holder }: &Failure,
) -> Answer {
    log.by(holder.as_ref().map(|holder| holder.profile().actor())).refusal(refusal);
    // After a 403 the provider would only give the same answer for the same user.
    let again = login_link(return_to, refusal.status() == 403, None);
    let actions = page::link(&again, "Try again");
    Answer::html(
        refusal.status(),
        page::explanation("Sign-in did not finish", refusal, request.head.request_id, &actions),
    )
}

pub(super) fn chooser(clients: &[Client<'_>], return_to: &str, afresh: bool) -> Answer {
    let link = |client: &Client<'_>| {
        page::link(&login_link(return_to, afresh, Some(&client.issuer.name)), &client.settings.label)
    };
    let links: String = clients.iter().map(link).collect();
    Answer::html(200, page::document("Sign in", &["<p>Where is your account?</p>", &links].concat()))
}

pub(super) fn confirm_logout() -> Answer {
    let form = format!(
        "<p>Do you want to sign out of this site?</p>\
         <form method=\"post\" action=\"{LOGOUT_PATH}\"><button>Sign out</button></form>"
    );
    Answer::html(200, page::document("Sign out", &form))
}

pub(super) fn signed_out() -> Answer {
    let body = ["<p>You can close this page.</p>", &page::link(LOGIN_PATH, "Sign in again")].concat();
    Answer::html(200, page::document("You are signed out", &body))
}

fn login_link(return_to: &str, afresh: bool, issuer: Option<&str>) -> String {
    let mut parameters = vec![("return_to", return_to)];
    parameters.extend(afresh.then_some(("prompt", "login")));
    parameters.extend(issuer.map(|issuer| ("issuer", issuer)));
    with_query(LOGIN_PATH, &parameters)
}
