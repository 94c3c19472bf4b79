//! An admin request as the Worker hands it over.

use edgegate_policy::{Credential, RevocationEntry};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::api_key::{Proof, SUBJECT_PREFIX};

/// All of a request but its body. The Worker has verified the token and applied the cross-site rule.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Call {
    pub method: String,
    /// The decoded segments after `/.edgegate/admin`.
    pub path: Vec<String>,
    pub query: String,
    pub request_id: String,
    pub trace_id: Option<String>,
    pub operator: Operator,
    pub issuers: Vec<IssuerTimes>,
    pub refresh_seconds: u32,
}

/// What the caller's token says.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Operator {
    pub issuer: String,
    pub subject: String,
    pub tenant: Option<String>,
    pub jti: Option<String>,
    pub issued_at: Option<i64>,
    pub roles: Vec<String>,
    pub permissions: Vec<String>,
    pub scope: Vec<String>,
}

/// What revocations need to know of a trusted issuer, in seconds.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct IssuerTimes {
    pub name: String,
    pub leeway: i64,
    pub max_lifetime: Option<i64>,
}

/// What the Worker knows beyond a [`Call`]. Later versions add fields, so start from the default.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Context {
    /// The operator's address, for the audit trail.
    pub email: Option<String>,
    /// Every address that their token asserts, verified or not.
    pub addresses: Vec<String>,
    pub sid: Option<String>,
    /// When the gate began their session, if it did.
    pub signed_in_at: Option<i64>,
    /// The API key that they came with, if they did.
    pub key: Option<Proof>,

    // What `[members]` and guards read, as in `edgegate_policy::Profile` and `Facts`.
    pub member_email: Option<String>,
    pub domain_counts: bool,
    pub flags: Vec<String>,
    pub acr: Option<String>,
    pub auth_time: Option<i64>,
    pub claims: Value,
    pub address: Option<String>,
    pub country: Option<String>,

    /// The gate has no `LIMITER` binding, so a route with a rate limit would answer 503.
    pub lacks_limiter: bool,
    /// `TENANT_REFRESH_SECONDS`.
    pub tenant_refresh_seconds: u32,
    /// The names in `APPS`.
    pub apps: Vec<String>,
}

impl Call {
    /// KV's own minute, then the longest that an isolate uses its copy.
    pub(crate) fn spread_seconds(&self) -> u64 {
        60 + 2 * u64::from(self.refresh_seconds)
    }

    /// The trusted issuers whose tokens the entry covers.
    pub(crate) fn issuers_of<'a>(
        &'a self,
        entry: &'a RevocationEntry,
    ) -> impl Iterator<Item = &'a IssuerTimes> {
        self.issuers.iter().filter(|issuer| entry.issuer.as_ref().is_none_or(|only| *only == issuer.name))
    }

    /// When the last token that it covers has expired. That is known only if each issuer has a `max_lifetime`.
    /// The leeway counts twice: a token may be dated that far ahead, and is accepted for that long past its end.
    pub(crate) fn lapses_at(&self, entry: &RevocationEntry) -> Option<i64> {
        if entry.subject.as_ref().is_some_and(|subject| subject.starts_with(SUBJECT_PREFIX)) {
            // An API key has no longest life.
            return None;
        }
        let mut longest = None;
        for issuer in self.issuers_of(entry) {
            longest = longest.max(Some(issuer.max_lifetime? + 2 * issuer.leeway));
        }
        Some(entry.revoked_at.as_ref()?.unix() + longest?)
    }

    pub(crate) fn has_lapsed(&self, entry: &RevocationEntry, now: i64) -> bool {
        self.lapses_at(entry).is_some_and(|end| end <= now)
    }
}

impl Operator {
    pub(crate) fn credential<'a>(&'a self, context: &'a Context) -> Credential<'a> {
        let mut credential = Credential::new(&self.issuer, &self.subject);
        (credential.jti, credential.issued_at) = (self.jti.as_deref(), self.issued_at);
        (credential.addresses, credential.sid) = (&context.addresses, context.sid.as_deref());
        credential.signed_in_at = context.signed_in_at;
        credential
    }
}
