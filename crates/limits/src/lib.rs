//! Counts requests towards a rate limit that many isolates share.
//!
//! One [`Ledger`] for each caller, kept by a Durable Object, knows what the last window has used. Each isolate has
//! [`Counters`], which ask it. For a large limit the ledger also leases requests ahead, so that most wait for
//! nothing. A lease counts in full until its isolate reports what it used, so a lost one can only refuse too much.
//!
//! Nothing here does I/O or reads a clock. Times are in milliseconds, and no two clocks are compared.

mod counter;
mod counters;
mod ledger;
mod message;

pub use counter::{Outcome, Receipt, Step};
pub use counters::Counters;
pub use ledger::Ledger;
pub use message::{Ask, Quota, Reply};
