//! The order of things: read KV, decide, store, and only then write KV and answer.

use crate::admitted::Admitted;
use crate::call::{Call, Context};
use crate::endpoint::Endpoint;
use crate::endpoints::{audit, keys, policies, revocations, role_builder, status, tenants, windows};
use crate::json::{Members, object, text_of};
use crate::kv_key::{POLICY_KEY, STATE_KEY};
use crate::ledger::Ledger;
use crate::mirror::KvCopy;
use crate::platform::Platform;
use crate::problem::{Kind, Problem};
use crate::{history, operator, sync};

/// [`serve_with`], where nothing is known beyond the call.
pub async fn serve(
    platform: &impl Platform,
    call: &Call,
    body: &[u8],
    compiled: &str,
) -> Result<String, Problem> {
    serve_with(platform, call, &Context::default(), body, compiled).await
}

/// Answers a call with JSON. `compiled` is the table that was deployed with the calling Worker.
pub async fn serve_with(
    platform: &impl Platform,
    call: &Call,
    context: &Context,
    body: &[u8],
    compiled: &str,
) -> Result<String, Problem> {
    let endpoint = Endpoint::of(call).ok_or_else(|| Kind::NotFound.because("there is no such endpoint"))?;
    let mut ledger = Ledger::open(platform, platform.now_ms())?;
    let target = endpoint.tenant_key()?;
    let own = operator::kv_keys(call, context);
    let mut to_read = vec![POLICY_KEY, STATE_KEY];
    to_read.extend(own.iter().chain(&target).map(String::as_str));
    to_read.dedup();
    let kv_error = sync::refresh(platform, &mut ledger, &to_read).await?;

    let mut admitted = Admitted::admit(&mut ledger, call, context, endpoint, compiled)?;
    let key = target.as_deref().unwrap_or_default();
    let mut answer = match endpoint {
        Endpoint::ReadPolicy => return policies::read(&admitted),
        Endpoint::ReadShadow => return policies::shadow(&admitted),
        Endpoint::Status => status::status(&admitted, kv_error.as_deref())?,
        Endpoint::Audit => audit::page(&admitted)?,
        Endpoint::History => object([("history", history::listed(admitted.ledger)?.into())]),
        Endpoint::Publish => policies::publish(&mut admitted, body)?,
        Endpoint::Rollback => policies::rollback(&mut admitted, body)?,
        Endpoint::Promote => policies::promote(&mut admitted)?,
        Endpoint::DropShadow => policies::drop_shadow(&mut admitted)?,
        Endpoint::ListWindows => windows::list(&admitted),
        Endpoint::AddWindow => windows::add(&mut admitted, body)?,
        Endpoint::EndWindow { id } => windows::end(&mut admitted, id)?,
        Endpoint::ListRevocations => revocations::list(&admitted),
        Endpoint::Revoke => revocations::add(&mut admitted, body)?,
        Endpoint::Unrevoke => revocations::take_back(&mut admitted)?,
        Endpoint::ListTenants => tenants::list(platform, &admitted).await?,
        Endpoint::ReadTenant { .. } => tenants::read(&admitted, key)?,
        Endpoint::PutTenant { .. } => tenants::put(&mut admitted, key, body)?,
        Endpoint::AddTool { agent, .. } => tenants::add_tool(&mut admitted, key, agent, body)?,
        Endpoint::RoleOptions { .. } => role_builder::options(&admitted.table),
        Endpoint::PreviewRole { .. } => role_builder::preview(&admitted, key, body)?,
        Endpoint::ListKeys => keys::list(&admitted)?,
        Endpoint::CreateKey => keys::create(platform, &mut admitted, body).await?,
        Endpoint::RotateKey { id } => keys::rotate(platform, &mut admitted, id, body).await?,
        Endpoint::DeleteKey { id } => keys::delete(platform, &mut admitted, id).await?,
        Endpoint::Pending => status::pending(&admitted)?,
        Endpoint::Rights => status::rights(&admitted),
    };
    let Admitted { changed, warnings, .. } = admitted;
    if kv_error.is_some() && changed.iter().any(|key| key == POLICY_KEY) {
        history::mark_gap_before_newest(&mut ledger)?;
    }
    if !changed.is_empty() {
        ledger.commit()?;
        if kv_error.is_none() {
            sync::write_due(platform, &mut ledger, Some(&changed)).await?;
        }
        answer.append(&mut receipt(&ledger, call, &changed, warnings, kv_error)?);
    }
    Ok(text_of(&answer))
}

/// How far a stored change has come.
fn receipt(
    ledger: &Ledger<'_>,
    call: &Call,
    changed: &[String],
    mut warnings: Vec<String>,
    mut kv_error: Option<String>,
) -> Result<Members, Problem> {
    let mut stage = "written";
    for key in changed {
        if ledger.is_pending(key)? {
            stage = "queued";
            kv_error = kv_error.or(KvCopy::of(ledger, key)?.error);
        }
    }
    if let Some(cause) = kv_error {
        stage = "failing";
        warnings.push(format!("the change is stored, but has no effect until KV takes it: {cause}"));
    }
    Ok(object([
        ("kv", stage.into()),
        ("kv_keys", changed.to_vec().into()),
        ("spread_seconds", call.spread_seconds().into()),
        ("warnings", warnings.into()),
    ]))
}
