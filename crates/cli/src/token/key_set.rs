//! Gets an issuer's key set, as the gate would.

use std::io::Read;
use std::time::Duration;

use edgegate_token::{Discovery, Issuer, KeySet, KeySource, MAX_KEY_SET_BYTES};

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
    let failed = |cause: &dyn std::fmt::Display| format!("{url}: {cause}");
    let mut config = ureq::get(url).config().timeout_global(Some(Duration::from_secs(10))).max_redirects(0);
    // Plain http is loopback, which a proxy would take for its own.
    if !url.starts_with("https:") {
        config = config.proxy(None);
    }
    let response = config.build().call().map_err(|error| failed(&error))?;
    if !response.status().is_success() {
        return Err(failed(&format!("it answered {}", response.status())));
    }
    let mut body = Vec::new();
    let mut reader = response.into_body().into_reader().take(MAX_KEY_SET_BYTES as u64 + 1);
    reader.read_to_end(&mut body).map_err(|error| failed(&error))?;
    Ok(body)
}
