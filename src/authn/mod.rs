//! From a credential to a `Principal`: someone who is verified and not revoked.

pub(crate) mod authenticator;
pub(crate) mod browser;
pub(crate) mod principal;
pub(crate) mod tokens;
pub(crate) mod verified;
