//! Reading a call's body, and making JSON in little code.

use edgegate_policy::{Timestamp, fingerprint, text};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::problem::{Kind, Problem};

pub(crate) type Members = Map<String, Value>;

/// A body that is a JSON object with no keys but these.
pub(crate) fn members(body: &[u8], keys: &[&str]) -> Result<Members, Problem> {
    let invalid = |cause: &dyn std::fmt::Display| Kind::Invalid.because(format!("the body {cause}"));
    let text = text::decode(body).map_err(|error| invalid(&format!("cannot be read: {error}")))?;
    match serde_json::from_slice(text.as_bytes())
        .map_err(|error| invalid(&format!("is not JSON: {error}")))?
    {
        Value::Object(members) => match members.keys().find(|key| !keys.contains(&key.as_str())) {
            Some(key) => {
                Err(invalid(&format!("has the unknown key `{key}`; it may have {}", keys.join(", "))))
            }
            None => Ok(members),
        },
        _ => Err(invalid(&"must be a JSON object")),
    }
}

/// Through text, since a second way to read each type would add to the WASM binary.
pub(crate) fn typed<T: DeserializeOwned>(members: Members, what: &str) -> Result<T, Problem> {
    serde_json::from_str(&Value::Object(members).to_string()).map_err(|error| {
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        Kind::Invalid.because(format!("{what} cannot be used: {cause}"))
    })
}

/// Through text, for the same reason as [`typed`].
pub(crate) fn value_of(value: &impl Serialize) -> Value {
    parsed(&text_of(value))
}

pub(crate) fn members_of(record: &impl Serialize) -> Members {
    if let Value::Object(members) = value_of(record) { members } else { Members::new() }
}

pub(crate) fn text_of(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

/// Null for what is not JSON.
pub(crate) fn parsed(text: &str) -> Value {
    serde_json::from_slice(text.as_bytes()).unwrap_or_default()
}

/// A JSON object, in less code than `json!` expands to.
pub(crate) fn object<const N: usize>(members: [(&str, Value); N]) -> Members {
    fn collect(members: &mut dyn Iterator<Item = (&str, Value)>) -> Members {
        let mut object = Members::new();
        for (name, value) in members {
            object.insert(name.to_owned(), value);
        }
        object
    }
    collect(&mut members.into_iter())
}

/// Seconds since 1970, as RFC 3339 text.
pub(crate) fn time(unix: i64) -> Value {
    Timestamp::from_unix(unix).map(String::from).into()
}

/// A number that changes when the value does, and that JavaScript reads exactly.
pub(crate) fn version_of(value: &impl Serialize) -> u64 {
    fingerprint(text_of(value).as_bytes()) >> 16
}
