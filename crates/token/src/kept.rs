//! Claims that the gate has verified and then keeps under its own seal, in the place of a token.

use std::rc::Rc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::addresses::{OTHER_PLACES, Verdict, is_mark};
use crate::claims::{self, Source};
use crate::settings::filled;
use crate::{Identity, Issuer, Issuers, TokenError};

/// Claims up to this size are kept whole.
const WHOLE_BYTES: usize = 2_048;
/// In larger ones, so is each value up to this size.
const SMALL_VALUE_BYTES: usize = 384;
/// What a renewal does not change, and so need not repeat.
const OF_THE_SESSION: [&str; 3] = ["sid", "acr", "auth_time"];

/// What an ID token said of the user and the sign-in. An access token often says none of it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct SignInFacts(Map<String, Value>);

/// A session's claims. Only a value that the gate sealed itself may be read back into this.
#[derive(Debug, Serialize, Deserialize)]
pub struct KeptClaims {
    claims: Value,
    #[serde(default)]
    pub sign_in: SignInFacts,
    /// It stands for the token's `exp`.
    pub expires_at: i64,
}

impl SignInFacts {
    pub fn of(id_token: &Identity) -> Self {
        let Value::Object(mut claims) = id_token.parsed_claims() else { return Self::default() };
        let places = &id_token.rules.addresses;
        claims.retain(|name, _| {
            OF_THE_SESSION.iter().chain(&OTHER_PLACES).chain(&["hd"]).any(|known| known == name)
                || is_mark(name)
                || places.all.iter().chain(&places.marks).any(|place| place.first() == name)
        });
        Self(claims)
    }

    /// With what a renewal's ID token says.
    #[must_use]
    pub fn renewed(mut self, mut newer: Self) -> Self {
        for name in OF_THE_SESSION {
            if let Some(value) = self.0.remove(name) {
                newer.0.entry(name).or_insert(value);
            }
        }
        newer
    }

    pub fn subject(&self) -> Option<&str> {
        self.0.get("sub").and_then(filled)
    }

    /// An address that the ID token marks unverified, and that `identity` asserts with no such mark.
    pub fn denied_address(&self, identity: &Identity) -> Option<String> {
        let (facts, own_claims) = (Value::Object(self.0.clone()), identity.parsed_claims());
        let (theirs, own) =
            (identity.rules.addresses.read(&facts), identity.rules.addresses.read(&own_claims));
        let is_asserted = |address: &str| mentions(&own_claims, &|text| text.eq_ignore_ascii_case(address));
        theirs.unverified.into_iter().find(|it| is_asserted(it) && !own.is_unverified(it)).map(String::from)
    }

    /// `identity`, with what it leaves out filled in. The two must come from one sign-in.
    pub fn complete(&self, identity: &Identity, issuer: &Issuer, now: i64) -> Rc<Identity> {
        let facts = Value::Object(self.0.clone());
        let mut told = identity.clone();
        claims::read_session(&facts, issuer, now, &mut told);
        let mut whole = identity.clone();
        // A provider's sign-out names the `sid` and `sub` of the ID token.
        whole.sid = told.sid.or(whole.sid);
        whole.provider_subject = self.subject().map(String::from).or(whole.provider_subject);
        whole.acr = whole.acr.or(told.acr);
        whole.auth_time = whole.auth_time.or(told.auth_time);

        let places = &issuer.claims.rules.addresses;
        let own_claims = identity.parsed_claims();
        let (own, theirs) = (places.read(&own_claims), places.read(&facts));
        if let Some((address, verdict)) = theirs.main
            && !own.is_unverified(address)
            && own.main.is_none_or(|(own, own_verdict)| {
                own.eq_ignore_ascii_case(address)
                    && own_verdict == Verdict::Unknown
                    && verdict != Verdict::Unknown
            })
        {
            claims::read_membership(&facts, &theirs, issuer, &mut whole);
        }
        whole.addresses.extend(places.asserted(&facts));
        whole.addresses.sort_unstable();
        whole.addresses.dedup();
        Rc::new(whole)
    }
}

impl KeptClaims {
    pub fn of(identity: &Identity, sign_in: SignInFacts) -> Self {
        let mut claims = identity.parsed_claims();
        if let (Some(address), Value::Object(claims)) = (sign_in.denied_address(identity), &mut claims) {
            claims.insert("email".into(), address.into());
            claims.insert("email_verified".into(), false.into());
        }
        Self { claims, sign_in, expires_at: identity.expires_at }
    }

    /// The claims of a token that the gate verified earlier. Nothing is checked here, and they have expired.
    pub fn of_verified_token(token: &str, sign_in: SignInFacts) -> Option<Self> {
        Some(Self { claims: crate::token::peek(token)?, sign_in, expires_at: 0 })
    }

    /// The seconds for which the provider issued the token.
    pub fn lifetime(&self) -> Option<i64> {
        let time = |name| self.claims.get(name).and_then(Value::as_i64);
        Some(time("exp")?.saturating_sub(time("iat")?))
    }

    /// Makes large claims small. Of long lists, only the names remain that the issuer's settings use
    /// or that `in_policy` picks.
    pub fn condense(&mut self, identity: &Identity, issuer: &Issuer, in_policy: impl Fn(&str) -> bool) {
        if size(&self.claims) <= WHOLE_BYTES {
            return;
        }
        let matters = |name: &str| {
            in_policy(name)
                || issuer.claims.uses(name)
                || issuer.audiences.iter().any(|audience| audience == name)
                || identity.tenant.as_deref() == Some(name)
                || identity.addresses.iter().any(|address| address.eq_ignore_ascii_case(name))
        };
        if let Value::Object(claims) = &mut self.claims {
            claims.retain(|name, value| thin(value, &matters) || matters(name));
        }
    }

    /// Reads the claims under today's settings, as a token's are read. The time is left to the caller.
    pub fn identity(&self, issuers: &Issuers, now: i64) -> Result<Rc<Identity>, TokenError> {
        let issuer = issuers.of_claims(&self.claims)?;
        let json = serde_json::to_vec(&self.claims).unwrap_or_default();
        let identity = claims::read(&self.claims, json, issuer, Source::Kept(self.expires_at), now)?;
        Ok(self.sign_in.complete(&identity, issuer, now))
    }
}

fn size(value: &Value) -> usize {
    value.to_string().len()
}

/// Drops from a large value what does not matter, and says whether it is worth keeping.
fn thin(value: &mut Value, matters: &dyn Fn(&str) -> bool) -> bool {
    if size(value) <= SMALL_VALUE_BYTES {
        return true;
    }
    match value {
        Value::Array(items) => items.retain_mut(|item| thin(item, matters) && mentions(item, matters)),
        Value::Object(members) => members
            .retain(|name, member| (thin(member, matters) && mentions(member, matters)) || matters(name)),
        _ => return mentions(value, matters),
    }
    true
}

fn mentions(value: &Value, matters: &dyn Fn(&str) -> bool) -> bool {
    match value {
        Value::String(text) => matters(text),
        Value::Array(items) => items.iter().any(|item| mentions(item, matters)),
        Value::Object(members) => {
            members.iter().any(|(name, member)| matters(name) || mentions(member, matters))
        }
        _ => matters(&value.to_string()),
    }
}
