//! Tenant records at a running gate.

use serde_json::json;

use super::mapping::Mapping;
use super::record::{RecordReport, migrate};
use crate::failure::Failure;
use crate::live::answer::{spread, text, warnings};
use crate::live::client::{Gate, Request, segment};

/// For a record that others keep changing.
const ATTEMPTS: usize = 5;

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
                    self.spread = warnings(&answer) + &spread(&answer);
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
