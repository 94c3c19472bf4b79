//! Each issuer's public keys: fetched, renewed, and used through WebCrypto.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use edgegate_token::{
    Algorithm, Issuer, Issuers, KeySet, KeySource, PublicKey, SignatureCheck, TokenError, Unverified,
    Verified,
};
use wasm_bindgen::JsValue;

use super::document;
use crate::audit::notice::notice;
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::platform::exchange::{Exchange, settled};
use crate::platform::refreshing::{Refreshing, Wait};
use crate::platform::task;

const LIFETIME_MS: f64 = 5.0 * 60_000.0;
/// How long the last good keys serve while the key server is down.
const GRACE_MS: f64 = 60.0 * 60_000.0;
/// Anyone can send an unknown key id, so the fetches that they cause are spaced out.
const COOL_DOWN_MS: f64 = 10_000.0;
const MAX_VERIFIERS: usize = 64;

pub(crate) struct KeySets(Vec<IssuerKeys>);

struct IssuerKeys {
    copy: Rc<Refreshing<Published>>,
    refetched_at: Cell<f64>,
}

/// What an issuer published at one time.
pub(crate) struct Published {
    pub(crate) set: KeySet,
    verifiers: RefCell<Vec<(Rc<PublicKey>, Algorithm, JsValue)>>,
}

impl KeySets {
    pub(crate) fn new(issuers: &Issuers) -> Self {
        let empty =
            |_| IssuerKeys { copy: Refreshing::new(LIFETIME_MS), refetched_at: Cell::new(f64::NEG_INFINITY) };
        Self(issuers.iter().map(empty).collect())
    }

    /// Starts the fetch that [`Self::current`] would wait for.
    pub(crate) fn begin(&self, request: &Request<'_>, issuer: &Issuer) {
        if let Some(keys) = self.0.get(issuer.index).filter(|_| !matches!(issuer.keys, KeySource::Secret(_)))
        {
            let _ = keys.copy.refresh_if_due(request.exchange, request.now_ms, || fetch(request, issuer));
        }
    }

    /// The issuer's keys, fetched first if the copy is too old.
    pub(crate) async fn current(
        &self,
        request: &Request<'_>,
        issuer: &Issuer,
    ) -> Result<Rc<Published>, Refusal> {
        let keys = self.of(issuer)?;
        wait(
            keys.copy.refresh_if_due(request.exchange, request.now_ms, || fetch(request, issuer)),
            request,
            issuer,
        )
        .await;
        keys.copy
            .value()
            .filter(|_| keys.copy.age_ms(request.now_ms) < GRACE_MS)
            .ok_or_else(|| unavailable(issuer))
    }

    /// Whether the issuer has a usable key, and the last fetch of its keys worked.
    pub(crate) async fn are_at_hand(&self, request: &Request<'_>, issuer: &Issuer) -> bool {
        self.current(request, issuer).await.is_ok_and(|published| !published.set.keys().is_empty())
            && self.of(issuer).is_ok_and(|keys| !keys.copy.is_failing())
    }

    /// Checks a token's signature, and says which keys were current.
    pub(crate) async fn verify<T>(
        &self,
        request: &Request<'_>,
        token: &Unverified<'_, T>,
    ) -> Result<(Verified<T>, Rc<Published>), Refusal> {
        let issuer = token.issuer();
        let keys = self.of(issuer)?;
        let known_before = keys.copy.value();
        let published = self.current(request, issuer).await?;
        let error = match published.verify(request.exchange, token).await {
            Ok(verified) => return Ok((verified, published)),
            Err(error) => error,
        };
        let may_be_a_new_key = matches!(error, TokenError::UnknownKey { .. }) || token.kid().is_none();
        if !may_be_a_new_key || !known_before.is_some_and(|known| Rc::ptr_eq(&known, &published)) {
            return Err(error.into());
        }

        let cooled_down = request.now_ms - keys.refetched_at.get() >= COOL_DOWN_MS;
        if cooled_down {
            keys.refetched_at.set(request.now_ms);
        }
        if cooled_down || keys.copy.is_reading(request.now_ms) {
            wait(
                Some(keys.copy.refresh(request.exchange, request.now_ms, || fetch(request, issuer))),
                request,
                issuer,
            )
            .await;
        }
        match keys.copy.value().filter(|fresh| !Rc::ptr_eq(fresh, &published)) {
            Some(fresh) => Ok((fresh.verify(request.exchange, token).await?, fresh)),
            // The token may be good, and a 401 would sign its user out.
            None if keys.copy.is_failing() => Err(unavailable(issuer)),
            None => Err(error.into()),
        }
    }

