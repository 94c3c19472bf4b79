//! What an isolate and the ledger say to each other.

use serde::{Deserialize, Serialize};

/// Below this, each request is counted by itself, so the limit is exact.
const LEASED_FROM_REQUESTS: u64 = 1_000;
/// A shorter lease would be over before it arrived.
const MIN_LEASE_MS: u64 = 100;
/// A lowered limit waits this long for the leases under the old one.
const MAX_LEASE_MS: u64 = 5_000;

/// At most `requests` in any stretch of `seconds`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Quota {
    pub requests: u64,
    pub seconds: u64,
}

impl Quota {
    pub(crate) fn window_ms(self) -> u64 {
        self.seconds.saturating_mul(1_000)
    }

    /// Requests this close in time leave the window together.
    pub(crate) fn slot_ms(self) -> u64 {
        (self.window_ms() / 50).max(1)
    }

    pub(crate) fn lease_ms(self) -> u64 {
        self.slot_ms().min(MAX_LEASE_MS)
    }

    pub(crate) fn is_leased(self) -> bool {
        self.requests >= LEASED_FROM_REQUESTS && self.lease_ms() >= MIN_LEASE_MS
    }

    /// The most that may be leased and not reported on. A request counts for 4% longer than the window at
    /// worst, so traffic at 90% of the limit takes up 93.6% of it, and this fits beside that.
    pub(crate) fn most_unreported(self) -> u64 {
        self.requests / 100 * 6
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Ask {
    pub(crate) quota: Quota,
    /// By the isolate's clock, from which its lease runs.
    pub(crate) sent_at: u64,
    /// Whether a request is waiting to be counted.
    pub(crate) waiting: bool,
    /// How many more to lease.
    pub(crate) ahead: u64,
    /// Leases that are over, each with how much of it was used.
    pub(crate) reports: Vec<(u64, u64)>,
    /// When a request was counted that another limit then refused.
    pub(crate) refund: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Reply {
    /// When the waiting request was counted, by the ledger's clock. `None` if it was not.
    pub(crate) counted_at: Option<u64>,
    /// Its id, and its number of requests.
    pub(crate) lease: Option<(u64, u64)>,
    /// How long until there is room again. Zero if there is some now.
    pub(crate) full_for: u64,
    /// How long asking again is of no use. It is shorter where a report could make room sooner.
    pub(crate) quiet_for: u64,
}
