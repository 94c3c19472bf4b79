//! One-time backfills of tenants' custom roles.
//!
//! [`migrate`] is pure: a mapping and a stored record in, the new record and what changed out.
//! Where records come from is the caller's business; [`export`] has them in files, and [`live`] at a gate.

pub(crate) mod export;
pub(crate) mod live;
mod mapping;
mod record;
mod report;

pub(crate) use mapping::Mapping;
pub(crate) use record::{RecordReport, migrate};
pub(crate) use report::Report;
