//! Work that requests with the same key do once between them.

use std::cell::OnceCell;
use std::rc::Rc;

use super::cache::Cache;
use super::exchange::{Exchange, now_ms, settled};

const POLL_MS: f64 = 20.0;

pub(crate) struct Shared<T> {
    jobs: Cache<Rc<Job<T>>>,
    /// After this, the request that began a job is taken to have gone.
    longest_ms: f64,
}

struct Job<T> {
    abandoned_at: f64,
    /// The result, and until when later requests are given it too.
    outcome: OnceCell<(T, f64)>,
}

impl<T: Clone> Shared<T> {
    pub(crate) fn new(budget_bytes: usize, longest_ms: f64) -> Self {
        Self { jobs: Cache::with_budget(budget_bytes), longest_ms }
    }

    /// `work` gives its result, of about `bytes`, and the milliseconds for which that stands.
    /// `None` if another request began the work and did not end it.
    pub(crate) async fn run(
        &self,
        exchange: &Exchange,
        key: &str,
        bytes: usize,
        work: impl AsyncFnOnce() -> (T, f64),
    ) -> Option<T> {
        let now = now_ms();
        let is_current =
            |job: &Rc<Job<T>>| now < job.outcome.get().map_or(job.abandoned_at, |(_, until)| *until);
        let Some(job) = self.jobs.get(key).filter(is_current) else {
            let job = Rc::new(Job { abandoned_at: now + self.longest_ms, outcome: OnceCell::new() });
            self.jobs.insert(key, Rc::clone(&job), bytes);
            let (result, stands_ms) = work().await;
            return Some(job.outcome.get_or_init(|| (result, now_ms() + stands_ms)).0.clone());
        };
        // The runtime forbids awaiting another request's promise.
        while job.outcome.get().is_none() && now_ms() < job.abandoned_at {
            settled(exchange.pause(POLL_MS, None)).await.ok()?;
        }
        job.outcome.get().map(|(result, _)| result.clone())
    }
}
