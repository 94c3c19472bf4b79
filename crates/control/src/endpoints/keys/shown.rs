//! A key as operators and the audit trail see it.

use edgegate_policy::{Credential, State, Timestamp};
use serde_json::Value;

use crate::admitted::{Admitted, Served};
use crate::api_key::{ISSUER, KeyRecord, Person, SUBJECT_PREFIX};
use crate::json::{Members, object, value_of};
use crate::kv_key;
use crate::mirror::KvCopy;

/// All but the hashes.
pub(super) fn described(id: &str, record: &KeyRecord, state: &State, now: i64) -> Members {
    let person = |who: &Person| {
        let [issuer, subject] = [&who.issuer, &who.subject].map(|text| Value::from(text.as_str()));
        Value::from(object([
            ("issuer", issuer),
            ("subject", subject),
            ("email", who.email.as_deref().into()),
        ]))
    };
    let newest = record.secrets.first();
    let overlap = record.secrets.get(1).and_then(|secret| secret.until.as_ref());
    let subject = [SUBJECT_PREFIX, id].concat();
    let mut credential = Credential::new(ISSUER, &subject);
    credential.issued_at = newest.map(|secret| secret.issued_at.unix());
    let status = match newest.map(|secret| record.check(&secret.hash, state, now)) {
        Some(Ok(())) if !state.refuses(&credential) => "active",
        _ if record.has_expired(now) => "expired",
        _ => "disabled",
    };
    object([
        ("id", id.into()),
        ("name", record.name.as_str().into()),
        ("roles", record.roles.clone().into()),
        ("tenant", record.tenant.as_deref().into()),
        ("status", status.into()),
        ("created_at", record.created_at.as_str().into()),
        ("created_by", person(&record.maker)),
        ("issued_at", newest.map(|secret| secret.issued_at.as_str()).into()),
        ("issued_to", newest.map(|secret| person(&secret.shown_to)).into()),
        ("expires_at", value_of(&record.expires_at)),
        ("overlap_until", overlap.filter(|until| now < until.unix()).map(Timestamp::as_str).into()),
    ])
}

pub(super) fn shown(admitted: &Admitted<'_, '_>, id: &str, record: &KeyRecord) -> Served {
    let mut shown = described(id, record, &admitted.enforced, admitted.ledger.now());
    shown.insert("version".into(), KvCopy::of(admitted.ledger, &kv_key::of_api_key(id))?.version.into());
    Ok(shown)
}
