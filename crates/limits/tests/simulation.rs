//! Many isolates and one ledger, with slow and lost calls, unequal clocks, and isolates that die.
//! `--nocapture` prints the figures that the manual gives.
#![allow(clippy::unwrap_used, clippy::indexing_slicing)]

use std::collections::BTreeMap;

use edgegate_limits::{Ask, Counters, Ledger, Outcome, Quota, Reply, Step};
use fastrand::Rng;

const START: u64 = 1_800_000_000_000;
const MINUTE: Quota = Quota { requests: 100_000, seconds: 60 };

#[derive(Clone, Copy)]
struct Scenario {
    quota: Quota,
    isolates: usize,
    /// Traffic as a share of the limit, while there is any.
    load: f64,
    /// Traffic comes in the first so many milliseconds of every ten seconds.
    burst_ms: u64,
    windows: u64,
    /// Isolates replaced in each window.
    deaths: u64,
    /// The share of calls whose request or reply is lost.
    loss: f64,
}

const STEADY: Scenario =
    Scenario { quota: MINUTE, isolates: 300, load: 0.89, burst_ms: 10_000, windows: 3, deaths: 0, loss: 0.0 };

#[derive(Default)]
struct Tally {
    offered: u64,
    refused: u64,
    waited: u64,
    calls: u64,
    /// When each counted request was let through, by the ledger's clock.
    allowed: Vec<u64>,
}

enum Event {
    AtLedger(Ask),
    AtIsolate(Ask, Option<Reply>, u64),
}

struct World {
    rng: Rng,
    scenario: Scenario,
    ledger: Ledger,
    /// Each with the error of its clock. A dead one stays here, and gets no more requests.
    isolates: Vec<(Counters, u64)>,
    /// By time: the isolate, and whether a request waits.
    events: BTreeMap<u64, Vec<(usize, bool, Event)>>,
    tally: Tally,
}

impl World {
    fn start_isolate(&mut self) -> usize {
        self.isolates.push((Counters::default(), self.rng.u64(..5_000)));
        self.isolates.len() - 1
    }

    fn later(&mut self, now: u64, event: (usize, bool, Event)) {
        self.events.entry(now + self.rng.u64(2..60)).or_default().push(event);
    }

    fn request(&mut self, isolate: usize, now: u64) {
        self.tally.offered += 1;
        let (counters, skew) = &mut self.isolates[isolate];
        let (ask, waits) = match counters.take("k", self.scenario.quota, now + *skew) {
            Step::Done(outcome, ask) => {
                self.note(outcome, now);
                (ask, false)
            }
            Step::Wait(ask) => (Some(ask), true),
        };
        if let Some(ask) = ask {
            self.tally.calls += 1;
            self.tally.waited += u64::from(waits);
            self.later(now, (isolate, waits, Event::AtLedger(ask)));
        }
    }

    fn note(&mut self, outcome: Outcome, at: u64) {
        match outcome {
            Outcome::Allowed(_) => self.tally.allowed.push(at),
            Outcome::Refused { .. } => self.tally.refused += 1,
            Outcome::Uncounted => assert!(self.scenario.loss > 0.0),
        }
    }

    fn deliver(&mut self, now: u64) {
        for (isolate, waits, event) in self.events.remove(&now).unwrap_or_default() {
            match event {
                Event::AtLedger(ask) => {
                    let [arrives, returns] = [(); 2].map(|()| self.rng.f64() >= self.scenario.loss / 2.0);
                    let reply = arrives.then(|| self.ledger.answer(&ask, now)).filter(|_| returns);
                    self.later(now, (isolate, waits, Event::AtIsolate(ask, reply, now)));
                }
                Event::AtIsolate(ask, reply, answered_at) => {
                    let (counters, skew) = &mut self.isolates[isolate];
                    let outcome = counters.hear("k", &ask, reply, now + *skew);
                    let by_ledger =
                        matches!(outcome, Outcome::Allowed(edgegate_limits::Receipt::Counted { .. }));
                    if waits {
                        self.note(outcome, if by_ledger { answered_at } else { now });
                    }
                }
            }
        }
    }
}

