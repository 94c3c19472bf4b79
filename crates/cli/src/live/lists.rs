//! Lists that a gate gives a page at a time.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;

use serde_json::{Value, json};

use super::answer::{items, optional_text, text};
use super::client::{Gate, Request};
use crate::failure::Failure;

fn every_page(gate: &Gate, request: &Request, list: &str) -> Result<Vec<Value>, Failure> {
    let (mut all, mut cursor) = (Vec::new(), None);
    loop {
        let page = gate.send(request.clone().option("cursor", cursor))?;
        all.extend_from_slice(items(&page, list));
        cursor = optional_text(&page, "cursor");
        if cursor.is_none() {
            return Ok(all);
        }
    }
}

/// Every tenant that has a record, sorted. With `search`, those whose id holds it.
pub(crate) fn tenants(gate: &Gate, search: Option<&str>) -> Result<Vec<String>, Failure> {
    let ids = every_page(gate, &Request::new("GET", "tenants").option("search", search), "tenants")?;
    let ids: BTreeSet<String> = ids.iter().filter_map(Value::as_str).map(String::from).collect();
    Ok(ids.into_iter().collect())
}

/// Oldest first.
pub(crate) fn keys(gate: &Gate, tenant: Option<&str>) -> Result<Vec<Value>, Failure> {
    let mut keys = every_page(gate, &Request::new("GET", "keys").option("tenant", tenant), "keys")?;
    keys.sort_by_cached_key(|key| text(key, "created_at"));
    Ok(keys)
}

/// Up to `limit` of the audit events that `request` asks for, newest first, as one page.
pub(crate) fn events(
    gate: &Gate,
    request: &Request,
    limit: NonZeroUsize,
    mut before: Option<u64>,
) -> Result<Value, Failure> {
    let mut events = Vec::new();
    while let Some(left) = NonZeroUsize::new(limit.get().saturating_sub(events.len())) {
        let page = gate.send(request.clone().option("limit", Some(left)).option("before", before))?;
        events.extend_from_slice(items(&page, "events"));
        before = page.get("next").and_then(Value::as_u64);
        if before.is_none() {
            break;
        }
    }
    Ok(json!({ "events": events, "next": before }))
}
