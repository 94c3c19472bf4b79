use std::io;
use std::time::Duration;

use serde_json::json;

use super::call::call;

pub(crate) struct Listener {
    port: u16,
}

impl Listener {
    pub(crate) fn bind() -> io::Result<Self> {
        call("listen", json!([])).map(|port| Self { port })
    }

    pub(crate) fn port(&self) -> u16 {
        self.port
    }

    pub(crate) fn next(&mut self, wait: Duration) -> Option<String> {
        call("nextVisit", json!([wait.as_millis()])).ok()
    }

    pub(crate) fn answer(&mut self, status: u16, html: &str) {
        let _ = call::<()>("answerVisit", json!([status, html]));
    }
}
