//! Asks Node for one operation, and waits for it.

use std::io::{self, ErrorKind};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use wasm_bindgen::prelude::wasm_bindgen;

#[wasm_bindgen(raw_module = "edgegate:host")]
extern "C" {
    /// The arguments and the reply are JSON.
    fn ask(operation: &str, arguments: &str) -> String;
    /// The bytes that came beside the last reply.
    #[wasm_bindgen(js_name = lastBytes)]
    pub(super) fn last_bytes() -> Vec<u8>;
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Reply<T> {
    Value(T),
    Error { code: String, message: String },
}

pub(super) fn call<T: DeserializeOwned>(operation: &str, arguments: Value) -> io::Result<T> {
    match serde_json::from_str(&ask(operation, &arguments.to_string()))? {
        Reply::Value(value) => Ok(value),
        Reply::Error { code, message } => Err(io::Error::new(kind_of(&code), message)),
    }
}

pub(super) fn call_for_bytes(operation: &str, arguments: Value) -> io::Result<Vec<u8>> {
    call(operation, arguments).map(|()| last_bytes())
}

fn kind_of(code: &str) -> ErrorKind {
    match code {
        "ENOENT" => ErrorKind::NotFound,
        "EEXIST" => ErrorKind::AlreadyExists,
        // The second is Windows's.
        "EPIPE" | "EOF" => ErrorKind::BrokenPipe,
        _ => ErrorKind::Other,
    }
}
