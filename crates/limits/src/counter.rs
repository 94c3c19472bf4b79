//! What one isolate knows of one caller's count.

use crate::message::{Ask, Quota, Reply};

/// After a failed call, the ledger is left alone for this long.
const PAUSE_MS: u64 = 1_000;
/// With fewer requests than this in a lease's time, leasing saves no call.
const WORTH_LEASING: f64 = 3.0;
/// Leases overlap by half, so each needs a little over half of the requests in its time.
const SHARE_LEASED: f64 = 0.6;

/// What to do with a request.
#[derive(Debug)]
pub enum Step {
    /// It is settled. The `Ask`, if any, is to be sent without waiting for the reply.
    Done(Outcome, Option<Ask>),
    /// Send this, and wait for the reply.
    Wait(Ask),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Allowed(Receipt),
    Refused {
        retry_after_ms: u64,
    },
    /// The ledger cannot be reached.
    Uncounted,
}

/// How a request was counted, for taking it back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receipt {
    Leased { id: u64 },
    Counted { at: u64 },
}

#[derive(Debug)]
struct Lease {
    id: u64,
    count: u64,
    used: u64,
    until: u64,
    /// The next one has been asked for.
    renewed: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Counter {
    quota: Quota,
    /// The oldest first. Each stays until it is reported on.
    leases: Vec<Lease>,
    /// About how many requests came in the last lease's time, as of `seen_at`.
    recent: f64,
    seen_at: u64,
    /// Until then, a call that asks for a lease may be under way.
    leasing_until: u64,
    full_until: u64,
    quiet_until: u64,
    paused_until: u64,
}

impl Counter {
    /// Whether it says anything that a new one would not.
    pub(crate) fn matters(&self, now: u64) -> bool {
        self.quota.is_leased() || now < self.quiet_until.max(self.paused_until)
    }

    /// How long to wait, if a request would be refused with no call.
    pub(crate) fn refuses(&self, quota: Quota, now: u64) -> Option<u64> {
        let has_stock = self.leases.iter().any(|lease| lease.is_open(now));
        (quota == self.quota && now < self.quiet_until && !has_stock)
            .then(|| self.full_until.saturating_sub(now))
    }

    pub(crate) fn take(&mut self, quota: Quota, now: u64) -> Step {
        if quota != self.quota {
            (self.quota, self.quiet_until) = (quota, 0);
            self.leases.iter_mut().for_each(|lease| lease.until = 0);
        }
        let elapsed = now.saturating_sub(self.seen_at) as f64 / quota.lease_ms() as f64;
        (self.recent, self.seen_at) = (self.recent / (1.0 + elapsed) + 1.0, now);

        if let Some(receipt) = self.spend(now) {
            return Step::Done(Outcome::Allowed(receipt), self.renewal(now));
        }
        if let Some(retry_after_ms) = self.refuses(quota, now) {
            return Step::Done(Outcome::Refused { retry_after_ms }, None);
        }
        if now < self.paused_until {
            return Step::Done(Outcome::Uncounted, None);
        }
        Step::Wait(Ask { waiting: true, ..self.ask(now) })
    }

    /// For an `Ask` that no request waits on, the outcome means nothing.
    pub(crate) fn hear(&mut self, ask: &Ask, reply: Option<Reply>, now: u64) -> Outcome {
        if self.quota == Quota::default() {
            self.quota = ask.quota;
        }
        if ask.ahead > 0 {
            self.leasing_until = 0;
        }
        match reply {
            None => self.paused_until = now + PAUSE_MS,
            Some(reply) if ask.quota == self.quota => {
                // From when it was asked for, so it ends no later here than the ledger assumes.
                let until = ask.sent_at + ask.quota.lease_ms();
                self.leases.extend(reply.lease.map(|(id, count)| Lease {
                    id,
                    count,
                    used: 0,
                    until,
                    renewed: false,
                }));
                // Replies can overtake each other, so only a refund lifts a refusal.
                if reply.quiet_for > 0 || ask.refund.is_some() {
                    self.full_until = now + reply.full_for;
                    self.quiet_until = ask.sent_at + reply.quiet_for;
                }
            }
            Some(_) => {}
        }
        let counted = reply.and_then(|reply| reply.counted_at).map(|at| Receipt::Counted { at });
        // A lease may have come in while this request was waiting.
        match (counted.or_else(|| ask.waiting.then(|| self.spend(now))?), reply) {
            (Some(receipt), _) => Outcome::Allowed(receipt),
            (None, Some(reply)) => Outcome::Refused { retry_after_ms: reply.full_for },
            (None, None) => Outcome::Uncounted,
        }
    }

    pub(crate) fn give_back(&mut self, quota: Quota, receipt: Receipt, now: u64) -> Option<Ask> {
        match receipt {
            Receipt::Counted { at } => Some(Ask { quota, sent_at: now, refund: Some(at), ..Ask::default() }),
            Receipt::Leased { id } => {
                let lease = self.leases.iter_mut().find(|lease| lease.id == id)?;
                lease.used = lease.used.saturating_sub(1);
                None
            }
        }
    }

    fn spend(&mut self, now: u64) -> Option<Receipt> {
        let lease = self.leases.iter_mut().find(|lease| lease.is_open(now))?;
        lease.used += 1;
        Some(Receipt::Leased { id: lease.id })
    }

    /// Asks for the next lease once the newest is half gone, by number or by time.
    fn renewal(&mut self, now: u64) -> Option<Ask> {
        let may_ask = self.wanted(now) > 0 && self.quiet_until.max(self.paused_until) <= now;
        let half = self.quota.lease_ms() / 2;
        let newest = self.leases.last_mut().filter(|lease| may_ask && !lease.renewed)?;
        newest.renewed = newest.used * 2 >= newest.count || newest.until <= now + half;
        newest.renewed.then(|| self.ask(now))
    }

    fn wanted(&self, now: u64) -> u64 {
        let is_worth_it = self.quota.is_leased() && self.recent >= WORTH_LEASING && self.leasing_until <= now;
        if is_worth_it { (self.recent * SHARE_LEASED).ceil() as u64 } else { 0 }
    }

    fn ask(&mut self, now: u64) -> Ask {
        let ahead = self.wanted(now);
        if ahead > 0 {
            self.leasing_until = now + self.quota.lease_ms();
        }
        let over = self.leases.extract_if(.., |lease| !lease.is_open(now));
        let reports = over.map(|lease| (lease.id, lease.used)).collect();
        Ask { quota: self.quota, sent_at: now, ahead, reports, ..Ask::default() }
    }
}

impl Lease {
    fn is_open(&self, now: u64) -> bool {
        self.used < self.count && now < self.until
    }
}
