//! Maintenance windows.

use edgegate_policy::Window;
use serde_json::Value;

use crate::admitted::{Admitted, Served};
use crate::json::{Members, members, members_of, object, typed, value_of};
use crate::kv_key::STATE_KEY;
use crate::problem::Kind;

const MAX_ID_BYTES: usize = 64;

/// Those that have not ended, each with whether it is `open`.
pub(crate) fn listed(windows: &mut dyn Iterator<Item = &Window>, now: i64) -> Value {
    let to_come = windows.filter(|window| !window.has_ended(now));
    Value::Array(to_come.map(|window| shown(window, now).into()).collect())
}

fn shown(window: &Window, now: i64) -> Members {
    let mut members = members_of(window);
    members.insert("open".into(), window.is_open(now).into());
    members
}

pub(crate) fn add(admitted: &mut Admitted<'_, '_>, body: &[u8]) -> Served {
    let mut given = members(body, &["id", "starts_at", "ends_at", "message", "paths", "suspend"])?;
    if given.get("id").is_none_or(Value::is_null) {
        let random: String =
            admitted.call.request_id.chars().filter(char::is_ascii_alphanumeric).take(12).collect();
        given.insert("id".into(), random.into());
    }
    let window: Window = typed(given, "the window")?;
    check(admitted, &window).map_err(|reason| Kind::Invalid.because(reason))?;
    let before = remove(admitted, &window.id);
    if before.as_ref().is_some_and(|before| *before != window) {
        admitted.warnings.push(format!("this takes the place of the earlier window `{}`", window.id));
    }
    admitted.state.maintenance.push(window.clone());
    admitted.save_state(&object([("maintenance", vec![value_of(&window)].into())]).into())?;
    admitted.audit("maintenance.add", STATE_KEY, before.as_ref().map(value_of).into(), value_of(&window))?;
    Ok(shown(&window, admitted.ledger.now()))
}

pub(crate) fn end(admitted: &mut Admitted<'_, '_>, id: &str) -> Served {
    let missing = || Kind::NotFound.because("there is no maintenance window with this id");
    let window = remove(admitted, id).ok_or_else(missing)?;
    admitted.save_state(&Value::Null)?;
    admitted.audit("maintenance.end", STATE_KEY, value_of(&window), Value::Null)?;
    Ok(shown(&window, i64::MAX))
}

fn remove(admitted: &mut Admitted<'_, '_>, id: &str) -> Option<Window> {
    admitted.state.maintenance.extract_if(.., |window| window.id == id).last()
}

/// Refuses what would quietly do nothing, or could not be ended by its id.
fn check(admitted: &Admitted<'_, '_>, window: &Window) -> Result<(), String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte);
    let id = &window.id;
    if id.len() > MAX_ID_BYTES || !id.bytes().all(is_plain) || id.bytes().all(|byte| byte == b'.') {
        return Err(format!("a window's id is 1 to {MAX_ID_BYTES} letters, digits and `- _ . :`"));
    }
    if window.has_ended(admitted.ledger.now()) {
        return Err("the window ends in the past".into());
    }
    if window.starts_at.as_ref().is_some_and(|start| window.has_ended(start.unix())) {
        return Err("the window must end after it starts".into());
    }
    match window.suspend.iter().find(|name| admitted.table.catalogue().asked(name).is_empty()) {
        Some(name) => Err(format!("`{name}` in `suspend` matches no permission of the table in force")),
        None => Ok(()),
    }
}
