//! Publishing, shadowing and rolling back.

use edgegate_policy::{Table, text};
use serde_json::Value;

use crate::admitted::{Admitted, Served};
use crate::history;
use crate::json::{Members, members, object};
use crate::kv_key::{POLICY_KEY, SHADOW_KEY};
use crate::problem::{Kind, Problem};

const NO_LIMITER: &str = "the table has rate limits, whose routes would answer 503: the gate has no `LIMITER` binding. \
    Add to wrangler.toml a [[durable_objects.bindings]] with name = \"LIMITER\" and class_name = \"Limiter\", and a \
    [[migrations]] with a new tag and new_sqlite_classes = [\"Limiter\"]; export `Limiter` beside `Control` in the \
    Worker's entry module; then deploy";

pub(crate) fn read(admitted: &Admitted<'_, '_>) -> Result<String, Problem> {
    if let Some(number) = admitted.options.number("number")? {
        return history::numbered(admitted.ledger, number);
    }
    match admitted.options.number("revision")? {
        None if !admitted.options.switch("previous")? => history::newest(admitted.ledger),
        revision => history::table(admitted.ledger, revision).map(|(text, _)| text),
    }
}

pub(crate) fn publish(admitted: &mut Admitted<'_, '_>, body: &[u8]) -> Served {
    let text = text::decode(body).map_err(|error| Problem::unusable("the table", &error.into()))?;
    expect_shadow(admitted)?;
    if admitted.options.switch("shadow")? {
        start_shadow(admitted, text.trim())
    } else {
        put_in_force(admitted, text.trim(), "publish", None)
    }
}

pub(crate) fn rollback(admitted: &mut Admitted<'_, '_>, body: &[u8]) -> Served {
    let asked = if body.trim_ascii().is_empty() { Members::new() } else { members(body, &["revision"])? };
    let revision = asked.get("revision").filter(|revision| !revision.is_null()).map(|revision| {
        revision.as_u64().ok_or_else(|| Kind::Invalid.because("`revision` must be a whole number"))
    });
    let (mut text, restored) = history::table(admitted.ledger, revision.transpose()?)?;
    if let Some(place) = history::place_of_revision(&text) {
        text.replace_range(place, &(admitted.table.revision() + 1).to_string());
    }
    put_in_force(admitted, &text, "rollback", Some(restored))
}

pub(crate) fn promote(admitted: &mut Admitted<'_, '_>) -> Served {
    let text = shadow(admitted)?;
    expect_shadow(admitted)?;
    put_in_force(admitted, &text, "promote", None)
}

pub(crate) fn shadow(admitted: &Admitted<'_, '_>) -> Result<String, Problem> {
    let text = admitted.ledger.value(SHADOW_KEY)?.filter(|_| admitted.state.shadow.is_some());
    text.ok_or_else(no_shadow)
}

pub(crate) fn drop_shadow(admitted: &mut Admitted<'_, '_>) -> Served {
    let before = admitted.state.shadow.clone().ok_or_else(no_shadow)?;
    expect_shadow(admitted)?;
    end_shadow(admitted)?;
    admitted.audit("shadow.drop", SHADOW_KEY, before, Value::Null)?;
    Ok(Members::new())
}

/// An empty `if_shadow` expects that there is none.
fn expect_shadow(admitted: &Admitted<'_, '_>) -> Result<(), Problem> {
    let id = admitted.state.shadow.as_ref().and_then(|shadow| shadow.get("id")?.as_str());
    if admitted.options.text("if_shadow").is_some_and(|expected| expected != id.unwrap_or_default()) {
        return Err(Kind::Conflict.because("another table has become the shadow"));
    }
    Ok(())
}

fn no_shadow() -> Problem {
    Kind::NotFound.because("there is no shadow table")
}

