//! One HTTP request. No redirect is followed, and plain HTTP, which is for this machine, goes through no proxy.

use std::time::Duration;

pub(crate) use http::{Request, Response};

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    /// For the whole exchange.
    pub(crate) time: Duration,
    /// A longer body is cut one byte past this, so that the caller can tell.
    pub(crate) bytes: usize,
}

/// Why there is no answer.
#[derive(Debug, PartialEq, serde::Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
pub(crate) enum NoAnswer {
    #[error("its name was not found")]
    UnknownHost,
    #[error("the connection was refused")]
    Refused,
    #[error("the connection was closed")]
    Closed,
    #[error("it timed out")]
    TimedOut,
    #[error("its answer broke off after the status {0}")]
    BrokeOff(u16),
    #[error("{0}")]
    Other(String),
}

/// Any status is an answer.
pub(crate) fn send(request: Request<Vec<u8>>, limits: Limits) -> Result<Response<Vec<u8>>, NoAnswer> {
    super::system::http::send(request, limits)
}

/// A GET with these headers.
pub(crate) fn get(
    url: &str,
    headers: &[(&str, &str)],
    limits: Limits,
) -> Result<Response<Vec<u8>>, NoAnswer> {
    let request =
        headers.iter().fold(Request::get(url), |request, (name, value)| request.header(*name, *value));
    send(request.body(Vec::new()).map_err(|error| NoAnswer::Other(error.to_string()))?, limits)
}
