//! The policy language, compiler and decision engine of edgegate.
//!
//! `compile` turns a policy file into a [`Table`], and [`Table::decide`] answers one request.
//! Nothing here does I/O or reads a clock.

mod caller;
mod capabilities;
mod code;
#[cfg(feature = "compile")]
pub mod compile;
mod decide;
mod evaluation;
pub mod format;
mod maintenance;
mod matching;
mod pattern;
mod permission;
mod query;
mod readings;
mod revocation;
mod role;
mod state;
mod table;
mod target;
mod tenant;
pub mod text;
mod timestamp;
pub mod tools;
mod tree;

pub use caller::{Caller, Claims};
pub use capabilities::Capabilities;
pub use code::Code;
pub use decide::{Denial, Permit, Reason, Request};
pub use evaluation::{Decision, Evaluation, Facts};
pub use maintenance::{Maintenance, Window};
pub use matching::{Match, Matches};
pub use pattern::{METHODS, Part, Pattern, PatternError};
pub use permission::{Catalogue, PermissionId, PermissionSet};
pub use revocation::{Credential, Revocation, RevocationEntry, SignOut};
pub use state::{State, StateData, StateRecord};
pub use table::{Route, Table};
pub use target::{OWN_SEGMENT, Target, TargetError};
pub use tenant::{CustomRole, TenantRecord};
pub use timestamp::Timestamp;
