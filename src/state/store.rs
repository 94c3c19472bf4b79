//! The isolate's copies of the KV keys `policy`, `state`, `tenant/<id>` and `shadow`.

use std::rc::Rc;

use edgegate_control::SHADOW_KEY;
use edgegate_policy::format::FormatError;
use edgegate_policy::{State, Table, TenantRecord};
use edgegate_settings::{KvFailure, Settings};

use super::deployed::Deployed;
use crate::audit::notice::notice;
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::platform::cache::Cache;
use crate::platform::exchange::{Exchange, message};
use crate::platform::refreshing::{Refreshing, Wait};

const TENANT_CACHE_BYTES: usize = 8 << 20;
/// A parsed record takes up to about this many times the room of its JSON.
const PARSED_SIZE_FACTOR: usize = 12;
const MAX_KV_KEY_BYTES: usize = 512;
/// The shortest time for which KV caches a value at a location.
const KV_CACHE_SECONDS: u64 = 30;

/// A good answer from KV: `None` for an absent key.
struct Stored<T> {
    value: Option<Rc<T>>,
    /// For telling that it has not changed, which keeps what was worked out from it.
    bytes: Option<Vec<u8>>,
}

type Parse<T> = fn(&[u8]) -> Result<T, FormatError>;

pub(crate) struct Store {
    has_kv: bool,
    on_failure: KvFailure,
    lifetime_ms: f64,
    pub(crate) deployed: Rc<Deployed>,
    empty_state: Rc<State>,
    policy: Rc<Refreshing<Stored<Table>>>,
    state: Rc<Refreshing<Stored<State>>>,
    shadow: Rc<Refreshing<Stored<Table>>>,
    tenants: Rc<Cache<Rc<Refreshing<Stored<TenantRecord>>>>>,
}

/// What one request is decided under, from start to end.
pub(crate) struct Rules {
    pub(crate) table: Rc<Table>,
    pub(crate) state: Rc<State>,
}

impl Store {
    pub(crate) fn new(settings: &Settings, deployed: Rc<Deployed>) -> Self {
        let lifetime_ms = f64::from(settings.refresh_seconds) * 1_000.0;
        Self {
            has_kv: settings.has_kv,
            on_failure: settings.kv_failure,
            lifetime_ms,
            deployed,
            empty_state: Rc::default(),
            policy: Refreshing::new(lifetime_ms),
            state: Refreshing::new(lifetime_ms),
            shadow: Refreshing::new(lifetime_ms),
            tenants: Rc::new(Cache::with_budget(TENANT_CACHE_BYTES)),
        }
    }

    pub(crate) async fn rules(&self, request: &Request<'_>) -> Result<Rules, Refusal> {
        let (exchange, now) = (request.exchange, request.now_ms);
        if self.has_kv {
            let policy = self.policy.refresh_if_due(exchange, now, || self.read_policy(exchange));
            let state = self.state.refresh_if_due(exchange, now, || {
                read(exchange.clone(), "state".into(), self.state.value(), State::from_json)
            });
            wait(policy, exchange, "policy").await;
            wait(state, exchange, "state").await;
        }
        Ok(Rules {
            table: self.in_force(self.good_answer(&self.policy, "policy")?),
            state: self.good_answer(&self.state, "state")?.unwrap_or_else(|| Rc::clone(&self.empty_state)),
        })
    }

    /// The table in force as far as this isolate knows, without a read.
    pub(crate) fn last_table(&self) -> Rc<Table> {
        self.in_force(self.policy.value().and_then(|stored| stored.value.clone()))
    }

    /// Those of the deployed table and of KV's, as far as this isolate knows.
    pub(crate) fn revisions(&self) -> (u64, Option<u64>) {
        let in_kv = self.policy.value().and_then(|stored| Some(stored.value.as_ref()?.revision()));
        (self.deployed.table.revision(), in_kv)
    }

    /// The candidate table that `state` names, if it is at hand. No request waits for it.
    pub(crate) fn shadow(&self, request: &Request<'_>, state: &State) -> Option<Rc<Table>> {
        let (exchange, now) = (request.exchange, request.now_ms);
        let revision = state.shadow()?.get("revision")?.as_u64()?;
        let _ = self.shadow.refresh_if_due(exchange, now, || {
            read(exchange.clone(), SHADOW_KEY.into(), self.shadow.value(), Table::from_json)
        });
        self.shadow.value()?.value.clone().filter(|table| table.revision() == revision)
    }

