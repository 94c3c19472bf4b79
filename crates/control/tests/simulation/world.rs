//! A database, a KV namespace and a clock, which fail in the ways that the real ones may.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeMap;
use std::future::pending;
use std::task::{Context, Poll, Waker};

use edgegate_control::{Database, Platform, Write, catch_up};
use fastrand::Rng;

/// The latest that a write lands after it timed out.
const LATEST_LANDING_MS: u64 = 30_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Weather {
    Fair,
    ReadsFail,
    WritesFail,
    /// A write is reported as failed, and lands at once, later, or never.
    WritesTimeOut,
    /// The object is restarted in the middle of its work, and the disk sometimes fails.
    Crashes,
}

struct Version {
    text: Option<String>,
    since_ms: u64,
    is_direct: bool,
    was_read: bool,
}

pub(crate) struct World(RefCell<Inner>);

pub(crate) struct Inner {
    pub(crate) random: Rng,
    pub(crate) weather: Weather,
    pub(crate) now_ms: u64,
    /// A read may give any value that the key held this lately.
    pub(crate) staleness_ms: u64,
    pub(crate) rows: BTreeMap<String, String>,
    pub(crate) alarm_ms: Option<u64>,
    pub(crate) announced: Vec<String>,
    /// The texts of the rows that were removed.
    pub(crate) removed: Vec<String>,
    pub(crate) steps: Vec<String>,
    kv: BTreeMap<String, Vec<Version>>,
    /// The version that the last read was the first to show. The object forgets it if the disk then fails.
    just_seen: Option<(String, usize)>,
    under_way: Vec<(u64, String, Option<String>)>,
    last_write_ms: BTreeMap<String, u64>,
}

impl Inner {
    pub(crate) fn note(&mut self, step: String) {
        self.steps.push(format!("{:>8} ms  {step}", self.now_ms % 100_000_000));
    }

    pub(crate) fn in_kv(&self, key: &str) -> Option<&str> {
        self.kv.get(key)?.last()?.text.as_deref()
    }

    pub(crate) fn put(&mut self, key: &str, text: Option<String>, is_direct: bool) {
        let absent = || vec![Version { text: None, since_ms: 0, is_direct: false, was_read: false }];
        let version = Version { text, since_ms: self.now_ms, is_direct, was_read: false };
        self.kv.entry(key.into()).or_insert_with(absent).push(version);
    }

    fn read(&mut self, key: &str) -> Option<String> {
        self.just_seen = None;
        let versions = self.kv.get_mut(key)?;
        let latest = versions.len() - 1;
        let is_recent = |at: usize| versions[at + 1].since_ms + self.staleness_ms > self.now_ms;
        // KV has no compare-and-swap. A direct write that is first seen after the write that replaced it cannot be
        // told from one made afterwards, on purpose. The manual says so, and here it does not happen.
        let is_overtaken = |at: usize| {
            let was_seen = |later: &Version| versions.iter().any(|it| it.was_read && it.text == later.text);
            versions[at].is_direct && !versions[at].was_read && versions[at + 1..].iter().any(was_seen)
        };
        let stale: Vec<usize> = (0..latest).filter(|&at| is_recent(at) && !is_overtaken(at)).collect();
        let chosen = self.random.choice(stale).filter(|_| self.random.bool()).unwrap_or(latest);
        self.just_seen = (!versions[chosen].was_read).then(|| (key.into(), chosen));
        versions[chosen].was_read = true;
        let text = versions[chosen].text.clone();
        if chosen != latest {
            self.note(format!("  a read of {key} gives version {chosen} of {latest}"));
        }
        text
    }

    fn advance_to(&mut self, ms: u64) {
        self.under_way.sort();
        while self.under_way.first().is_some_and(|(lands_ms, ..)| *lands_ms <= ms) {
            let (lands_ms, key, text) = self.under_way.remove(0);
            self.now_ms = self.now_ms.max(lands_ms);
            self.note(format!("  a write of {key} lands late"));
            self.put(&key, text, false);
        }
        self.now_ms = self.now_ms.max(ms);
    }

    fn crashes(&mut self) -> bool {
        self.weather == Weather::Crashes && self.random.u8(..6) == 0
    }

