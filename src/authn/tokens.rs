//! Verified tokens, kept so that a repeat costs no parsing and no cryptography.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use edgegate_token::{Identity, Issuers, KeySource, PublicKey, Untrusted, Unverified};

use super::verified::Verified;
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::platform::cache::Cache;
use crate::state::key_sets::{KeySets, Published};

const CACHE_BYTES: usize = 12 << 20;
/// Counted in advance for a token's permissions and identity headers.
const USUAL_DERIVED_BYTES: usize = 512;
/// The structures around a token's own text.
const FIXED_BYTES: usize = size_of::<VerifiedToken>() + size_of::<Identity>() + 320;

pub(crate) struct Tokens {
    keys: KeySets,
    cache: Cache<Rc<VerifiedToken>>,
}

pub(crate) struct VerifiedToken {
    pub(crate) identity: Rc<Identity>,
    pub(crate) verified: Rc<Verified>,
    /// The key that signed it, and the last key set seen to hold that key. `None` for a shared secret.
    signer: Option<(Rc<PublicKey>, RefCell<Weak<Published>>)>,
    /// How much of [`Verified::derived_bytes`] the cache has counted.
    counted: Cell<usize>,
}

impl Tokens {
    pub(crate) fn new(issuers: &Issuers) -> Self {
        Self { keys: KeySets::new(issuers), cache: Cache::with_budget(CACHE_BYTES) }
    }

    /// A kept token counts only while it is in time and its key is still published.
    pub(crate) async fn verify(
        &self,
        request: &Request<'_>,
        text: &str,
    ) -> Result<Rc<VerifiedToken>, Refusal> {
        if let Some(token) = self.cache.get(text) {
            token.identity.check_time(request.now())?;
            if self.key_is_published(request, &token).await? {
                return Ok(token);
            }
        }
        let unverified = Untrusted::parse(text, &request.settings.issuers)?.check_claims(request.now())?;
        let token = Rc::new(self.check_signature(request, &unverified).await?);
        self.cache.insert(text, Rc::clone(&token), token.weight(text));
        Ok(token)
    }

    /// Keeps nothing, so it also serves for a token that is no credential, such as an ID token at sign-in.
    pub(crate) async fn check_signature(
        &self,
        request: &Request<'_>,
        token: &Unverified<'_>,
    ) -> Result<VerifiedToken, Refusal> {
        let (identity, signer) = if matches!(token.issuer().keys, KeySource::Secret(_)) {
            (token.verify_hmac()?, None)
        } else {
            let (signed, published) = Box::pin(self.keys.verify(request, token)).await?;
            (signed.identity, Some((signed.key, RefCell::new(Rc::downgrade(&published)))))
        };
        let verified = Verified::token(Rc::clone(&identity));
        Ok(VerifiedToken { identity, verified, signer, counted: Cell::new(USUAL_DERIVED_BYTES) })
    }

    /// For a log line about a request that was already let in.
    pub(super) fn recall(&self, text: &str) -> Option<Rc<Verified>> {
        self.cache.get(text).map(|token| Rc::clone(&token.verified))
    }

    /// Tells the cache when more has been worked out from a token than it has counted.
    pub(super) fn recount(&self, text: &str, token: &Rc<VerifiedToken>) {
        let derived = token.verified.derived_bytes();
        if derived > token.counted.get() {
            token.counted.set(derived);
            self.cache.insert(text, Rc::clone(token), token.weight(text));
        }
    }

    async fn key_is_published(&self, request: &Request<'_>, token: &VerifiedToken) -> Result<bool, Refusal> {
        let Some((key, last_seen)) = &token.signer else { return Ok(true) };
        let Some(issuer) = request.settings.issuers.get(token.identity.issuer_index) else {
            return Ok(false);
        };
        let published = self.keys.current(request, issuer).await?;
        if last_seen.borrow().as_ptr() != Rc::as_ptr(&published) {
            if !published.set.contains(key) {
                return Ok(false);
            }
            last_seen.replace(Rc::downgrade(&published));
        }
        Ok(true)
    }
}

impl VerifiedToken {
    /// The claims' text is no longer than the token, and a first introduction is made from that text.
    /// Each name costs an allocation on top.
    fn weight(&self, text: &str) -> usize {
        let Identity { roles, permissions, flags, scope, .. } = &*self.identity;
        let names = roles.len() + permissions.len() + flags.len() + scope.len();
        FIXED_BYTES + self.counted.get() + 2 * text.len() + names * 40
    }
}
