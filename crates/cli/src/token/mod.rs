//! Tokens and keys, made and checked outside the Worker.

mod advice;
mod inspect;
pub(crate) mod jwk;
pub(crate) mod key_set;
mod mint;

pub(crate) use inspect::{Inspection, identify};
pub(crate) use mint::Draft;
