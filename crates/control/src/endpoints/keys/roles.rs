//! What a key may hold.

use edgegate_policy::TenantRecord;

use crate::admitted::Admitted;
use crate::api_key::KeyRecord;
use crate::kv_key;
use crate::problem::{Kind, Problem};

/// Notes which of a new key's roles are its tenant's own, and what those give now.
pub(super) fn cap_custom_roles(admitted: &Admitted<'_, '_>, record: &mut KeyRecord) -> Result<(), Problem> {
    record.custom_roles =
        record.roles.iter().filter(|role| !is_policy_role(admitted, role)).cloned().collect();
    let custom =
        admitted.table.caller(&record.claims(&record.custom_roles), Some(&tenant_of(admitted, record)?));
    let names = custom.held().iter().map(|id| admitted.table.catalogue().name(id).to_owned());
    record.custom_permissions = names.collect();
    Ok(())
}

fn is_policy_role(admitted: &Admitted<'_, '_>, name: &str) -> bool {
    admitted.table.role_names().any(|known| known == name)
}

fn tenant_of(admitted: &Admitted<'_, '_>, record: &KeyRecord) -> Result<TenantRecord, Problem> {
    let key = record.tenant.as_deref().and_then(kv_key::of_tenant);
    Ok(key.map(|key| admitted.ledger.tenant(&key)).transpose()?.unwrap_or_default().base)
}

/// Whoever is shown a key's text gains what it holds, so they must hold that already.
pub(super) fn check_roles(admitted: &Admitted<'_, '_>, record: &KeyRecord) -> Result<(), Problem> {
    let custom = tenant_of(admitted, record)?.roles;
    let is_known = |role: &&String| {
        if record.custom_roles.contains(role) {
            custom.contains_key(*role)
        } else {
            is_policy_role(admitted, role)
        }
    };
    if let Some(role) = record.roles.iter().find(|role| !is_known(role)) {
        return Err(
            Kind::Invalid.because(format!("`{role}` is no role of the policy or of the key's tenant"))
        );
    }
    if record.most(&admitted.table).iter().any(|id| !admitted.caller.held().contains(id)) {
        // It names no permission: the caller is not to learn the policy.
        return Err(Kind::Forbidden.because("the key would hold a permission that you do not"));
    }
    if !admitted.caller.is_current(record.ends_at() - 1) {
        let reason = "your membership has an `until`, so a key that you make or rotate needs an `expires_at` that is no later";
        return Err(Kind::Forbidden.because(reason));
    }
    Ok(())
}