/// Fails if any stretch of the window's length holds more than the limit.
fn run(name: &str, seed: u64, scenario: Scenario) -> Tally {
    let Scenario { quota, .. } = scenario;
    let mut world = World {
        rng: Rng::with_seed(seed),
        scenario,
        ledger: Ledger::default(),
        isolates: Vec::new(),
        events: BTreeMap::new(),
        tally: Tally::default(),
    };
    let mut living: Vec<usize> = (0..scenario.isolates).map(|_| world.start_isolate()).collect();
    let window = quota.seconds * 1_000;
    let mut due = 0.0;
    for elapsed in 0..window * scenario.windows + 200 {
        world.deliver(START + elapsed);
        if elapsed < window * scenario.windows && elapsed % 10_000 < scenario.burst_ms {
            due += scenario.load * quota.requests as f64 / window as f64;
        }
        while due >= 1.0 {
            due -= 1.0;
            let isolate = living[world.rng.usize(..living.len())];
            world.request(isolate, START + elapsed);
        }
        if world.rng.u64(..window) < scenario.deaths {
            living[world.rng.usize(..scenario.isolates)] = world.start_isolate();
        }
    }
    let mut tally = world.tally;
    tally.allowed.sort_unstable();
    let most = (0..tally.allowed.len())
        .map(|first| tally.allowed[first..].partition_point(|at| *at < tally.allowed[first] + window) as u64)
        .max()
        .unwrap_or(0);
    let percent = |count: u64| 100.0 * count as f64 / tally.offered as f64;
    println!(
        "{name}: {:.1}% refused, {:.1}% waited, {} calls a second, at most {most} of {} in a window",
        percent(tally.refused),
        percent(tally.waited),
        tally.calls / (quota.seconds * scenario.windows),
        quota.requests,
    );
    assert!(most <= quota.requests, "{name}, seed {seed}");
    tally
}

#[test]
fn steady_traffic_under_90_percent_is_never_refused() {
    assert_eq!(run("300 isolates, steady", 1, STEADY).refused, 0);
    assert_eq!(
        run("300 isolates, all replaced each minute", 1, Scenario { deaths: 300, ..STEADY }).refused,
        0
    );
    for (requests, seconds) in [(1, 1), (10, 10), (100, 60), (1_000, 1), (1_000, 60), (5_000, 10)] {
        for isolates in [1, 5, 300] {
            let scenario = Scenario { quota: Quota { requests, seconds }, isolates, deaths: 10, ..STEADY };
            assert_eq!(run(&format!("{isolates} isolates, {seconds} s"), 2, scenario).refused, 0);
        }
    }
}

#[test]
fn twenty_busy_isolates_seldom_wait() {
    for (load, deaths) in [(0.89, 0), (0.89, 20), (1.0, 0), (1.2, 0), (3.0, 0)] {
        let name = format!("20 isolates, load {load}, {deaths} replaced each minute");
        let tally = run(&name, 3, Scenario { isolates: 20, load, deaths, ..STEADY });
        assert!(tally.waited * 20 <= tally.offered, "{name}");
        assert!(tally.allowed.len() as f64 >= 300_000.0 * load.min(0.9) - 1.0, "{name}");
    }
}

#[test]
fn bursts_cost_calls_and_little_of_the_limit() {
    for isolates in [20, 300] {
        let scenario = Scenario { isolates, load: 8.0, burst_ms: 1_000, ..STEADY };
        assert_eq!(run(&format!("{isolates} isolates, bursts"), 4, scenario).refused, 0);
    }
    let flood = run("300 isolates, twice the limit", 4, Scenario { load: 2.0, windows: 2, ..STEADY });
    assert!(flood.allowed.len() >= 180_000);
}

#[test]
fn no_mix_of_faults_lets_more_through() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let scenario = Scenario {
            quota: Quota {
                requests: rng.choice([0, 7, 999, 1_000, 3_000]).unwrap(),
                seconds: rng.u64(1..12),
            },
            isolates: rng.choice([1, 3, 20, 300]).unwrap(),
            load: 0.8 + rng.f64() * 3.0,
            burst_ms: rng.u64(500..15_000),
            windows: 4,
            deaths: rng.u64(..30),
            loss: rng.choice([0.0, 0.001, 0.05]).unwrap(),
        };
        run("faults", seed, scenario);
    }
}
