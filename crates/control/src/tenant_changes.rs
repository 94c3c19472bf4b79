//! Notes in `state` that a tenant's record has changed, where isolates keep records for longer than `state`.

use edgegate_policy::{TenantChange, TenantChanges};

use crate::kv_key::TENANT_PREFIX;
use crate::ledger::Ledger;
use crate::mirror::KvCopy;
use crate::problem::Problem;

const MAX_ENTRIES: usize = 1_000;
const MAX_ID_BYTES: usize = 64 << 10;

/// `kept_seconds` is `TENANT_REFRESH_SECONDS`.
pub(crate) fn note(
    ledger: &Ledger<'_>,
    changes: &mut TenantChanges,
    change: TenantChange,
    kept_seconds: u32,
) -> Result<(), Problem> {
    let recent = &mut changes.recent;
    recent.retain(|earlier| earlier.id != change.id);
    recent.push(change);
    while recent.len() > MAX_ENTRIES || recent.iter().map(|it| it.id.len()).sum::<usize>() > MAX_ID_BYTES {
        let key = [TENANT_PREFIX, &recent.remove(0).id].concat();
        // An isolate may read the old record until KV has settled, and use that copy for twice its lifetime.
        let settled = KvCopy::of(ledger, &key)?.settled_at(ledger, &key)?;
        changes.any_until = changes.any_until.max(settled + 2 * i64::from(kept_seconds));
    }
    Ok(())
}
