//! Browser sessions: the gate as an OpenID Connect client that keeps nothing but cookies.

pub(crate) mod client;
pub(crate) mod jar;
pub(crate) mod renewal;
