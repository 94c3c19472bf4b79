//! What each admin endpoint does, once its operator is admitted.

pub(crate) mod audit;
pub(crate) mod keys;
pub(crate) mod policies;
pub(crate) mod revocations;
pub(crate) mod role_builder;
pub(crate) mod status;
pub(crate) mod tenants;
pub(crate) mod windows;
