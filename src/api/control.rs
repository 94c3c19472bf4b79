//! The way to the `Control` Durable Object, and its entry points. Its rules are in `edgegate-control`.

use edgegate_control::{Call, Context, Kind, Problem};
use edgegate_policy::SignOut;
use serde::{Deserialize, Serialize};
use wasm_bindgen::prelude::*;
use worker::js_sys::Promise;
use worker::js_sys::futures::future_to_promise;

use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::platform::control::ControlHost;
use crate::platform::exchange::settled;

#[derive(Deserialize, Serialize)]
pub(super) enum Message {
    Admin(Box<(Call, Context)>),
    SignOut(SignOut),
}

/// Gives the Durable Object's JSON. `compiled` is the table that was deployed.
pub(super) async fn send(
    request: &Request<'_>,
    message: &Message,
    body: &[u8],
    compiled: &str,
) -> Result<String, Refusal> {
    let message = serde_json::to_string(message).unwrap_or_default();
    let reply = settled(request.exchange.control(&message, body, compiled)).await.map_err(|cause| {
        Kind::Unavailable
            .because(format!("the Durable Object failed, and may have stored the change: {cause}"))
    })?;
    Ok(unpack(&reply.as_string().unwrap_or_default())?.to_owned())
}

pub(super) fn is_bound(request: &Request<'_>) -> bool {
    request.settings.has_control && request.settings.has_kv
}

/// Stores a provider's back-channel logout.
pub(super) async fn sign_out(request: &Request<'_>, entry: SignOut) -> Result<(), Refusal> {
    if !is_bound(request) {
        return Err(Refusal::ControlUnbound);
    }
    send(request, &Message::SignOut(entry), &[], "").await.map(drop)
}

/// Resolves to a reply that [`unpack`] reads: a problem's code or nothing, a line break, then the reason or JSON.
#[wasm_bindgen(js_name = controlServe)]
pub fn serve(host: ControlHost, message: String, body: Vec<u8>, compiled: String) -> Promise {
    future_to_promise(async move {
        let served = match serde_json::from_slice(message.as_bytes()) {
            Ok(Message::Admin(admin)) => {
                edgegate_control::serve_with(&host, &admin.0, &admin.1, &body, &compiled).await
            }
            Ok(Message::SignOut(entry)) => {
                edgegate_control::sign_out(&host, entry).await.map(|()| "{}".into())
            }
            Err(_) => Err(Kind::Unavailable.because("a deploy is under way; try again")),
        };
        let (code, text) =
            served.map_or_else(|problem| (problem.kind.answer().1, problem.reason), |json| ("", json));
        Ok([code, "\n", &text].concat().into())
    })
}

/// Rejects if the database fails, so that the runtime runs the alarm again.
#[wasm_bindgen(js_name = controlCatchUp)]
pub fn catch_up(host: ControlHost) -> Promise {
    future_to_promise(async move {
        let done = edgegate_control::catch_up(&host).await;
        done.map(|()| JsValue::UNDEFINED).map_err(|problem| problem.reason.into())
    })
}

fn unpack(reply: &str) -> Result<&str, Problem> {
    match reply.split_once('\n').unwrap_or(("?", reply)) {
        ("", json) => Ok(json),
        (code, reason) => Err(Kind::from_code(code).unwrap_or(Kind::Unavailable).because(reason)),
    }
}
