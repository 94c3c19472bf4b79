//! The names of the KV keys.

/// The KV key of a candidate table. It is read only while `state` says that there is one.
pub const SHADOW_KEY: &str = "shadow";
/// The KV key of the secret that API keys are stamped with.
pub const KEY_STAMP_KEY: &str = "key_stamp";
/// An API key's record is under this and its id.
pub const API_KEY_PREFIX: &str = "key/";
pub(crate) const POLICY_KEY: &str = "policy";
pub(crate) const STATE_KEY: &str = "state";
pub(crate) const TENANT_PREFIX: &str = "tenant/";

const MAX_BYTES: usize = 512;

pub(crate) fn of_api_key(id: &str) -> String {
    [API_KEY_PREFIX, id].concat()
}

/// `None` for an id that is too long to have a record.
pub(crate) fn of_tenant(id: &str) -> Option<String> {
    Some([TENANT_PREFIX, id].concat()).filter(|key| key.len() <= MAX_BYTES)
}