    fn write(&mut self, key: &str, text: Option<&str>) -> Result<(), String> {
        let previous = self.last_write_ms.insert(key.into(), self.now_ms);
        assert!(previous.is_none_or(|ms| self.now_ms - ms >= 1_000), "{key} is written twice in a second");
        let text = text.map(String::from);
        let (lands, answer) = match (self.weather, self.random.u8(..3)) {
            (Weather::WritesFail, _) | (Weather::WritesTimeOut, 0) => return Err("refused".into()),
            (Weather::WritesTimeOut, 1) => {
                let lands_ms = self.now_ms + self.random.u64(..LATEST_LANDING_MS);
                self.under_way.push((lands_ms, key.into(), text));
                return Err("timed out".into());
            }
            (Weather::WritesTimeOut, _) => ("lands, but times out", Err("timed out".into())),
            _ => ("lands", Ok(())),
        };
        self.note(format!("  a write of {key} {lands}"));
        self.put(key, text, false);
        answer
    }
}

impl World {
    pub(crate) fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        Self(RefCell::new(Inner {
            staleness_ms: random.choice([0, 60_000, 60_000, 200_000]).unwrap(),
            random,
            weather: Weather::Fair,
            now_ms: 1_800_000_000_000,
            rows: BTreeMap::new(),
            alarm_ms: None,
            announced: Vec::new(),
            removed: Vec::new(),
            steps: Vec::new(),
            kv: BTreeMap::new(),
            just_seen: None,
            under_way: Vec::new(),
            last_write_ms: BTreeMap::new(),
        }))
    }

    pub(crate) fn inner(&self) -> RefMut<'_, Inner> {
        self.0.borrow_mut()
    }

    /// Lets time pass, with the alarm going off when it is due. The runtime repeats an alarm that fails.
    pub(crate) fn wait(&self, ms: u64) {
        let end = self.now_ms() + ms;
        loop {
            let Some(due) = self.inner().alarm_ms.filter(|due| *due <= end) else { break };
            self.inner().advance_to(due);
            if !matches!(until_restart(catch_up(self)), Some(Ok(()))) {
                let retry_ms = self.now_ms() + 2_000;
                self.inner().alarm_ms = Some(retry_ms);
            }
        }
        self.inner().advance_to(end);
    }

    /// A call to KV takes a moment, in which the object may be restarted.
    async fn pause(&self) {
        let later = self.now_ms() + 10;
        self.inner().advance_to(later);
        let crashes = self.inner().crashes();
        if crashes {
            self.inner().note("  the object is restarted".into());
            pending::<()>().await;
        }
    }
}

/// `None` if the object was restarted before the work was done.
pub(crate) fn until_restart<T>(work: impl Future<Output = T>) -> Option<T> {
    match std::pin::pin!(work).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => Some(result),
        Poll::Pending => None,
    }
}

impl Database for World {
    fn get(&self, name: &str) -> Result<Option<String>, String> {
        Ok(self.inner().rows.get(name).cloned())
    }

    fn names(&self, prefix: &str) -> Result<Vec<String>, String> {
        let inner = self.inner();
        let from_prefix = inner.rows.range(prefix.to_owned()..).map(|(name, _)| name);
        Ok(from_prefix.take_while(|name| name.starts_with(prefix)).cloned().collect())
    }

    fn commit(&self, writes: &[Write], alarm_ms: Option<u64>) -> Result<(), String> {
        let mut inner = self.inner();
        let just_seen = inner.just_seen.take();
        if inner.crashes() {
            inner.note("  the disk fails".into());
            if let Some((key, version)) = just_seen {
                inner.kv.get_mut(&key).unwrap()[version].was_read = false;
            }
            return Err("the disk failed".into());
        }
        for (name, text) in writes {
            if let Some(text) = text {
                inner.rows.insert(name.clone(), text.clone());
            } else if let Some(removed) = inner.rows.remove(name) {
                inner.removed.push(removed);
            }
        }
        inner.alarm_ms = alarm_ms;
        Ok(())
    }

    fn announce(&self, event: &str) {
        self.inner().announced.push(event.into());
    }
}

impl Platform for World {
    fn now_ms(&self) -> u64 {
        self.inner().now_ms
    }

    fn fill_random(&self, bytes: &mut [u8]) -> Result<(), String> {
        self.inner().random.fill(bytes);
        Ok(())
    }

    async fn read_kv(&self, key: &str) -> Result<Option<Vec<u8>>, String> {
        self.pause().await;
        let mut inner = self.inner();
        if inner.weather == Weather::ReadsFail {
            return Err("KV is down".into());
        }
        Ok(inner.read(key).map(String::into_bytes))
    }

    async fn write_kv(&self, key: &str, text: Option<&str>) -> Result<(), String> {
        self.pause().await;
        let answer = self.inner().write(key, text);
        self.pause().await;
        answer
    }

    async fn list_kv(&self, _: &str, _: Option<&str>) -> Result<(Vec<String>, Option<String>), String> {
        Err("the simulation lists nothing".into())
    }
}
