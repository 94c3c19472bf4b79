//! Maintenance windows.

use edgegate_policy::AppWindow;
use serde_json::Value;

use crate::admitted::{Admitted, Served};
use crate::json::{Members, members, members_of, object, typed, value_of, version_of};
use crate::kv_key::STATE_KEY;
use crate::problem::{Kind, Problem};

const MAX_ID_BYTES: usize = 64;

/// Those that have not ended, each with whether it is `open`.
pub(crate) fn listed(windows: &mut dyn Iterator<Item = &AppWindow>, now: i64) -> Value {
    let to_come = windows.filter(|window| !window.has_ended(now));
    Value::Array(to_come.map(|window| shown(window, now).into()).collect())
}

pub(crate) fn list(admitted: &Admitted<'_, '_>) -> Members {
    let windows = &admitted.state.maintenance;
    let listed = listed(&mut windows.iter(), admitted.ledger.now());
    object([("maintenance", listed), ("version", version_of(windows).into())])
}

fn shown(window: &AppWindow, now: i64) -> Members {
    let mut members = members_of(window);
    members.insert("open".into(), window.is_open(now).into());
    members
}

pub(crate) fn add(admitted: &mut Admitted<'_, '_>, body: &[u8]) -> Served {
    expect_version(admitted)?;
    let mut given = members(body, &["id", "starts_at", "ends_at", "message", "paths", "suspend", "apps"])?;
    if given.get("id").is_none_or(Value::is_null) {
        let random: String =
            admitted.call.request_id.chars().filter(char::is_ascii_alphanumeric).take(12).collect();
        given.insert("id".into(), random.into());
    }
    let window: AppWindow = typed(given, "the window")?;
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
    expect_version(admitted)?;
    let missing = || Kind::NotFound.because("there is no maintenance window with this id");
    let window = remove(admitted, id).ok_or_else(missing)?;
    admitted.save_state(&Value::Null)?;
    admitted.audit("maintenance.end", STATE_KEY, value_of(&window), Value::Null)?;
    Ok(shown(&window, i64::MAX))
}

fn expect_version(admitted: &Admitted<'_, '_>) -> Result<(), Problem> {
    admitted.expect_version("the list of windows", version_of(&admitted.state.maintenance))
}

fn remove(admitted: &mut Admitted<'_, '_>, id: &str) -> Option<AppWindow> {
    admitted.state.maintenance.extract_if(.., |window| window.id == id).last()
}

/// Refuses what would quietly do nothing, or could not be ended by its id.
fn check(admitted: &Admitted<'_, '_>, window: &AppWindow) -> Result<(), String> {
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
    let apps = &admitted.context.apps;
    if let Some(app) = window.more.apps.iter().find(|app| !apps.contains(app)) {
        let known = if apps.is_empty() { "none".into() } else { apps.join(", ") };
        return Err(format!("`{app}` is not one of the gate's apps; it has {known}"));
    }
    match window.suspend.iter().find(|name| admitted.table.catalogue().asked(name).is_empty()) {
        Some(name) => Err(format!("`{name}` in `suspend` matches no permission of the table in force")),
        None => Ok(()),
    }
}