/// A valid table that would outrank the one in force.
fn successor(admitted: &Admitted<'_, '_>, text: &str) -> Result<Table, Problem> {
    let table = Table::from_json(text.as_bytes()).map_err(|error| Problem::unusable("the table", &error))?;
    let (new, current) = (table.revision(), admitted.table.revision());
    if admitted.options.number("if_revision")?.is_some_and(|expected| expected != current) {
        return Err(
            Kind::Conflict.because(format!("the table in force has changed: it is revision {current}"))
        );
    }
    if new <= current {
        let reason = format!("revision {new} is not higher than revision {current}, which is in force");
        return Err(Kind::StaleRevision.because(reason));
    }
    Ok(table)
}

fn check_lockout(admitted: &mut Admitted<'_, '_>, table: &Table) -> Result<(), Problem> {
    let operator = &admitted.operator;
    let lockout = if !operator.under(table).holds(table.admin().policy) {
        "under this table you would not hold the permission named by [admin] `policy`"
    } else if !operator.passes_guards(table) && operator.passes_guards(&admitted.table) {
        "under this table a guard on `/.edgegate/admin` would refuse you"
    } else {
        return Ok(());
    };
    admitted.unless_forced(lockout, "puts it in force")
}

fn put_in_force(admitted: &mut Admitted<'_, '_>, text: &str, source: &str, restores: Option<u64>) -> Served {
    let who = &admitted.call.operator;
    // The table is dropped before its text is copied.
    let table = successor(admitted, text)?;
    let revision = table.revision();
    check_lockout(admitted, &table)?;
    if table.uses_rate_limits() && admitted.context.lacks_limiter {
        // A rollback is the way out of a bad table, so nothing stands in its way.
        if restores.is_none() {
            return Err(Kind::Conflict.because(NO_LIMITER));
        }
        admitted.warnings.push(NO_LIMITER.into());
    }
    drop(table);
    admitted.set(POLICY_KEY, Some(text.to_owned()), &Value::Null)?;
    if shadow(admitted).is_ok_and(|shadow| shadow == text) {
        end_shadow(admitted)?;
    }
    let previous = admitted.table.revision();
    let mut after = object([("revision", revision.into()), ("restores", restores.into())]);
    let mut origin = object([
        ("source", source.into()),
        ("subject", who.subject.as_str().into()),
        ("restores", restores.into()),
    ]);
    origin.extend(admitted.context.email.as_deref().map(|email| ("email".to_owned(), email.into())));
    history::note(admitted.ledger, text, revision, origin)?;
    admitted.audit(&["policy.", source].concat(), POLICY_KEY, of_revision(previous), after.clone().into())?;
    after.insert("previous_revision".into(), previous.into());
    Ok(after)
}

fn start_shadow(admitted: &mut Admitted<'_, '_>, text: &str) -> Served {
    let (revision, weight) = successor(admitted, text).map(|table| (table.revision(), table.weight()))?;
    let together = weight + admitted.table.weight();
    if together > Table::MAX_WEIGHT_WITH_SHADOW {
        let (together, most) = (together.div_ceil(1 << 20), Table::MAX_WEIGHT_WITH_SHADOW >> 20);
        return Err(Kind::Conflict.because(format!(
            "this table and the one in force would take about {together} MiB of memory, more than the limit of \
             {most} MiB with a shadow; review it with `edgegate diff` and publish it directly"
        )));
    }
    // Two candidates may share a revision, so the request's id tells them apart.
    let id = admitted.call.request_id.as_str();
    let after = Value::from(object([("revision", revision.into()), ("id", id.into())]));
    let before = admitted.state.shadow.replace(after.clone());
    admitted.set(SHADOW_KEY, Some(text.to_owned()), &Value::Null)?;
    admitted.save_state(&Value::Null)?;
    admitted.audit("shadow.start", SHADOW_KEY, before.into(), after.clone())?;
    Ok(object([("shadow", after)]))
}

fn end_shadow(admitted: &mut Admitted<'_, '_>) -> Result<(), Problem> {
    admitted.state.shadow = None;
    admitted.save_state(&Value::Null)?;
    admitted.set(SHADOW_KEY, None, &Value::Null)
}

fn of_revision(revision: u64) -> Value {
    object([("revision", revision.into())]).into()
}
