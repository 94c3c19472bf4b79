//! All of an isolate's counters, within a bounded amount of memory.

use hashlink::LinkedHashMap;

use crate::counter::{Counter, Outcome, Receipt, Step};
use crate::message::{Ask, Quota, Reply};

const MAX_BYTES: usize = 4 << 20;
/// Besides its key: the counter, a few leases, and the map's links.
const ENTRY_BYTES: usize = size_of::<Counter>() + 256;

/// By a key that names the limit and the caller. The least recently used go first, which costs a call or a
/// lease, and never lets more through.
#[derive(Debug, Default)]
pub struct Counters {
    counters: LinkedHashMap<Box<str>, Counter>,
    bytes: usize,
}

impl Counters {
    /// How long to wait, if [`Self::take`] would refuse with no call. It counts nothing.
    pub fn refuses(&self, key: &str, quota: Quota, now: u64) -> Option<u64> {
        self.counters.get(key)?.refuses(quota, now)
    }

    pub fn take(&mut self, key: &str, quota: Quota, now: u64) -> Step {
        self.with(key, now, |counter| counter.take(quota, now))
    }

    /// Takes the reply to an `Ask`, or `None` if the call failed. The outcome is the waiting request's.
    pub fn hear(&mut self, key: &str, ask: &Ask, reply: Option<Reply>, now: u64) -> Outcome {
        self.with(key, now, |counter| counter.hear(ask, reply, now))
    }

    /// For a request that was counted and then refused after all. The `Ask`, if any, is to be sent.
    pub fn give_back(&mut self, key: &str, quota: Quota, receipt: Receipt, now: u64) -> Option<Ask> {
        self.with(key, now, |counter| counter.give_back(quota, receipt, now))
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn with<T>(&mut self, key: &str, now: u64, act: impl FnOnce(&mut Counter) -> T) -> T {
        if let Some(counter) = self.counters.to_back(key) {
            return act(counter);
        }
        let mut counter = Counter::default();
        let result = act(&mut counter);
        if counter.matters(now) {
            self.counters.insert(key.into(), counter);
            self.bytes += key.len() + ENTRY_BYTES;
            while self.bytes > MAX_BYTES
                && let Some((key, _)) = self.counters.pop_front()
            {
                self.bytes -= key.len() + ENTRY_BYTES;
            }
        }
        result
    }
}
