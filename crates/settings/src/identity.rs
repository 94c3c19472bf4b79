//! The settings of browser sessions and of what the origin is told.

use edgegate_token::{AssertionKeys, ConfigError, Issuers, Secret};

use crate::environment::Environment;
use crate::upstream::Origin;

const MIN_SESSION_KEY_BYTES: usize = 32;
const DAY: u32 = 86_400;

/// Present when `ASSERTION_KEY` is set.
#[derive(Debug)]
#[non_exhaustive]
pub struct AssertionSettings {
    pub keys: AssertionKeys,
    pub issuer: String,
    /// With none, the site that the request was sent to.
    pub audience: Option<String>,
}

/// Present when an issuer has `sign_in`.
#[derive(Debug)]
#[non_exhaustive]
pub struct SessionSettings {
    pub key: Secret,
    /// From sign-in until no token is renewed any more.
    pub seconds: u32,
}

pub(crate) fn assertion(
    environment: &Environment,
    origin: &Origin,
) -> Result<Option<AssertionSettings>, ConfigError> {
    let json = |name| {
        environment.get(name).map(|value| value.as_str().map_or_else(|| value.to_string(), String::from))
    };
    let Some(signing) = json("ASSERTION_KEY") else { return Ok(None) };
    let filled = |name| match environment.text(name)? {
        Some("") => Err(ConfigError::new(name, "must not be empty")),
        text => Ok(text.map(String::from)),
    };
    let origin_url = if let Origin::Url(url) = origin { Some(url.clone()) } else { None };
    Ok(Some(AssertionSettings {
        keys: AssertionKeys::parse(&signing, json("ASSERTION_SPARE_KEYS").as_deref())?,
        issuer: filled("ASSERTION_ISSUER")?.unwrap_or_else(|| "edgegate".into()),
        audience: filled("ASSERTION_AUDIENCE")?.or(origin_url),
    }))
}

pub(crate) fn session(
    environment: &Environment,
    issuers: &Issuers,
) -> Result<Option<SessionSettings>, ConfigError> {
    if issuers.iter().all(|issuer| issuer.sign_in.is_none()) {
        return Ok(None);
    }
    let key = environment.text("SESSION_KEY")?.filter(|key| key.len() >= MIN_SESSION_KEY_BYTES).ok_or_else(
        || {
            let problem =
                "`sign_in` needs this secret, of 32 bytes or more: make one with `edgegate keygen --secret`";
            ConfigError::new("SESSION_KEY", problem)
        },
    )?;
    // Browsers keep no cookie for longer than 400 days.
    let seconds = environment.seconds("SESSION_SECONDS", 60..=400 * DAY)?.unwrap_or(DAY);
    Ok(Some(SessionSettings { key: key.into(), seconds }))
}
