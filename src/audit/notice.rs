//! Something about the gate itself that an operator should know. It goes to the log alone.

use serde::Serialize;

use crate::http::refusal::clip;
use crate::platform::exchange;

pub(crate) fn notice(event: &str, message: &str) {
    #[derive(Serialize)]
    struct Notice<'a> {
        event: &'a str,
        message: &'a str,
    }
    if let Ok(line) = serde_json::to_string(&Notice { event, message: clip(message) }) {
        let _ = exchange::log(&line);
    }
}
