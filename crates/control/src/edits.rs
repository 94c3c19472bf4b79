//! Which parts of a JSON value were changed from here, so that a direct write cannot undo them.

use serde_json::Value;

use crate::json::Members;

/// The edited parts, as a tree. Null is untouched, `true` is all of a value, and an object has a member for each
/// edited member of an object or item of a list.
pub(crate) type Edits = Value;

pub(crate) const ALL: Edits = Value::Bool(true);

/// Adds what differs between the two values. Null is absence, and an empty list may be left out.
pub(crate) fn mark(edits: &mut Edits, before: &Value, after: &Value) {
    if before == after || *edits == ALL {
        return;
    }
    let mut parts = if let Value::Object(parts) = edits.take() { parts } else { Members::new() };
    *edits = match (before, after) {
        (Value::Object(_) | Value::Null, Value::Object(_)) => {
            for name in names(before, after) {
                let mut part = parts.remove(name).unwrap_or_default();
                mark(&mut part, member(before, name), member(after, name));
                if !part.is_null() {
                    parts.insert(name.clone(), part);
                }
            }
            parts.into()
        }
        (Value::Array(_) | Value::Null, Value::Array(_) | Value::Null) => {
            let [before, after] = [before, after].map(Items::of);
            for item in before.apart_from(&after).chain(after.apart_from(&before)) {
                parts.insert(identity(item), ALL);
            }
            parts.into()
        }
        _ => ALL,
    };
}

/// The edited parts of `ours`, and the rest of `theirs`.
pub(crate) fn merge(edits: &Edits, ours: &Value, theirs: &Value) -> Value {
    match (edits, ours, theirs) {
        (Value::Null, ..) => theirs.clone(),
        (Value::Object(_), Value::Object(_), Value::Object(_)) => {
            let mut merged = Members::new();
            for name in names(ours, theirs) {
                match merge(member(edits, name), member(ours, name), member(theirs, name)) {
                    Value::Null => {}
                    value => drop(merged.insert(name.clone(), value)),
                }
            }
            merged.into()
        }
        (Value::Object(edited), Value::Array(_), Value::Array(_) | Value::Null)
        | (Value::Object(edited), Value::Null, Value::Array(_)) => {
            let [ours, theirs] = [ours, theirs].map(Items::of);
            let is_edited = |item: &Value| edited.contains_key(&identity(item));
            let kept = theirs.list.iter().filter(|item| !is_edited(item) || ours.has(item));
            let added = ours.apart_from(&theirs).filter(|item| is_edited(item));
            Value::Array(kept.chain(added).cloned().collect())
        }
        _ => ours.clone(),
    }
}

/// The parts of `value` that `other` lacks or has otherwise, for an audit event's `before` and `after`.
pub(crate) fn apart_from(value: &Value, other: &Value) -> Value {
    match (value, other) {
        (Value::Object(members), Value::Object(others)) => {
            let mut apart = Members::new();
            for (name, own) in members.iter().filter(|(name, own)| others.get(*name) != Some(own)) {
                apart.insert(name.clone(), apart_from(own, member(other, name)));
            }
            apart.into()
        }
        (Value::Array(_), Value::Array(_)) => {
            Value::Array(Items::of(value).apart_from(&Items::of(other)).cloned().collect())
        }
        _ => value.clone(),
    }
}

fn member<'v>(value: &'v Value, name: &str) -> &'v Value {
    value.get(name).unwrap_or(&Value::Null)
}

/// Of the members that either has.
fn names<'v>(one: &'v Value, other: &'v Value) -> impl Iterator<Item = &'v String> {
    let of = |value: &'v Value| value.as_object().into_iter().flat_map(Members::keys);
    of(one).chain(of(other).filter(|name| one.get(name).is_none()))
}

/// A window stays the same window when its other fields change.
fn identity(item: &Value) -> String {
    item.get("id").unwrap_or(item).to_string()
}

/// A list taken as a set. One may have ten thousand items.
struct Items<'a> {
    list: &'a [Value],
    texts: Members,
}

impl<'a> Items<'a> {
    fn of(value: &'a Value) -> Self {
        let list = value.as_array().map(Vec::as_slice).unwrap_or_default();
        let mut texts = Members::new();
        for item in list {
            texts.insert(item.to_string(), Value::Null);
        }
        Self { list, texts }
    }

    fn has(&self, item: &Value) -> bool {
        self.texts.contains_key(&item.to_string())
    }

    fn apart_from<'s>(&'s self, other: &'s Self) -> impl Iterator<Item = &'s Value> {
        self.list.iter().filter(|item| !other.has(item))
    }
}
