//! Trades the sealed refresh token for a new session token, in the middle of an ordinary request.
//!
//! A provider may end the whole session when a refresh token is used twice. So the requests that arrive
//! with one cookie, from a page's many parts or from several tabs, share one refresh.

use std::cell::OnceCell;
use std::rc::Rc;

use edgegate_policy::State;
use edgegate_token::{Presented, Untrusted, cookies, flow};

use super::client::{Client, ProviderError};
use super::jar::{self, Grant, REFRESH_COOKIE};
use crate::authn::tokens::{Tokens, VerifiedToken};
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::platform::cache::Cache;
use crate::platform::exchange::{now_ms, settled};
use crate::platform::identity::PROVIDER_TIMEOUT_MS;
use crate::state::discovery::Discoveries;

/// A browser sends the old cookie until a response with the new one reaches it.
const SHARED_MS: f64 = 60_000.0;
const RETRY_MS: f64 = 2_000.0;
/// Discovery, the token endpoint and the keys, each at its slowest.
const LONGEST_MS: f64 = 2.0 * PROVIDER_TIMEOUT_MS;
const POLL_MS: f64 = 20.0;
const CACHE_BYTES: usize = 4 << 20;

/// Recent renewals, by the sealed cookie that each began with.
pub(crate) struct Renewals(Cache<Rc<SharedRenewal>>);

struct SharedRenewal {
    started_at: f64,
    /// When it ended, and how.
    outcome: OnceCell<(f64, Outcome)>,
}

type Outcome = Result<Rc<Renewal>, ProviderError>;

/// A new session token, not yet to be believed.
pub(crate) struct Renewal {
    pub(crate) token: String,
    /// The name of the cookie that holds it.
    pub(crate) cookie: String,
    set_cookies: Vec<String>,
}

/// From `exp` on, without the leeway, which an origin that reads the token may not grant.
pub(crate) fn is_due(
    request: &Request<'_>,
    presented: &Presented<'_>,
    checked: &Result<Rc<VerifiedToken>, Refusal>,
) -> bool {
    request.settings.session.is_some()
        && presented.ambient
        && match checked {
            Ok(token) => request.now() >= token.identity.expires_at,
            Err(refusal) => matches!(refusal, Refusal::BadToken(error) if error.is_expired()),
        }
}

impl Default for Renewals {
    fn default() -> Self {
        Self(Cache::with_budget(CACHE_BYTES))
    }
}

impl Renewals {
    /// None if the request has no session that can be renewed. The new cookies go out with any response,
    /// a refusal too: the old refresh token is used up.
    pub(crate) async fn renew(
        &self,
        request: &Request<'_>,
        presented: &Presented<'_>,
        state: &State,
        tokens: &Tokens,
        discoveries: &Discoveries,
    ) -> Option<Result<Rc<Renewal>, Refusal>> {
        let sealed = cookies::read(jar::header(request), REFRESH_COOKIE)?;
        let grant: Grant = jar::unseal(request, REFRESH_COOKIE).await?;
        let client = Client::named(request, &grant.issuer)?;
        let token = &presented.token;
        let is_this_session = cookies::read(jar::header(request), client.cookie)? == *token
            && flow::digest(token) == grant.token_digest;
        if !is_this_session || grant.refresh_token.is_empty() || grant.seconds_left(request) <= 0 {
            return None;
        }
        if state.revokes(&grant.issuer, &grant.subject, grant.jti.as_deref(), Some(grant.signed_in_at)) {
            return Some(Err(Refusal::RevokedToken));
        }

        let outcome = match self.0.get(&sealed).filter(|shared| shared.is_current(request.now_ms)) {
            Some(shared) => shared.wait(request).await,
            None => {
                let shared = Rc::new(SharedRenewal { started_at: request.now_ms, outcome: OnceCell::new() });
                // What it will hold is about as large as the cookies that it replaces, and the token again.
                self.0.insert(&sealed, Rc::clone(&shared), 2 * jar::header(request).len() + 512);
                let outcome = exchange(request, client, grant, tokens, discoveries).await;
                shared.outcome.get_or_init(|| (now_ms(), outcome)).1.clone()
            }
        };
        Some(outcome.inspect(|renewal| jar::send(request, &renewal.set_cookies)).map_err(Refusal::from))
    }
}

impl SharedRenewal {
    fn is_current(&self, now: f64) -> bool {
        match self.outcome.get() {
            None => now - self.started_at < LONGEST_MS,
            Some((ended_at, Err(ProviderError::Unavailable(_)))) => now - ended_at < RETRY_MS,
            Some((ended_at, _)) => now - ended_at < SHARED_MS,
        }
    }

    /// The runtime forbids awaiting another request's promise.
    async fn wait(&self, request: &Request<'_>) -> Outcome {
        loop {
            if let Some((_, outcome)) = self.outcome.get() {
                return outcome.clone();
            }
            if !self.is_current(now_ms()) || settled(request.exchange.pause(POLL_MS, None)).await.is_err() {
                return Err(ProviderError::Unavailable("another request's renewal did not end".into()));
            }
        }
    }
}

async fn exchange(
    request: &Request<'_>,
    client: Client<'_>,
    mut grant: Grant,
    verifier: &Tokens,
    discoveries: &Discoveries,
) -> Outcome {
    let provider = client.discover(request, discoveries).await?;
    let form = client.settings.refresh_request(&provider, &grant.refresh_token);
    let tokens = client.request_tokens(request, &provider, &form).await?;
    let token = tokens.session_token(client.settings.token).unwrap_or_default().to_owned();
    // Only a well-formed token is safe to put into a cookie.
    Untrusted::parse(&token, &request.settings.issuers)
        .map_err(|error| ProviderError::Spent(format!("the renewal gave no usable token: {error}")))?;
    // If the keys are out of reach just now, the new refresh token must be stored all the same.
    if let Ok(checked) = verifier.verify(request, &token).await {
        if (&*checked.identity.issuer, &checked.identity.subject) != (&grant.issuer, &grant.subject) {
            return Err(ProviderError::Spent("the renewal gave a token for someone else".into()));
        }
        grant.jti.clone_from(&checked.identity.jti);
    }
    grant.refresh_token = tokens.refresh_token.unwrap_or(grant.refresh_token);
    grant.token_digest = flow::digest(&token);

    let max_age = grant.seconds_left(request);
    let sealed = jar::seal(request, REFRESH_COOKIE, &grant, max_age).await;
    let mut set_cookies = sealed.map_err(|refusal| ProviderError::Unavailable(refusal.reason().into()))?;
    set_cookies.extend(cookies::write(jar::header(request), client.cookie, &token, max_age));
    Ok(Rc::new(Renewal { token, cookie: client.cookie.into(), set_cookies }))
}
