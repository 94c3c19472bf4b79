//! Waits on loopback for the browser to come back.

use std::time::Duration;

use edgegate_token::flow;

use crate::failure::Failure;
use crate::host::{self, loopback::Listener};

const PATIENCE: Duration = Duration::from_secs(600);

pub(super) struct Loopback(Listener);

impl Loopback {
    pub(super) fn listen() -> Result<Self, Failure> {
        Ok(Self(Listener::bind().map_err(|error| format!("cannot listen on 127.0.0.1: {error}"))?))
    }

    pub(super) fn redirect_uri(&self) -> String {
        format!("http://127.0.0.1:{}/callback", self.0.port())
    }

    /// Gives `finish` the query of the request that has this `state`, and tells the browser how that went.
    /// Any page can make requests to loopback, so all others are turned away and change nothing.
    pub(super) fn receive<T>(
        mut self,
        state: String,
        finish: impl FnOnce(&str) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let deadline = host::unix_time() + PATIENCE;
        while let Some(target) = self.0.next(deadline.saturating_sub(host::unix_time())) {
            let query = target.strip_prefix("/callback?").unwrap_or_default();
            if flow::parameter(query, "state").as_ref() != Some(&state) {
                self.0.answer(404, &page("This is not the login that edgegate is waiting for."));
                continue;
            }
            let outcome = finish(query);
            let text = match outcome {
                Ok(_) => "You are logged in. You can close this tab and go back to the terminal.",
                Err(_) => "You are not logged in. The terminal says why.",
            };
            self.0.answer(200, &page(text));
            return outcome;
        }
        Err("the browser did not come back within ten minutes".to_owned().into())
    }
}

fn page(text: &str) -> String {
    format!(
        "<!doctype html><html lang=en><meta name=color-scheme content=\"light dark\"><title>edgegate</title>\
        <main style=\"font:1.2rem system-ui;margin:20vh auto;max-width:30rem;padding:1rem\">{text}</main>"
    )
}
