//! `edgegate-analysis` for the console: one JSON question in, one JSON answer out.
//!
//! `console/engine/worker.ts` is the other side. With only text to pass, the build can spare wasm-bindgen.

#![expect(unsafe_code, reason = "`no_mangle` counts as unsafe")]

mod explain;
mod outline;
mod queries;

use std::cell::RefCell;

use serde_json::json;

thread_local! {
    /// The question, then its answer.
    static MESSAGE: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static TABLES: RefCell<queries::Tables> = RefCell::default();
}

/// Makes room for a question of this many bytes.
#[unsafe(no_mangle)]
pub extern "C" fn reserve(length: usize) {
    MESSAGE.set(vec![0; length]);
}

/// Where the question is to be written, or the answer read.
#[unsafe(no_mangle)]
pub extern "C" fn message() -> *mut u8 {
    MESSAGE.with_borrow_mut(|message| message.as_mut_ptr())
}

/// Gives the length of the answer, which is `{"value": …}` or `{"error": "…"}`.
#[unsafe(no_mangle)]
pub extern "C" fn answer() -> usize {
    let answer = match TABLES.with_borrow_mut(|tables| tables.answer(&MESSAGE.take())) {
        Ok(value) => format!("{{\"value\":{value}}}"),
        Err(error) => json!({ "error": error }).to_string(),
    };
    let length = answer.len();
    MESSAGE.set(answer.into_bytes());
    length
}
