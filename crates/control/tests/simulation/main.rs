//! A seeded simulation of the control plane.
//!
//! A schedule interleaves admin calls, direct writes, deploys, restarts, outages and lost acknowledgements, over a
//! KV whose reads are stale or go backwards. It holds that an acknowledged change is never lost or undone, that KV
//! converges, and that the audit trail tells the truth.
//!
//! `EDGEGATE_SCHEDULES=FIRST..END` chooses the seeds. A failure prints its seed and its steps.
#![cfg(test)]

mod crowds;
mod model;
mod schedule;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};

use schedule::Schedule;

/// Each has found a fault that no seed of the usual run does.
const RARE_SEEDS: [u64; 2] = [108_260, 335_746];

#[test]
fn no_schedule_loses_a_change_leaves_kv_behind_or_falsifies_the_trail() {
    let seeds = std::env::var("EDGEGATE_SCHEDULES").unwrap_or_else(|_| "0..2000".into());
    let (first, end) = seeds.split_once("..").expect("EDGEGATE_SCHEDULES is such as 0..1000000");
    for seed in (first.parse().unwrap()..end.parse().unwrap()).chain(RARE_SEEDS) {
        let mut schedule = Schedule::new(seed);
        if catch_unwind(AssertUnwindSafe(|| schedule.run())).is_err() {
            panic!("seed {seed} failed after:\n{}", schedule.steps().join("\n"));
        }
    }
}
