//! `GET audit`.

use edgegate_policy::Timestamp;
use serde_json::Value;

use crate::admitted::{Admitted, Served};
use crate::endpoint::{Endpoint, Options};
use crate::json::{object, parsed};
use crate::kv_key::{API_KEY_PREFIX, KEY_STAMP_KEY, POLICY_KEY, SHADOW_KEY, STATE_KEY, TENANT_PREFIX};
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
    let (since, until) = (admitted.options.time("since")?, admitted.options.time("until")?);
    let (mut events, mut id, mut bytes) = (Vec::new(), start, 0);
    while id > last && (events.len() as u64) < limit && bytes < MAX_SCANNED_BYTES {
        id -= 1;
        let Some(text) = trail::event(admitted.ledger, id)? else { continue };
        bytes += text.len();
        let event = parsed(&text);
        let time = Timestamp::try_from(field(&event, "time").to_owned()).map_or(0, |time| time.unix());
        if since.is_some_and(|since| time < since) {
            id = ids.start;
        } else if until.is_none_or(|until| time < until)
            && is_asked_for(&admitted.options, &event)
            && may_see(admitted, &event)
        {
            events.push(event);
        }
    }
    Ok(object([("events", events.into()), ("next", (id > ids.start).then_some(id).into())]))
}

fn field<'e>(event: &'e Value, name: &str) -> &'e str {
    event.get(name).and_then(Value::as_str).unwrap_or_default()
}

fn is_asked_for(options: &Options, event: &Value) -> bool {
    let [subject, email, action, key] = ["subject", "email", "action", "key"].map(|name| field(event, name));
    options.text("person").is_none_or(|person| person == subject || person.eq_ignore_ascii_case(email))
        && options
            .text("action")
            .is_none_or(|asked| asked == action || action.split('.').next() == Some(asked))
        && options.text("key").is_none_or(|asked| asked == key)
}

/// An operator sees the changes that they could have made.
fn may_see(admitted: &Admitted<'_, '_>, event: &Value) -> bool {
    let [key, action] = ["key", "action"].map(|name| field(event, name));
    match (key, action.split('.').next()) {
        (POLICY_KEY | SHADOW_KEY, _) => admitted.may(Endpoint::History),
        (STATE_KEY, Some("maintenance")) => admitted.may(Endpoint::ListWindows),
        (STATE_KEY, Some("revocation")) => admitted.may(Endpoint::ListRevocations),
        (STATE_KEY, _) => admitted.may(Endpoint::ListWindows) && admitted.may(Endpoint::ListRevocations),
        (_, Some("key")) if !admitted.crosses_tenants() => {
            let tenant =
                event.pointer("/after/tenant").or(event.pointer("/before/tenant")).and_then(Value::as_str);
            admitted.may(Endpoint::ListKeys) && tenant == admitted.call.operator.tenant.as_deref()
        }
        _ if key == KEY_STAMP_KEY || key.starts_with(API_KEY_PREFIX) => {
            admitted.may(Endpoint::ListKeys) && admitted.crosses_tenants()
        }
        _ => key.strip_prefix(TENANT_PREFIX).is_some_and(|id| admitted.may(Endpoint::ReadTenant { id })),
    }
}
