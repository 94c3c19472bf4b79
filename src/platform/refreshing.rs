//! An isolate's copy of something that is read from outside: a KV value or a key set.
//!
//! The runtime forbids awaiting another request's promise. So one request starts a read,
//! and any other that needs it sleeps and looks again.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use wasm_bindgen::JsValue;
use worker::js_sys::Promise;

use super::exchange::{Exchange, now_ms, settled};
use super::task;

/// How long a request waits for a read, and after which another may be started.
pub(crate) const READ_TIMEOUT_MS: f64 = 4_000.0;
/// The pause after a failed read, doubled with each further failure up to the copy's lifetime.
const FIRST_RETRY_MS: f64 = 500.0;
const LONGEST_RETRY_MS: f64 = 8_000.0;

pub(crate) struct Refreshing<T> {
    lifetime_ms: Cell<f64>,
    /// The last good answer.
    value: RefCell<Option<Rc<T>>>,
    /// When the read that gave it began.
    read_at: Cell<f64>,
    reading_since: Cell<Option<f64>>,
    /// The request that began that read, which alone may await its promise.
    reader: RefCell<Option<(Exchange, Promise)>>,
    failure: Cell<Option<Failure>>,
}

#[derive(Clone, Copy)]
struct Failure {
    at: f64,
    pause_ms: f64,
}

/// A read that this request must wait for.
#[must_use]
pub(crate) struct Wait<'a, T> {
    copy: &'a Refreshing<T>,
    started_at: f64,
    own: Option<Promise>,
}

impl<T: 'static> Refreshing<T> {
    pub(crate) fn new(lifetime_ms: f64) -> Rc<Self> {
        Rc::new(Self {
            lifetime_ms: Cell::new(lifetime_ms),
            value: RefCell::new(None),
            read_at: Cell::new(f64::NEG_INFINITY),
            reading_since: Cell::new(None),
            reader: RefCell::new(None),
            failure: Cell::new(None),
        })
    }

    pub(crate) fn set_lifetime(&self, lifetime_ms: f64) {
        self.lifetime_ms.set(lifetime_ms);
    }

    pub(crate) fn value(&self) -> Option<Rc<T>> {
        self.value.borrow().clone()
    }

    pub(crate) fn age_ms(&self, now: f64) -> f64 {
        now - self.read_at.get()
    }

    pub(crate) fn is_failing(&self) -> bool {
        self.failure.get().is_some()
    }

    pub(crate) fn is_reading(&self, now: f64) -> bool {
        self.reading_since.get().is_some_and(|since| now - since < READ_TIMEOUT_MS)
    }

    /// Starts `read` once the copy's lifetime is over. Past twice that, the request must wait for it,
    /// unless reads are failing just now and the last good answer has to serve anyway.
    pub(crate) fn refresh_if_due<F>(
        self: &Rc<Self>,
        exchange: &Exchange,
        now: f64,
        read: impl FnOnce() -> F,
    ) -> Option<Wait<'_, T>>
    where
        F: Future<Output = Option<Rc<T>>> + 'static,
    {
        let age = self.age_ms(now);
        let failure = self.failure.get();
        if age < self.lifetime_ms.get() || failure.is_some_and(|failure| now - failure.at < failure.pause_ms)
        {
            return None;
        }
        let failed_lately = failure.is_some_and(|failure| now - failure.at < 2.0 * self.lifetime_ms.get());
        let may_serve_copy =
            age < 2.0 * self.lifetime_ms.get() || (failed_lately && self.value.borrow().is_some());
        Some(self.refresh(exchange, now, read)).filter(|_| !may_serve_copy)
    }

    /// Starts `read` unless one is under way. It gives `None` on failure, and logs the cause itself.
    pub(crate) fn refresh<F>(
        self: &Rc<Self>,
        exchange: &Exchange,
        now: f64,
        read: impl FnOnce() -> F,
    ) -> Wait<'_, T>
    where
        F: Future<Output = Option<Rc<T>>> + 'static,
    {
        if let Some(started_at) = self.reading_since.get().filter(|_| self.is_reading(now)) {
            let own = self.reader.borrow().clone().filter(|(reader, _)| **reader == **exchange);
            return Wait { copy: self, started_at, own: own.map(|(_, promise)| promise) };
        }
        self.reading_since.set(Some(now));
        let (copy, reading) = (Rc::clone(self), Box::pin(read()));
        let own = task::spawn(exchange, async move {
            copy.finish(now, reading.await);
            JsValue::UNDEFINED
        });
        self.reader.replace(Some((exchange.clone(), own.clone())));
        Wait { copy: self, started_at: now, own: Some(own) }
    }

    fn finish(&self, started_at: f64, answer: Option<Rc<T>>) {
        if self.reading_since.get() == Some(started_at) {
            self.reading_since.set(None);
            self.reader.take();
        }
        // A slow read must not undo a later one.
        if started_at < self.read_at.get() {
            return;
        }
        if answer.is_some() {
            self.value.replace(answer);
            self.read_at.set(started_at);
            self.failure.set(None);
        } else {
            let pause_ms = self.failure.get().map_or(FIRST_RETRY_MS, |last| last.pause_ms * 2.0);
            let pause_ms = pause_ms.min(LONGEST_RETRY_MS).min(self.lifetime_ms.get());
            self.failure.set(Some(Failure { at: now_ms(), pause_ms }));
        }
    }
}

impl<T: 'static> Wait<'_, T> {
    /// Says whether the read ended in time. One that ends later still counts for later requests.
    pub(crate) async fn ended(self, exchange: &Exchange) -> bool {
        let mut step_ms: f64 = 1.0;
        while self.copy.reading_since.get() == Some(self.started_at) {
            let left_ms = self.started_at + READ_TIMEOUT_MS - now_ms();
            step_ms = if self.own.is_some() { left_ms } else { (step_ms * 2.0).min(50.0) };
            if left_ms <= 0.0 || settled(exchange.pause(step_ms, self.own.as_ref())).await.is_err() {
                self.copy.finish(self.started_at, None);
                return false;
            }
        }
        true
    }
}
