//! Gets an issuer's key set, as the gate would.

use std::time::Duration;

use edgegate_token::{Discovery, Issuer, KeySet, KeySource, MAX_KEY_SET_BYTES};

use crate::host::http::{self, Limits};

const LIMITS: Limits = Limits { time: Duration::from_secs(10), bytes: MAX_KEY_SET_BYTES };

pub(crate) fn fetch(issuer: &Issuer) -> Result<KeySet, String> {
    let url = match &issuer.keys {
        KeySource::Jwks(url) => url.clone(),
        KeySource::Discovery(url) => {
            Discovery::parse(&get(url)?, issuer).map_err(|error| format!("{url}: {error}"))?.jwks_uri
        }
        KeySource::Secret(_) => return Ok(KeySet::default()),
    };
    KeySet::parse(&get(&url)?).map_err(|error| format!("{url}: {error}"))
}

fn get(url: &str) -> Result<Vec<u8>, String> {
    let response = http::get(url, &[], LIMITS).map_err(|cause| format!("{url}: {cause}"))?;
    if !response.status().is_success() {
        return Err(format!("{url}: it answered {}", response.status()));
    }
    Ok(response.into_body())
}
