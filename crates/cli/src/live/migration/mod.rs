//! One-time backfills of tenants' custom roles.
//!
//! [`record::migrate`] is pure: a mapping and a stored record in, the new record and what changed out.
//! [`export`] has records in files, [`live`] has them at a gate, and [`run`] goes through them.

mod export;
mod live;
mod mapping;
mod record;
mod report;
mod run;

pub(crate) use run::MigrationArgs;
