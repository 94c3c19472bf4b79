//! Values that only the gate can read or make, each good for one site and one purpose.

use base64ct::{Base64UrlUnpadded, Encoding};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::http::refusal::Refusal;
use crate::http::request::Request;

/// Gives base64url.
pub(crate) async fn seal(
    request: &Request<'_>,
    purpose: &str,
    value: &impl Serialize,
) -> Result<String, Refusal> {
    seal_bytes(request, purpose, &serde_json::to_vec(value).unwrap_or_default()).await
}

/// None if it was changed, or sealed with another key, at another site or for another purpose.
pub(crate) async fn unseal<T: DeserializeOwned>(
    request: &Request<'_>,
    purpose: &str,
    sealed: &str,
) -> Option<T> {
    serde_json::from_slice(&unseal_bytes(request, purpose, sealed).await?).ok()
}

async fn seal_bytes(request: &Request<'_>, purpose: &str, plain: &[u8]) -> Result<String, Refusal> {
    let failed = |cause: &str| Refusal::Misconfigured(format!("SESSION_KEY: cannot seal: {cause}"));
    let session = request.settings.session.as_ref().ok_or_else(|| failed("it is not set"))?;
    let sealed = request.exchange.seal(&session.key, &at_site(request, purpose), plain).await;
    Ok(Base64UrlUnpadded::encode_string(&sealed.map_err(|cause| failed(&cause))?))
}

async fn unseal_bytes(request: &Request<'_>, purpose: &str, sealed: &str) -> Option<Vec<u8>> {
    let (key, sealed) =
        (&request.settings.session.as_ref()?.key, Base64UrlUnpadded::decode_vec(sealed).ok()?);
    request.exchange.unseal(key, &at_site(request, purpose), &sealed).await.ok()
}

fn at_site(request: &Request<'_>, purpose: &str) -> String {
    [request.head.site, " ", purpose].concat()
}
