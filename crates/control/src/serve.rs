//! The order of things: read KV, decide, store, and only then write KV and answer.

use crate::admitted::Admitted;
use crate::call::{Call, Context};
use crate::endpoints::{audit, keys, policies, revocations, role_builder, status, tenants, windows};
use crate::json::{Members, object, text_of};
use crate::kv_key::{POLICY_KEY, STATE_KEY};
use crate::ledger::Ledger;
use crate::mirror::KvCopy;
use crate::operation::Operation;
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
    let operation = Operation::of(call).ok_or_else(|| Kind::NotFound.because("there is no such endpoint"))?;
    let mut ledger = Ledger::open(platform, platform.now_ms())?;
    let target = operation.tenant_key()?;
    let own = operator::kv_keys(call, context);
    let mut to_read = vec![POLICY_KEY, STATE_KEY];
    to_read.extend(own.iter().chain(&target).map(String::as_str));
    to_read.dedup();
    let kv_error = sync::refresh(platform, &mut ledger, &to_read).await?;

    let mut admitted = Admitted::admit(&mut ledger, call, context, operation, compiled)?;
    let key = target.as_deref().unwrap_or_default();
    let mut answer = match operation {
        Operation::ReadPolicy => return policies::read(&admitted),
        Operation::ReadShadow => return policies::shadow(&admitted),
        Operation::Status => status::status(&admitted, kv_error.as_deref())?,
        Operation::Audit => audit::page(&admitted)?,
        Operation::History => object([("history", history::listed(admitted.ledger)?.into())]),
        Operation::Publish => policies::publish(&mut admitted, body)?,
        Operation::Rollback => policies::rollback(&mut admitted, body)?,
        Operation::Promote => policies::promote(&mut admitted)?,
        Operation::DropShadow => policies::drop_shadow(&mut admitted)?,
        Operation::ListWindows => windows::list(&admitted),
        Operation::AddWindow => windows::add(&mut admitted, body)?,
        Operation::EndWindow { id } => windows::end(&mut admitted, id)?,
        Operation::ListRevocations => revocations::list(&admitted),
        Operation::Revoke => revocations::add(&mut admitted, body)?,
        Operation::Unrevoke => revocations::take_back(&mut admitted)?,
        Operation::ListTenants => tenants::list(platform, &admitted).await?,
        Operation::ReadTenant { .. } => tenants::read(&admitted, key)?,
        Operation::PutTenant { .. } => tenants::put(&mut admitted, key, body)?,
        Operation::AddTool { agent, .. } => tenants::add_tool(&mut admitted, key, agent, body)?,
        Operation::RoleOptions { .. } => role_builder::options(&admitted.table),
        Operation::PreviewRole { .. } => role_builder::preview(&admitted, key, body)?,
        Operation::ListKeys => keys::list(&admitted)?,
        Operation::CreateKey => keys::create(platform, &mut admitted, body).await?,
        Operation::RotateKey { id } => keys::rotate(platform, &mut admitted, id, body).await?,
        Operation::DeleteKey { id } => keys::delete(platform, &mut admitted, id).await?,
        Operation::Pending => status::pending(&admitted)?,
        Operation::Rights => status::rights(&admitted),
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