    fn of(&self, issuer: &Issuer) -> Result<&IssuerKeys, Refusal> {
        self.0.get(issuer.index).ok_or_else(|| unavailable(issuer))
    }
}

impl Published {
    async fn verify<T>(
        &self,
        exchange: &Exchange,
        token: &Unverified<'_, T>,
    ) -> Result<Verified<T>, TokenError> {
        let is_valid = async |check: SignatureCheck<'_>| {
            let Some(verifier) = self.verifier(exchange, check.key, check.algorithm).await else {
                return false;
            };
            let started = exchange.verify(&verifier, check.signature, check.signing_input.as_bytes());
            let Ok(verdict) = started else { return false };
            task::prompt(verdict).await.as_bool() == Some(true)
        };
        token.verify(&self.set, is_valid).await
    }

    async fn verifier(
        &self,
        exchange: &Exchange,
        key: &Rc<PublicKey>,
        algorithm: Algorithm,
    ) -> Option<JsValue> {
        let is_wanted =
            |entry: &&(Rc<PublicKey>, Algorithm, JsValue)| Rc::ptr_eq(&entry.0, key) && entry.1 == algorithm;
        if let Some((_, _, verifier)) = self.verifiers.borrow().iter().find(is_wanted) {
            return Some(verifier.clone());
        }
        let imported = settled(exchange.import_verifier(key.jwk(), algorithm.webcrypto())).await;
        let verifier = imported.map_err(|cause| notice("key_skipped", &cause)).ok()?;
        let mut verifiers = self.verifiers.borrow_mut();
        if verifiers.len() == MAX_VERIFIERS {
            verifiers.remove(0);
        }
        verifiers.push((Rc::clone(key), algorithm, verifier.clone()));
        Some(verifier)
    }
}

fn unavailable(issuer: &Issuer) -> Refusal {
    Refusal::KeysUnavailable { issuer: issuer.name.to_string() }
}

async fn wait(due: Option<Wait<'_, Published>>, request: &Request<'_>, issuer: &Issuer) {
    if let Some(due) = due
        && !due.ended(request.exchange).await
    {
        report(issuer, "the fetch timed out");
    }
}

fn fetch(request: &Request<'_>, issuer: &Issuer) -> impl Future<Output = Option<Rc<Published>>> + use<> {
    let (exchange, settings, index) = (request.exchange.clone(), Rc::clone(request.settings), issuer.index);
    async move {
        let issuer = settings.issuers.get(index)?;
        let set = fetch_set(&exchange, issuer).await.map_err(|cause| report(issuer, &cause)).ok()?;
        for skipped in set.skipped() {
            notice("key_skipped", &format!("{}: {skipped}", issuer.name));
        }
        Some(Rc::new(Published { set, verifiers: RefCell::default() }))
    }
}

async fn fetch_set(exchange: &Exchange, issuer: &Issuer) -> Result<KeySet, String> {
    let url = match &issuer.keys {
        KeySource::Jwks(url) => url.clone(),
        KeySource::Discovery(url) => document::discover(exchange, url, issuer).await?.jwks_uri,
        KeySource::Secret(_) => return Err("it has a shared secret, and no key set".into()),
    };
    KeySet::parse(&document::fetch(exchange, &url).await?).map_err(|error| error.to_string())
}

fn report(issuer: &Issuer, cause: &str) {
    notice("keys_failure", &format!("the keys of {} cannot be fetched: {cause}", issuer.name));
}
