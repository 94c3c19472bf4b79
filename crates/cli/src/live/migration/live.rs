//! Tenant records at a running gate.

use std::collections::BTreeSet;

use serde_json::json;

use super::{Mapping, RecordReport, migrate};
use crate::failure::Failure;
use crate::live::{self, Gate, Request, items, optional_text, segment, text};

/// For a record that others keep changing.
const ATTEMPTS: usize = 5;

/// Every tenant that has a record, sorted.
pub(crate) fn organizations(gate: &Gate) -> Result<Vec<String>, Failure> {
    let (mut ids, mut cursor) = (BTreeSet::new(), None);
    loop {
        let page = gate.send(Request::new("GET", "tenants").option("cursor", cursor))?;
        ids.extend(items(&page, "tenants").iter().filter_map(|id| id.as_str().map(String::from)));
        cursor = optional_text(&page, "cursor");
        if cursor.is_none() {
            return Ok(ids.into_iter().collect());
        }
    }
}

pub(crate) struct LiveRecords {
    pub(crate) gate: Gate,
    /// When what was written takes effect, if anything was.
    pub(crate) spread: String,
}

impl LiveRecords {
    /// Writes only over the version that it read. After someone else's edit, it starts again from theirs.
    pub(crate) fn migrate(&mut self, mapping: &Mapping, id: &str, apply: bool) -> RecordReport {
        let mut report = RecordReport::Failed { roles: 1, cause: String::new() };
        for _ in 0..ATTEMPTS {
            let (write, planned) = match self.plan(mapping, id) {
                Ok(plan) => plan,
                Err(failure) => return report.unsaved(failure.into_message()),
            };
            match write.filter(|_| apply).map(|write| self.gate.send(write)) {
                None => return planned,
                Some(Ok(answer)) => {
                    self.spread = live::warnings(&answer) + &live::spread(&answer);
                    return planned;
                }
                Some(Err(refused)) if refused.code == "conflict" => report = planned.unsaved(refused.message),
                Some(Err(refused)) => return planned.unsaved(refused.message),
            }
        }
        report
    }

    fn plan(&self, mapping: &Mapping, id: &str) -> Result<(Option<Request>, RecordReport), Failure> {
        let path = format!("tenants/{}", segment(id)?);
        let found = self.gate.get(&path)?;
        match (text(&found, "unusable"), text(&found, "exists")) {
            (cause, _) if !cause.is_empty() => return Err(cause.into()),
            (_, exists) if exists != "true" => return Err("it has no record".to_owned().into()),
            _ => {}
        }
        let (record, report) = migrate(mapping, &text(&found, "record"));
        let write = record.map(|record| {
            let changes = json!({ "roles": record.roles, "migrations": record.migrations });
            Request::new("PUT", &path).option("if_version", Some(text(&found, "version"))).body(changes)
        });
        Ok((write, report))
    }
}
