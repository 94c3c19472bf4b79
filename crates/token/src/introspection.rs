//! Opaque tokens, which only their issuer can read (RFC 7662).

use std::rc::Rc;

use serde_json::Value;

use crate::claims::{self, Source};
use crate::client::AuthMethod;
use crate::flow::ClientRequest;
use crate::issuers::{SecretLookup, named_secret};
use crate::keys::document;
use crate::settings::{Table, filled};
use crate::{ConfigError, Discovery, Excerpt, Identity, Issuer, Secret, TokenError};

const DEFAULT_CACHE_SECONDS: i64 = 60;
const MAX_CACHE_SECONDS: i64 = 3_600;

/// An issuer's `introspection` setting.
#[derive(Debug)]
#[non_exhaustive]
pub struct Introspection {
    /// With none, the endpoint is discovered.
    pub url: Option<String>,
    /// For how long the provider's word that a token is active is believed.
    pub cache_seconds: i64,
    client_id: String,
    client_secret: Secret,
    auth_method: Option<AuthMethod>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum IntrospectionError {
    #[error(transparent)]
    Token(#[from] TokenError),
    #[error("it answered {0}, so check `introspection.client_id`, `client_secret` and `auth_method`")]
    Credentials(u16),
    #[error("it answered {0}, with no introspection response")]
    Unusable(u16),
}

impl Introspection {
    pub(crate) fn parse(table: &Table<'_>, secret: SecretLookup<'_>) -> Result<Self, ConfigError> {
        table.allow_only(&["client_id", "client_secret", "auth_method", "url", "cache_seconds"])?;
        Ok(Self {
            url: table.url("url")?.map(String::from),
            cache_seconds: table
                .seconds("cache_seconds", MAX_CACHE_SECONDS)?
                .unwrap_or(DEFAULT_CACHE_SECONDS),
            client_id: table.required_text("client_id")?.into(),
            client_secret: named_secret(table, "client_secret", 1, secret)?
                .ok_or_else(|| table.error("client_secret", "is required"))?,
            auth_method: AuthMethod::parse(table)?,
        })
    }

    pub fn request(&self, provider: Option<&Discovery>, token: &str) -> ClientRequest {
        let offered = AuthMethod::offered(provider.is_some_and(|provider| provider.secret_in_body));
        let fields = vec![("token", token), ("token_type_hint", "access_token")];
        self.auth_method.unwrap_or(offered).request(&self.client_id, Some(&self.client_secret), fields)
    }

    /// Reads what `issuer`'s endpoint answered.
    pub fn identity(
        &self,
        issuer: &Issuer,
        status: u16,
        body: &[u8],
        now: i64,
    ) -> Result<Rc<Identity>, IntrospectionError> {
        let answer = document(body).ok().and_then(|json| serde_json::from_slice::<Value>(json).ok());
        let mut answer = answer.unwrap_or_default();
        let error = answer.get("error").and_then(filled);
        match (status, answer.get("active").and_then(Value::as_bool)) {
            (200, Some(true)) => {}
            (200, Some(false)) => return Err(TokenError::Inactive.into()),
            (400, _) if error == Some("unsupported_token_type") => return Err(TokenError::Inactive.into()),
            (401 | 403, _) => return Err(IntrospectionError::Credentials(status)),
            _ if error == Some("invalid_client") => return Err(IntrospectionError::Credentials(status)),
            _ => return Err(IntrospectionError::Unusable(status)),
        }
        check_kind(&answer, issuer)?;
        if let Value::Object(members) = &mut answer {
            members.retain(|_, value| !value.is_null());
            if *members.entry("iss").or_insert_with(|| (*issuer.name).into()) != *issuer.name {
                return Err(
                    TokenError::BadClaim { claim: "iss", expected: "the issuer that was asked" }.into()
                );
            }
            members.entry("exp").or_insert_with(|| now.saturating_add(self.cache_seconds.max(1)).into());
            // A client that acts for itself has no user.
            if let Some(client) = members.get("client_id").cloned() {
                members.entry("sub").or_insert(client);
            }
        }
        let json = serde_json::to_vec(&answer).unwrap_or_default();
        let identity = claims::read(&answer, json, issuer, Source::Introspection, now)?;
        identity.check_time(now)?;
        Ok(Rc::new(identity))
    }
}

/// A provider calls a refresh token active too, and each has its own way to tell the two apart.
fn check_kind(answer: &Value, issuer: &Issuer) -> Result<(), TokenError> {
    const ACCESS: [&str; 5] =
        ["bearer", "access_token", "access", "at+jwt", "urn:ietf:params:oauth:token-type:access_token"];
    let kinds =
        || ["token_type", "token_use", "typ"].into_iter().filter_map(|name| filled(answer.get(name)?));
    if let Some(other) = kinds().find(|kind| !ACCESS.iter().any(|access| access.eq_ignore_ascii_case(kind))) {
        return Err(TokenError::WrongType(Excerpt::of(other)));
    }
    if answer.get("cnf").is_some_and(|binding| !binding.is_null()) {
        return Err(TokenError::NotSignedIn("it is bound to a key, which the gate cannot check"));
    }
    // With no kind, only `aud` shows that it is for an API: a refresh token names its client too.
    match kinds().next() {
        Some(_) => Ok(()),
        None => claims::check_audience(answer, &["aud"], &issuer.audiences),
    }
}
