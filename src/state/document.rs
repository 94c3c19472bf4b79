//! Fetches what an issuer publishes.

use edgegate_token::{Discovery, Issuer, MAX_KEY_SET_BYTES};

use crate::platform::exchange::{BodyError, Exchange};
use crate::platform::refreshing::READ_TIMEOUT_MS;

/// Outlasts the request's own wait, so that a slow key server still serves later requests.
pub(super) async fn fetch(exchange: &Exchange, url: &str) -> Result<Vec<u8>, String> {
    exchange.fetch_document(url, MAX_KEY_SET_BYTES, 3.0 * READ_TIMEOUT_MS).await.map_err(
        |error| match error {
            BodyError::TooLarge => format!("{url} is larger than the limit of 1 MiB"),
            BodyError::Failed(cause) => format!("{url}: {cause}"),
        },
    )
}

pub(super) async fn discover(exchange: &Exchange, url: &str, issuer: &Issuer) -> Result<Discovery, String> {
    Discovery::parse(&fetch(exchange, url).await?, issuer).map_err(|error| error.to_string())
}
