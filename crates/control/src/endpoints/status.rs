//! `GET status`, `GET pending` and `GET rights`.

use edgegate_policy::{State, StateRecord};
use serde_json::Value;

use super::windows;
use crate::admitted::{Admitted, Served};
use crate::call::Call;
use crate::endpoint::Endpoint;
use crate::json::{Members, object, text_of};
use crate::kv_key::{API_KEY_PREFIX, KEY_STAMP_KEY, POLICY_KEY, SHADOW_KEY, STATE_KEY, TENANT_PREFIX};
use crate::mirror::KvCopy;
use crate::problem::Kind;

const MAX_PENDING_SHOWN: usize = 100;

pub(crate) fn status(admitted: &Admitted<'_, '_>, kv_error: Option<&str>) -> Served {
    let mut warnings: Vec<String> =
        kv_error.iter().map(|cause| format!("KV cannot be read: {cause}")).collect();
    for key in [POLICY_KEY, STATE_KEY] {
        let cause = KvCopy::of(admitted.ledger, key)?.unusable;
        warnings
            .extend(cause.map(|cause| format!("gates cannot use what the KV key `{key}` holds: {cause}")));
    }
    if admitted.context.lacks_limiter && admitted.table.uses_rate_limits() {
        warnings.push("routes that have a rate limit answer 503, since `LIMITER` is not bound".into());
    }
    let mut pending = Vec::new();
    for (key, _) in admitted.ledger.pending()?.into_iter().take(MAX_PENDING_SHOWN) {
        let error = KvCopy::of(admitted.ledger, &key)?.error;
        pending.push(Value::from(object([("key", key.into()), ("error", error.into())])));
    }
    let state = &admitted.state;
    let mut status = of_tables(admitted.call, admitted.compiled_revision, admitted.kv_revision);
    status.append(&mut object([
        ("control", true.into()),
        ("shadow", state.shadow.clone().into()),
        ("maintenance", windows::listed(&mut state.maintenance.iter(), admitted.ledger.now())),
        ("revocations", state.revocations.len().into()),
        ("pending", pending.into()),
        ("warnings", warnings.into()),
    ]));
    Ok(status)
}

/// How far the changes to one KV key have come, for an operator whose changes can touch it.
pub(crate) fn pending(admitted: &Admitted<'_, '_>) -> Served {
    let key = admitted.options.text("key").ok_or_else(|| Kind::Invalid.because("the query needs a `key`"))?;
    let may_ask = match key {
        STATE_KEY => true,
        POLICY_KEY | SHADOW_KEY => admitted.may(Endpoint::Publish),
        _ if key == KEY_STAMP_KEY || key.starts_with(API_KEY_PREFIX) => admitted.may(Endpoint::ListKeys),
        _ => key.strip_prefix(TENANT_PREFIX).is_some_and(|id| {
            admitted.may(Endpoint::ReadTenant { id }) || admitted.may(Endpoint::AddTool { id, agent: "" })
        }),
    };
    if !may_ask {
        return Err(Kind::Forbidden.because("none of your changes can touch that KV key"));
    }
    let stage = match (admitted.ledger.is_pending(key)?, KvCopy::of(admitted.ledger, key)?.error) {
        (false, _) => "written",
        (true, None) => "queued",
        (true, Some(_)) => "failing",
    };
    Ok(object([("kv", stage.into())]))
}

/// Which groups of endpoints the operator may use.
pub(crate) fn rights(admitted: &Admitted<'_, '_>) -> Members {
    let tenant = admitted.call.operator.tenant.as_deref();
    let (id, may) = (tenant.unwrap_or_default(), |operation| Value::from(admitted.may(operation)));
    object([
        ("status", may(Endpoint::Status)),
        ("policy", may(Endpoint::Publish)),
        ("maintenance", may(Endpoint::AddWindow)),
        ("revocations", may(Endpoint::Revoke)),
        ("keys", may(Endpoint::CreateKey)),
        ("tenants", may(Endpoint::PutTenant { id })),
        ("tools", may(Endpoint::AddTool { id, agent: "" })),
        ("cross_tenant", admitted.crosses_tenants().into()),
        ("tenant", tenant.into()),
    ])
}

/// The status of a gate that has no Durable Object, from one isolate's copies. `now` is in seconds since 1970.
pub fn without_control(call: &Call, compiled: u64, in_kv: Option<u64>, state: &State, now: i64) -> String {
    let mut status = of_tables(call, compiled, in_kv);
    status.append(&mut object([
        ("control", false.into()),
        ("shadow", state.shadow().cloned().into()),
        ("maintenance", windows::listed(&mut state.app_windows(), now)),
        ("revocations", state.revocation_count().into()),
    ]));
    text_of(&status)
}

fn of_tables(call: &Call, compiled: u64, in_kv: Option<u64>) -> Members {
    let outranking = in_kv.filter(|revision| *revision > compiled);
    object([
        ("revision", outranking.unwrap_or(compiled).into()),
        ("source", if outranking.is_some() { "kv" } else { "compiled" }.into()),
        ("compiled_revision", compiled.into()),
        ("kv_revision", in_kv.into()),
        ("compiled_outranked", outranking.is_some().into()),
        ("revocation_limit", StateRecord::MAX_REVOCATIONS.into()),
        ("spread_seconds", call.spread_seconds().into()),
        ("pending", Value::Array(Vec::new())),
        ("warnings", Value::Array(Vec::new())),
    ])
}
