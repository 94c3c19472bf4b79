//! `GET audit`.

use serde_json::Value;

use crate::admitted::{Admitted, Served};
use crate::json::{object, parsed};
use crate::kv_key::{POLICY_KEY, SHADOW_KEY, STATE_KEY, TENANT_PREFIX};
use crate::operation::Operation;
use crate::trail;

const DEFAULT_PAGE: u64 = 50;
/// One page looks at no more than this, whatever it finds.
const MAX_SCANNED: u64 = 1_000;
const MAX_SCANNED_BYTES: usize = 4 << 20;

/// Newest first. `next` is the `before` of the following page.
pub(crate) fn page(admitted: &Admitted<'_, '_>) -> Served {
    let ids = trail::ids(admitted.ledger)?;
    let limit = admitted.options.number("limit")?.unwrap_or(DEFAULT_PAGE).max(1);
    let start = admitted.options.number("before")?.map_or(ids.end, |before| before.min(ids.end));
    let last = ids.start.max(start.saturating_sub(MAX_SCANNED));
    let (mut events, mut id, mut bytes) = (Vec::new(), start, 0);
    while id > last && (events.len() as u64) < limit && bytes < MAX_SCANNED_BYTES {
        id -= 1;
        let Some(text) = trail::event(admitted.ledger, id)? else { continue };
        bytes += text.len();
        events.extend(Some(parsed(&text)).filter(|event| may_see(admitted, event)));
    }
    Ok(object([("events", events.into()), ("next", (id > ids.start).then_some(id).into())]))
}

/// An operator sees the changes that they could have made.
fn may_see(admitted: &Admitted<'_, '_>, event: &Value) -> bool {
    let [key, action] =
        ["key", "action"].map(|name| event.get(name).and_then(Value::as_str).unwrap_or_default());
    match (key, action.split('.').next()) {
        (POLICY_KEY | SHADOW_KEY, _) => admitted.may(Operation::History),
        (STATE_KEY, Some("maintenance")) => admitted.may(Operation::ListWindows),
        (STATE_KEY, Some("revocation")) => admitted.may(Operation::ListRevocations),
        (STATE_KEY, _) => admitted.may(Operation::ListWindows) && admitted.may(Operation::ListRevocations),
        _ => key.strip_prefix(TENANT_PREFIX).is_some_and(|id| admitted.may(Operation::ReadTenant { id })),
    }
}
