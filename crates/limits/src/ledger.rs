//! One caller's count under one limit: a sliding window.

use serde::{Deserialize, Serialize};

use crate::message::{Ask, Quota, Reply};

/// Bounds the stored value. Past it, requests are counted one by one.
const MAX_LEASES: usize = 1_000;
/// After this long, an isolate is not expected to report on a lease any more.
const REPORT_WITHIN_MS: u64 = 60_000;

/// It is stored between calls. The default has counted nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub struct Ledger {
    /// The oldest first, like the leases.
    slots: Vec<Slot>,
    leases: Vec<Lease>,
    last_id: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
struct Slot {
    /// None of its requests was later than this.
    at: u64,
    count: u64,
    /// How many of them are from leases that were never reported on.
    lost: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
struct Lease {
    id: u64,
    until: u64,
    count: u64,
}

impl Ledger {
    pub fn answer(&mut self, ask: &Ask, now: u64) -> Reply {
        let quota = ask.quota;
        self.take_reports(ask, now);
        self.forget_the_past(quota, now);

        let leased: u64 = self.leases.iter().map(|lease| lease.count).sum();
        let mut taken = leased + self.slots.iter().map(|slot| slot.count).sum::<u64>();
        let mut reply = Reply::default();
        if ask.waiting && taken < quota.requests {
            self.add(quota, Slot { at: now, count: 1, lost: 0 });
            reply.counted_at = Some(now);
            taken += 1;
        }

        let unreported = leased + self.slots.iter().map(|slot| slot.lost).sum::<u64>();
        let room =
            quota.requests.saturating_sub(taken).min(quota.most_unreported().saturating_sub(unreported));
        // No one isolate takes all that may be leased.
        let count = ask.ahead.min(room).min(quota.most_unreported() / 2);
        if count > 0 && quota.is_leased() && self.leases.len() < MAX_LEASES {
            // From the time too, so that a ledger made anew repeats no id.
            self.last_id = (self.last_id + 1).max(now.saturating_mul(1_000));
            self.leases.push(Lease { id: self.last_id, until: now + quota.lease_ms(), count });
            reply.lease = Some((self.last_id, count));
            taken += count;
        }

        if let Some(excess) = taken.checked_sub(quota.requests) {
            reply.full_for =
                self.room_at(quota, excess).map_or(quota.window_ms(), |at| at.saturating_sub(now));
            let may_be_reported = self.leases.iter().any(|lease| now < lease.until + 2 * quota.lease_ms());
            reply.quiet_for =
                if may_be_reported { reply.full_for.min(quota.lease_ms()) } else { reply.full_for };
        }
        reply
    }

    /// From when nothing in it counts, so that it can be deleted. `ask` is the latest that it answered.
    pub fn expires_at(&self, ask: &Ask) -> u64 {
        let times = self.slots.iter().map(|slot| slot.at).chain(self.leases.iter().map(|lease| lease.until));
        times.max().map_or(0, |latest| latest + ask.quota.window_ms())
    }

    fn take_reports(&mut self, ask: &Ask, now: u64) {
        for &(id, used) in &ask.reports {
            if let Some(position) = self.leases.iter().position(|lease| lease.id == id) {
                let lease = self.leases.remove(position);
                self.add(ask.quota, Slot { at: lease.until.min(now), count: used, lost: 0 });
            }
        }
        let slot_ms = ask.quota.slot_ms();
        if let Some(slot) =
            self.slots.iter_mut().find(|slot| Some(slot.at / slot_ms) == ask.refund.map(|at| at / slot_ms))
        {
            slot.count = slot.count.saturating_sub(1);
        }
    }

    fn forget_the_past(&mut self, quota: Quota, now: u64) {
        let patience = quota.window_ms().min(REPORT_WITHIN_MS);
        let overdue: Vec<Lease> = self.leases.extract_if(.., |lease| lease.until + patience <= now).collect();
        for Lease { until, count, .. } in overdue {
            self.add(quota, Slot { at: until, count, lost: count });
        }
        self.slots.retain(|slot| slot.count > 0 && now < slot.at + quota.window_ms());
    }

    fn add(&mut self, quota: Quota, new: Slot) {
        let number = |slot: &Slot| slot.at / quota.slot_ms();
        let position = self.slots.partition_point(|slot| number(slot) < number(&new));
        match self.slots.get_mut(position).filter(|slot| number(slot) == number(&new)) {
            Some(slot) => {
                *slot = Slot {
                    at: slot.at.max(new.at),
                    count: slot.count + new.count,
                    lost: slot.lost + new.lost,
                }
            }
            None => self.slots.insert(position, new),
        }
    }

    /// When more than `excess` requests will have left the window. Never, for a limit of zero.
    fn room_at(&self, quota: Quota, excess: u64) -> Option<u64> {
        let (mut slots, mut leases) = (self.slots.iter().peekable(), self.leases.iter().peekable());
        let mut gone = 0;
        loop {
            let lease = leases.next_if(|lease| slots.peek().is_none_or(|slot| lease.until < slot.at));
            let (at, count) = match lease {
                Some(lease) => (lease.until, lease.count),
                None => slots.next().map(|slot| (slot.at, slot.count))?,
            };
            gone += count;
            if gone > excess {
                return Some(at + quota.window_ms());
            }
        }
    }
}
