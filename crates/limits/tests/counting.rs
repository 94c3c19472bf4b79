//! One isolate and its ledgers, with no delay between them.
#![allow(clippy::unwrap_used, clippy::panic)]

use edgegate_limits::{Counters, Ledger, Outcome, Quota, Step};

const THREE: Quota = Quota { requests: 3, seconds: 60 };

#[derive(Default)]
struct Gate {
    counters: Counters,
    ledger: Ledger,
    calls: usize,
}

impl Gate {
    fn request(&mut self, quota: Quota, now: u64) -> Outcome {
        let (outcome, ask) = match self.counters.take("k", quota, now) {
            Step::Done(outcome, ask) => (Some(outcome), ask),
            Step::Wait(ask) => (None, Some(ask)),
        };
        let heard = ask.map(|ask| {
            self.calls += 1;
            self.counters.hear("k", &ask, Some(self.ledger.answer(&ask, now)), now)
        });
        outcome.or(heard).unwrap()
    }

    fn allowed(&mut self, count: u64, quota: Quota, now: u64) -> usize {
        (0..count).filter(|_| matches!(self.request(quota, now), Outcome::Allowed(_))).count()
    }
}

#[test]
fn each_request_leaves_the_window_in_its_turn_and_a_refusal_says_when() {
    let mut gate = Gate::default();
    for now in [1_000, 21_000, 41_000] {
        assert_eq!(gate.allowed(1, THREE, now), 1);
    }
    assert_eq!(gate.request(THREE, 50_000), Outcome::Refused { retry_after_ms: 11_000 });
    assert_eq!(gate.allowed(1_000, THREE, 60_999), 0);
    assert_eq!(gate.calls, 3, "a caller who is over the limit costs no call");
    assert_eq!(gate.allowed(3, THREE, 61_000), 1);
    assert_eq!(gate.allowed(3, THREE, 101_000), 2);
}

#[test]
fn one_isolate_gets_all_of_a_leased_limit() {
    let mut gate = Gate::default();
    assert_eq!(gate.allowed(6_000, Quota { requests: 5_000, seconds: 60 }, 1_000), 5_000);
    assert!(gate.calls < 250, "{}", gate.calls);
}

#[test]
fn a_changed_limit_counts_at_once_and_keeps_what_was_used() {
    let mut gate = Gate::default();
    assert_eq!(gate.allowed(9, THREE, 1_000), 3);
    assert_eq!(gate.allowed(9, Quota { requests: 5, ..THREE }, 11_000), 2);
    assert_eq!(
        gate.request(Quota { requests: 1, ..THREE }, 12_000),
        Outcome::Refused { retry_after_ms: 59_000 }
    );
    assert_eq!(gate.allowed(1, Quota { requests: 0, ..THREE }, 500_000), 0);
}

#[test]
fn a_request_that_is_given_back_does_not_count() {
    let mut gate = Gate::default();
    gate.allowed(2, THREE, 1_000);
    let Outcome::Allowed(receipt) = gate.request(THREE, 1_000) else { panic!("the third is allowed") };
    let ask = gate.counters.give_back("k", THREE, receipt, 1_000).unwrap();
    gate.counters.hear("k", &ask, Some(gate.ledger.answer(&ask, 1_000)), 1_000);
    assert_eq!(gate.allowed(3, THREE, 1_000), 1);
}

#[test]
fn a_ledger_that_failed_is_left_alone_for_a_second() {
    let mut gate = Gate::default();
    let Step::Wait(ask) = gate.counters.take("k", THREE, 1_000) else { panic!("the first request asks") };
    assert_eq!(gate.counters.hear("k", &ask, None, 1_000), Outcome::Uncounted);
    assert_eq!((gate.request(THREE, 1_999), gate.calls), (Outcome::Uncounted, 0));
    assert_eq!(gate.allowed(1, THREE, 2_000), 1);
}

#[test]
fn counters_for_200_000_callers_stay_within_4_mib_and_keep_the_busy_one() {
    let mut gate = Gate::default();
    for caller in 0..200_000 {
        gate.counters.take(&format!("api {caller:060}"), Quota { requests: 5_000, seconds: 60 }, 1_000);
        gate.allowed(u64::from(caller % 1_000 == 0), THREE, 1_000);
    }
    assert!((3 << 20..=4 << 20).contains(&gate.counters.bytes()));
    assert_eq!(gate.calls, 3);
}
