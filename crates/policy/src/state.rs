//! The `state` value in KV: maintenance windows, revocations, sign-outs, and which tenants have changed.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::format::{self, FORMAT, FormatError, ensure, is_default};
use crate::maintenance::{AppWindow, Maintenance, Scheduled, Window};
use crate::revocation::{Credential, Revocation, RevocationEntry, Revoked, SignOut};
use crate::tenant_changes::TenantChanges;

/// The windows, and the revocations by `jti` or subject, of a `state` that has nothing else. [`StateData`] reads any.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct StateRecord {
    pub format: u32,
    #[serde(default)]
    pub maintenance: Vec<Window>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub revocations: Vec<Revocation>,
    /// Set while the KV key `shadow` holds a candidate table. Any value will do, so that none can spoil the rest.
    #[serde(default, skip_serializing_if = "is_default")]
    pub shadow: Option<Value>,
}

impl Default for StateRecord {
    fn default() -> Self {
        Self { format: FORMAT, maintenance: Vec::new(), revocations: Vec::new(), shadow: None }
    }
}

impl StateRecord {
    pub const MAX_BYTES: usize = 4 << 20;
    pub const MAX_WINDOWS: usize = 100;
    pub const MAX_REVOCATIONS: usize = 10_000;

    /// Checks the shape alone; [`State::new`] checks the rest.
    pub fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        format::read(bytes, Self::MAX_BYTES, |record: &Self| record.format)
    }
}

/// `state`, as stored.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct StateData {
    pub format: u32,
    #[serde(default)]
    pub maintenance: Vec<AppWindow>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub revocations: Vec<RevocationEntry>,
    /// Set while the KV key `shadow` holds a candidate table. Any value will do, so that none can spoil the rest.
    #[serde(default, skip_serializing_if = "is_default")]
    pub shadow: Option<Value>,
    /// They have room of their own, and so never crowd out a revocation.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sign_outs: Vec<SignOut>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub tenant_changes: TenantChanges,
}

impl Default for StateData {
    fn default() -> Self {
        StateRecord::default().into()
    }
}

impl From<StateRecord> for StateData {
    fn from(StateRecord { format, maintenance, revocations, shadow }: StateRecord) -> Self {
        let maintenance = maintenance.into_iter().map(Into::into).collect();
        let revocations = revocations.into_iter().map(Into::into).collect();
        Self {
            format,
            maintenance,
            revocations,
            shadow,
            sign_outs: Vec::new(),
            tenant_changes: TenantChanges::default(),
        }
    }
}

impl StateData {
    /// On top of [`StateRecord::MAX_BYTES`].
    pub const MAX_SIGN_OUT_BYTES: usize = 2 << 20;

    /// Checks the shape alone; [`State::from_data`] checks the rest.
    pub fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        let limit = StateRecord::MAX_BYTES;
        let read = format::read(bytes, limit + Self::MAX_SIGN_OUT_BYTES, |data: &Self| data.format);
        let of_sign_outs = read.as_ref().map_or(0, Self::sign_out_bytes);
        if bytes.len() > limit + of_sign_outs { Err(FormatError::TooLarge { limit }) } else { read }
    }

    /// No less than the sign-outs take as JSON.
    pub fn sign_out_bytes(&self) -> usize {
        self.sign_outs.iter().map(SignOut::stored_bytes).sum()
    }
}

/// `state`, validated and indexed. The default is that of an absent key.
#[derive(Debug, Default)]
pub struct State {
    scheduled: Vec<Scheduled>,
    revoked: Revoked,
    /// The fingerprints of the records that admin calls have written, by tenant.
    changed_tenants: FxHashMap<String, u64>,
    any_tenant_until: i64,
    shadow: Option<Value>,
}

impl State {
    pub fn from_json(bytes: &[u8]) -> Result<Self, FormatError> {
        Self::from_data(StateData::from_json(bytes)?)
    }

    pub fn new(record: StateRecord) -> Result<Self, FormatError> {
        Self::from_data(record.into())
    }

    pub fn from_data(data: StateData) -> Result<Self, FormatError> {
        for (what, count, limit) in [
            ("maintenance windows", data.maintenance.len(), StateRecord::MAX_WINDOWS),
            ("revocations", data.revocations.len(), StateRecord::MAX_REVOCATIONS),
        ] {
            ensure(count <= limit, || format!("it has {count} {what}, more than the limit of {limit}"))?;
        }
        let scheduled = data.maintenance.into_iter().map(Scheduled::new).collect::<Result<_, _>>();
        Ok(Self {
            scheduled: scheduled.map_err(FormatError::Invalid)?,
            revoked: Revoked::new(data.revocations, data.sign_outs).map_err(FormatError::Invalid)?,
            changed_tenants: data
                .tenant_changes
                .recent
                .into_iter()
                .map(|it| (it.id, it.fingerprint))
                .collect(),
            any_tenant_until: data.tenant_changes.any_until,
            shadow: data.shadow,
        })
    }

    /// `now` is in seconds since 1970.
    pub fn maintenance(&self, now: i64) -> Maintenance<'_> {
        Maintenance::new(&self.scheduled, now)
    }

    pub fn windows(&self) -> impl Iterator<Item = &Window> {
        self.app_windows().map(|window| &window.base)
    }

    /// The same windows, with the apps that they name.
    pub fn app_windows(&self) -> impl Iterator<Item = &AppWindow> {
        self.scheduled.iter().map(|entry| &entry.window)
    }

    /// Blocks count, and sign-outs do not.
    pub fn revocation_count(&self) -> usize {
        self.revoked.revocation_count()
    }

    /// What `state` says of the shadow table, if there is one.
    pub fn shadow(&self) -> Option<&Value> {
        self.shadow.as_ref()
    }

    /// Whether an admin call may have changed a tenant's record, of which a copy has this [`crate::fingerprint`].
    pub fn outdates_tenant(&self, id: &str, fingerprint: Option<u64>, now: i64) -> bool {
        now < self.any_tenant_until || self.changed_tenants.get(id).is_some_and(|&it| Some(it) != fingerprint)
    }

    /// Whether a revocation, a block or a sign-out covers it.
    pub fn refuses(&self, credential: &Credential<'_>) -> bool {
        self.revoked.revokes(credential) || self.revoked.has_signed_out(credential)
    }

    /// Whether a sign-out at the provider covers it.
    pub fn has_signed_out(&self, credential: &Credential<'_>) -> bool {
        self.revoked.has_signed_out(credential)
    }

    /// Whether this person is shut out, whenever their credential was issued.
    pub fn blocks(&self, issuer: &str, subject: &str, addresses: &[String]) -> bool {
        let newest = Credential { addresses, issued_at: Some(i64::MAX), ..Credential::new(issuer, subject) };
        self.revoked.revokes(&newest)
    }

    /// [`Self::refuses`], for a token with no address and no `sid`.
    pub fn revokes(&self, issuer: &str, subject: &str, jti: Option<&str>, issued_at: Option<i64>) -> bool {
        self.refuses(&Credential { jti, issued_at, ..Credential::new(issuer, subject) })
    }
}
