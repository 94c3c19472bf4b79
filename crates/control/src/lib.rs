//! The control plane: the one writer in front of KV.
//!
//! [`serve`] answers an admin call, [`sign_out`] stores a provider's logout, and [`catch_up`] makes KV match the
//! database. They do their I/O and read the clock through a [`Platform`], and no two of them may run at once.
//!
//! Each module uses only those in the groups before its own.

// What is asked, and what the runtime provides.
pub mod api_key;
mod call;
mod endpoint;
mod json;
mod kv_key;
mod operation;
mod platform;
mod problem;

// The database.
mod history;
mod ledger;
mod trail;

// KV, kept in step with it.
mod edits;
mod mirror;
mod sync;
mod tenant_changes;
mod values;

// One call, from its operator's check to its answer.
mod admitted;
mod endpoints;
mod operator;
mod serve;
mod sign_outs;

pub use call::{Call, Context, IssuerTimes, Operator};
pub use endpoint::Endpoint;
pub use endpoints::status::without_control;
pub use kv_key::{API_KEY_PREFIX, KEY_STAMP_KEY, SHADOW_KEY};
pub use operation::Operation;
pub use platform::{Database, Platform, Write};
pub use problem::{Kind, Problem};
pub use serve::{serve, serve_with};
pub use sign_outs::sign_out;
pub use sync::catch_up;
