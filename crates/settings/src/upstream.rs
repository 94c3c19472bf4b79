//! Where allowed requests go, and what is sent along.

use edgegate_token::{ConfigError, check_url};
use serde_json::Value;

use crate::environment::Environment;
use crate::headers::IdentityHeader;

#[derive(Debug, PartialEq, Eq)]
pub enum Origin {
    /// The request's own host, as on a Workers route.
    SameHost,
    /// What goes before the path: no trailing slash.
    Url(String),
    /// `ORIGIN` is a binding with a `fetch` method: another Worker, a folder of files or a VPC service.
    Service,
}

/// One origin: that of an app, or that of the requests which no app claims.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Upstream {
    /// What goes before the path, with no trailing slash. With none, the request's own site.
    pub address: Option<String>,
    /// The binding whose `fetch` sends the request.
    pub binding: Option<String>,
    /// The start of the public path that the origin does not get. Empty if it gets all of it.
    pub stripped_path: String,
    pub identity_headers: Vec<IdentityHeader>,
    pub map_addresses: MapAddresses,
    /// Whether the caller's own token goes on.
    pub forward_token: bool,
    /// Of the assertion. With none, the site that the request was sent to.
    pub audience: Option<String>,
}

/// In which direction the origin's own address and the public one are turned into each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MapAddresses {
    None,
    Answers,
    Both,
}

impl MapAddresses {
    pub(crate) fn parse(name: &str, value: &Value) -> Result<Self, ConfigError> {
        match value.as_str() {
            Some("answers") => Ok(Self::Answers),
            Some("both") => Ok(Self::Both),
            Some("none") => Ok(Self::None),
            _ => Err(ConfigError::new(name, "must be \"answers\", \"both\" or \"none\"")),
        }
    }
}

pub(crate) fn origin(environment: &Environment) -> Result<Origin, ConfigError> {
    match environment.text("ORIGIN")? {
        Some(url) => address("ORIGIN", url).map(Origin::Url),
        None if environment.is_bound("ORIGIN") => Ok(Origin::Service),
        None => Ok(Origin::SameHost),
    }
}

pub(crate) fn address(name: &str, url: &str) -> Result<String, ConfigError> {
    check_url(url).map_err(|problem| ConfigError::new(name, problem.to_string()))?;
    if url.contains('?') {
        return Err(ConfigError::new(name, "must not have a query"));
    }
    Ok(url.trim_end_matches('/').to_owned())
}
