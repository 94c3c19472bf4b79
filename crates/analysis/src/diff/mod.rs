//! Compares two tables by what they decide.
//!
//! An answer can change for three reasons: a caller holds something else (`holdings`, `members`), other rules apply
//! to the request (`requests`), or a setting, limit, action or tool changed (`settings`, `terms`, `tools`).
//! For each, this module picks callers and requests that stand for all others, and both tables decide them.

mod causes;
mod classes;
mod conditions;
mod demand;
mod direction;
mod holdings;
mod members;
mod readings;
mod report;
mod requests;
mod rules;
mod settings;
mod situations;
mod terms;
mod tools;
mod unlisted;
mod witness;

use edgegate_policy::Table;

pub use classes::TooComplex;
use holdings::Holdings;
pub use report::Report;

/// Needs no source for either table.
pub fn compare(old: &Table, new: &Table) -> Result<Report, TooComplex> {
    let holdings = Holdings::new([old, new]);
    let mut report = Report::new(old.revision(), new.revision());
    holdings.report(&mut report);
    settings::report(&holdings, &mut report);
    members::report([old, new], &mut report);
    terms::report([old, new], &mut report);
    tools::report(&holdings, &mut report);
    requests::report(&holdings, &mut report)?;
    Ok(report)
}
