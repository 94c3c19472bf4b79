//! The database, and a draft of changes to it that are stored together or not at all.
//!
//! It is a sorted map of texts:
//!
//! | Name | Text |
//! |---|---|
//! | `schema` | The version of this layout |
//! | `value/KEY` | What the KV key should hold; with none, it should be absent |
//! | `mirror/KEY` | How KV's copy stands |
//! | `pending/KEY` | When to write it next, while KV's copy is behind |
//! | `recheck/KEY` | When to read it again, in case KV has gone back to an earlier value |
//! | `base/KEY` | KV's last usable value, while its copy is behind |
//! | `unconfirmed/KEY` | The parts that were changed from here, until a read shows them in KV |
//! | `history`, `table/NUMBER` | The tables that have been in force |
//! | `audit`, `audit/ID` | The range of audit events that is kept, and each event that is in no tenant's share |
//! | `shares`, `tenant_audit/ID` | The same for the events in tenants' shares |
//! | `share/TENANT`, `in_share/NUMBER/TENANT` | The range of one share, and the id of each event in it |
//! | `keys_of/TENANT/ID`, `key_count/TENANT` | A tenant's API keys, and their number |
//! | `stamp` | The secret that API keys are stamped with |

use edgegate_policy::format::FormatError;
use edgegate_policy::{StateData, Tenant};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::kv_key::STATE_KEY;
use crate::platform::{Database, Write};
use crate::problem::{Kind, Problem};

const SCHEMA: &str = "1";

pub(crate) struct Ledger<'a> {
    database: &'a dyn Database,
    /// As of the last wait.
    pub(crate) now_ms: u64,
    draft: Vec<Write>,
    events: Vec<String>,
}

impl<'a> Ledger<'a> {
    pub(crate) fn open(database: &'a dyn Database, now_ms: u64) -> Result<Self, Problem> {
        let mut ledger = Self { database, now_ms, draft: Vec::new(), events: Vec::new() };
        match ledger.get(&["schema"])? {
            None => ledger.set(&["schema"], Some(SCHEMA.into())),
            Some(schema) if schema == SCHEMA => {}
            Some(schema) => {
                return Err(failed(format!("it has schema {schema}, and this version reads {SCHEMA}")));
            }
        }
        Ok(ledger)
    }

    /// In seconds since 1970.
    pub(crate) fn now(&self) -> i64 {
        (self.now_ms / 1_000) as i64
    }

    /// A name is given in parts.
    pub(crate) fn get(&self, name: &[&str]) -> Result<Option<String>, Problem> {
        let name = name.concat();
        match self.draft.iter().find(|(drafted, _)| *drafted == name) {
            Some((_, text)) => Ok(text.clone()),
            None => self.database.get(&name).map_err(failed),
        }
    }

    pub(crate) fn read<T: DeserializeOwned>(&self, name: &[&str]) -> Result<Option<T>, Problem> {
        let damaged = |error| failed(format!("`{}` is damaged: {error}", name.concat()));
        self.get(name)?.map(|text| serde_json::from_slice(text.as_bytes()).map_err(damaged)).transpose()
    }

    pub(crate) fn set(&mut self, name: &[&str], text: Option<String>) {
        let name = name.concat();
        self.draft.retain(|(drafted, _)| *drafted != name);
        self.draft.push((name, text));
    }

    /// What the KV key should hold.
    pub(crate) fn value(&self, key: &str) -> Result<Option<String>, Problem> {
        self.get(&["value/", key])
    }

    /// The last usable value that KV is known to have held.
    pub(crate) fn base(&self, key: &str) -> Result<Option<String>, Problem> {
        self.get(&[if self.is_pending(key)? { "base/" } else { "value/" }, key])
    }

    pub(crate) fn unconfirmed(&self, key: &str) -> Result<Value, Problem> {
        self.read(&["unconfirmed/", key]).map(Option::unwrap_or_default)
    }

    pub(crate) fn state(&self) -> Result<StateData, Problem> {
        self.record(STATE_KEY, StateData::from_json).map(Option::unwrap_or_default)
    }

    pub(crate) fn tenant(&self, key: &str) -> Result<Tenant, Problem> {
        self.record(key, Tenant::from_json).map(Option::unwrap_or_default)
    }

    pub(crate) fn record<T>(
        &self,
        key: &str,
        parse: fn(&[u8]) -> Result<T, FormatError>,
    ) -> Result<Option<T>, Problem> {
        self.value(key)?.map(|text| parse(text.as_bytes())).transpose().map_err(no_longer_valid)
    }

    pub(crate) fn is_pending(&self, key: &str) -> Result<bool, Problem> {
        Ok(self.get(&["pending/", key])?.is_some())
    }

    /// What follows the prefix in up to `limit` stored names, from just past `after`.
    pub(crate) fn page(&self, prefix: &str, after: &str, limit: usize) -> Result<Vec<String>, Problem> {
        let names = self.database.names_after(prefix, after, limit).map_err(failed)?;
        Ok(names.iter().filter_map(|name| name.strip_prefix(prefix)).map(String::from).collect())
    }

    /// The KV keys that are behind, each with when to write it next.
    pub(crate) fn pending(&self) -> Result<Vec<(String, u64)>, Problem> {
        self.times("pending/")
    }

    /// The KV keys that are to be read again, each with when.
    pub(crate) fn rechecks(&self) -> Result<Vec<(String, u64)>, Problem> {
        self.times("recheck/")
    }

    fn times(&self, prefix: &str) -> Result<Vec<(String, u64)>, Problem> {
        let mut names = self.database.names(prefix).map_err(failed)?;
        names.retain(|name| !self.draft.iter().any(|(drafted, _)| drafted == name));
        let mut times = Vec::new();
        for name in names.iter().chain(self.draft.iter().map(|(name, _)| name)) {
            if let Some(key) = name.strip_prefix(prefix)
                && let Some(due) = self.read(&[name])?
            {
                times.push((key.to_owned(), due));
            }
        }
        Ok(times)
    }

    /// Announced once the draft is stored.
    pub(crate) fn announce(&mut self, event: String) {
        self.events.push(event);
    }

    pub(crate) fn commit(&mut self) -> Result<(), Problem> {
        if self.draft.is_empty() {
            return Ok(());
        }
        self.store()
    }

    /// Sets the alarm even if nothing has changed.
    pub(crate) fn store(&mut self) -> Result<(), Problem> {
        let alarm_ms = self.pending()?.iter().chain(&self.rechecks()?).map(|(_, due)| *due).min();
        self.database.commit(&std::mem::take(&mut self.draft), alarm_ms).map_err(failed)?;
        self.events.drain(..).for_each(|event| self.database.announce(&event));
        Ok(())
    }
}

pub(crate) fn failed(cause: String) -> Problem {
    Kind::Unavailable.because(format!("the control database cannot be used: {cause}"))
}

/// For a value that was valid when it was stored.
pub(crate) fn no_longer_valid(error: FormatError) -> Problem {
    failed(format!("a value in it is no longer valid: {error}"))
}