    /// The record that this isolate has, without a read.
    pub(crate) fn last_tenant(&self, id: &str) -> Option<Rc<TenantRecord>> {
        self.tenants.get(&["tenant/", id].concat())?.value()?.value.clone()
    }

    pub(crate) async fn tenant(
        &self,
        request: &Request<'_>,
        id: &str,
    ) -> Result<Option<Rc<TenantRecord>>, Refusal> {
        let (exchange, now) = (request.exchange, request.now_ms);
        let key = ["tenant/", id].concat();
        if !self.has_kv || key.len() > MAX_KV_KEY_BYTES {
            return Ok(None);
        }
        let copy = self.tenants.get(&key).unwrap_or_else(|| {
            let copy = Refreshing::new(self.lifetime_ms);
            self.tenants.insert(&key, Rc::clone(&copy), tenant_weight(0));
            copy
        });
        let due = copy.refresh_if_due(exchange, now, || {
            let reading = read(exchange.clone(), key.clone(), copy.value(), TenantRecord::from_json);
            let (tenants, copy, key) = (Rc::clone(&self.tenants), Rc::clone(&copy), key.clone());
            async move {
                let stored = reading.await?;
                tenants.insert(&key, copy, tenant_weight(stored.bytes.as_ref().map_or(0, Vec::len)));
                Some(stored)
            }
        });
        wait(due, exchange, &key).await;
        self.good_answer(&copy, &key)
    }

    fn in_force(&self, stored: Option<Rc<Table>>) -> Rc<Table> {
        stored
            .filter(|table| table.revision() > self.deployed.table.revision())
            .unwrap_or_else(|| Rc::clone(&self.deployed.table))
    }

    fn good_answer<T: 'static>(
        &self,
        copy: &Refreshing<Stored<T>>,
        key: &str,
    ) -> Result<Option<Rc<T>>, Refusal> {
        match copy.value() {
            Some(stored) => Ok(stored.value.clone()),
            None if !self.has_kv || self.on_failure == KvFailure::TreatAsAbsent => Ok(None),
            None => Err(Refusal::PolicyUnavailable { key: key.into() }),
        }
    }

    fn read_policy(&self, exchange: &Exchange) -> impl Future<Output = Option<Rc<Stored<Table>>>> + use<> {
        let (previous, compiled) = (self.policy.value(), self.deployed.table.revision());
        let reading = read(exchange.clone(), "policy".into(), previous.clone(), Table::from_json);
        async move {
            let stored = reading.await?;
            let changed = !previous.is_some_and(|previous| Rc::ptr_eq(&previous, &stored));
            if let Some(revision) = stored.value.as_ref().filter(|_| changed).map(|table| table.revision()) {
                let outcome = if revision > compiled {
                    "is in force: it outranks"
                } else {
                    "is not in force: it does not outrank"
                };
                notice(
                    "policy",
                    &format!("revision {revision} in KV {outcome} the compiled table, revision {compiled}"),
                );
            }
            Some(stored)
        }
    }
}

fn tenant_weight(json_bytes: usize) -> usize {
    size_of::<TenantRecord>() + 192 + json_bytes * PARSED_SIZE_FACTOR
}

async fn wait<T: 'static>(due: Option<Wait<'_, T>>, exchange: &Exchange, key: &str) {
    if let Some(due) = due
        && !due.ended(exchange).await
    {
        report(key, "the read timed out");
    }
}

async fn read<T>(
    exchange: Exchange,
    key: String,
    previous: Option<Rc<Stored<T>>>,
    parse: Parse<T>,
) -> Option<Rc<Stored<T>>> {
    let bytes = read_bytes(&exchange, &key).await.map_err(|cause| report(&key, &cause)).ok()?;
    if let Some(unchanged) = previous.filter(|previous| previous.bytes == bytes) {
        return Some(unchanged);
    }
    let value =
        bytes.as_deref().map(parse).transpose().map_err(|cause| report(&key, &cause.to_string())).ok()?;
    Some(Rc::new(Stored { value: value.map(Rc::new), bytes }))
}

async fn read_bytes(exchange: &Exchange, key: &str) -> Result<Option<Vec<u8>>, String> {
    let describe = |error: worker::KvError| message(&error.into());
    let kv = worker::KvStore::from_this(&exchange.env(), "POLICY").map_err(describe)?;
    kv.get(key).cache_ttl(KV_CACHE_SECONDS).bytes().await.map_err(describe)
}

fn report(key: &str, cause: &str) {
    notice("kv_failure", &format!("the KV key `{key}` cannot be used: {cause}"));
}
