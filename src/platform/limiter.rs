//! The call to the `Limiter` object, through `src/glue/limiter-client.ts`.

use edgegate_limits::{Ask, Reply};
use wasm_bindgen::prelude::*;
use worker::js_sys::Promise;

use super::exchange::{Exchange, settled};

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(method, catch, js_name = askLimiter)]
    fn start_asking_limiter(this: &Exchange, key: &str, ask: &str) -> Result<Promise, JsValue>;
}

pub(crate) async fn ask(exchange: &Exchange, key: &str, ask: &Ask) -> Result<Reply, String> {
    let ask = serde_json::to_string(ask).unwrap_or_default();
    let reply = settled(exchange.start_asking_limiter(key, &ask)).await?.as_string().unwrap_or_default();
    serde_json::from_slice(reply.as_bytes()).map_err(|error| error.to_string())
}
