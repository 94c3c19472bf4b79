//! Sends a `Cleared` request to its origin.

mod assertion;
mod credentials;
pub(crate) mod forward;
mod identity_headers;
