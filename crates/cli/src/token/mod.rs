//! Tokens and keys, made and checked outside the Worker.

pub(crate) mod advice;
pub(crate) mod jwk;
pub(crate) mod key_set;
