//! What the `Limiter` Durable Object in `src/glue/limiter.ts` runs.

use edgegate_limits::{Ask, Ledger};
use wasm_bindgen::prelude::*;

/// Three lines: the reply, the ledger to store, and when that can be deleted. Empty for a call that is no `Ask`.
#[wasm_bindgen(js_name = limiterAnswer)]
pub fn answer(stored: &str, ask: &str, now_ms: f64) -> String {
    let Ok(ask) = serde_json::from_slice::<Ask>(ask.as_bytes()) else { return String::new() };
    let mut ledger: Ledger = serde_json::from_slice(stored.as_bytes()).unwrap_or_default();
    let reply = ledger.answer(&ask, now_ms as u64);
    let [reply, stored] =
        [serde_json::to_string(&reply), serde_json::to_string(&ledger)].map(Result::unwrap_or_default);
    format!("{reply}\n{stored}\n{}", ledger.expires_at(&ask))
}
