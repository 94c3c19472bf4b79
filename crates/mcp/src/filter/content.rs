//! Resources that a tool's result, a prompt or another resource embeds or links to.

use super::edits::{Edit, removals};
use crate::json::{self, Object};

/// The keys that hold content: of a tool's result, of a resource that was read, and of a prompt.
pub(super) const HOLDERS: [&str; 3] = ["content", "contents", "messages"];
/// A message's content can be a tool's result, whose content embeds a resource. Anything deeper is hidden.
const MAX_NESTING: usize = 6;

/// Cuts out each item that names a hidden resource. `body` is a `result`, or the `params` of a server's request.
pub(super) fn hidden_resources<'a>(
    body: &Object<'a>,
    visible: &dyn Fn(&str) -> bool,
) -> Option<Vec<Edit<'a>>> {
    // A finished task carries the result of its call.
    let tasks: Vec<Object<'a>> = body.all("result").filter_map(Object::parse).collect();
    let holders =
        tasks.iter().chain([body]).flat_map(|object| HOLDERS.iter().flat_map(|key| object.all(key)));
    let mut edits = Vec::new();
    for value in holders {
        if value.starts_with('[') {
            edits.extend(removals(value, &|item| !names_hidden(item, visible, 0))?);
        } else if names_hidden(value, visible, 0) {
            return None;
        }
    }
    Some(edits)
}

fn names_hidden(value: &str, visible: &dyn Fn(&str) -> bool, depth: usize) -> bool {
    let within = |inner: &str| depth == MAX_NESTING || names_hidden(inner, visible, depth + 1);
    match value.as_bytes().first() {
        Some(b'[') => json::items(value).is_none_or(|items| items.into_iter().any(within)),
        Some(b'{') => Object::parse(value).is_none_or(|object| {
            let mut uris = object.all("uri").filter(|uri| *uri != "null");
            uris.any(|uri| json::string(uri).is_none_or(|uri| !visible(&uri)))
                || object.all("resource").chain(object.all("content")).any(within)
        }),
        _ => false,
    }
}
