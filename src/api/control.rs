//! The `Control` Durable Object's entry points. Its rules are in `edgegate-control`.

use edgegate_control::{Call, Kind, Problem};
use wasm_bindgen::prelude::*;
use worker::js_sys::Promise;
use worker::js_sys::futures::future_to_promise;

use crate::platform::control::ControlHost;

/// Resolves to a reply that [`unpack`] reads: a problem's code or nothing, a line break, then the reason or JSON.
#[wasm_bindgen(js_name = controlServe)]
pub fn serve(host: ControlHost, call: String, body: Vec<u8>, compiled: String) -> Promise {
    future_to_promise(async move {
        let served = match serde_json::from_slice::<Call>(call.as_bytes()) {
            Ok(call) => edgegate_control::serve(&host, &call, &body, &compiled).await,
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

pub(super) fn unpack(reply: &str) -> Result<&str, Problem> {
    match reply.split_once('\n').unwrap_or(("?", reply)) {
        ("", json) => Ok(json),
        (code, reason) => Err(Kind::from_code(code).unwrap_or(Kind::Unavailable).because(reason)),
    }
}
