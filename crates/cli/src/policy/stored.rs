//! Files that hold one of the values that a gate keeps in KV.

use std::path::Path;

use edgegate_policy::{State, StateData, StateRecord, Tenant, TenantRecord};

use crate::failure::Failure;
use crate::files;

pub(crate) fn read_record(path: &Path) -> Result<TenantRecord, Failure> {
    let record = Tenant::from_json(files::read_text(path, TenantRecord::MAX_BYTES)?.as_bytes());
    record
        .map(|tenant| tenant.base)
        .map_err(|error| format!("{} is not a tenant's record: {error}", path.display()).into())
}

pub(crate) fn read_state(path: &Path) -> Result<State, Failure> {
    let limit = StateRecord::MAX_BYTES + StateData::MAX_SIGN_OUT_BYTES;
    let state = State::from_json(files::read_text(path, limit)?.as_bytes());
    state.map_err(|error| format!("{} is not a `state` value: {error}", path.display()).into())
}
