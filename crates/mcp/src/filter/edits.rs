//! Changes to a message that leave all its other bytes as they are.

use std::ops::Range;

use crate::json;

/// A slice of the message, and what takes its place.
pub(super) type Edit<'a> = (&'a str, String);

/// Cuts each entry that is not to be kept out of a JSON list, with one comma beside it.
pub(super) fn removals<'a>(list: &'a str, keeps: &dyn Fn(&str) -> bool) -> Option<Vec<Edit<'a>>> {
    let entries = json::items(list)?;
    let mut removals = Vec::new();
    let mut kept_any = false;
    let mut previous_end = 0;
    for (index, entry) in entries.iter().enumerate() {
        let span = span_of(entry, list)?;
        if keeps(entry) {
            kept_any = true;
        } else {
            let cut = match entries.get(index + 1) {
                _ if kept_any => previous_end..span.end,
                Some(next) => span.start..span_of(next, list)?.start,
                None => span.clone(),
            };
            removals.push((list.get(cut)?, String::new()));
        }
        previous_end = span.end;
    }
    Some(removals)
}

fn span_of(part: &str, whole: &str) -> Option<Range<usize>> {
    let start = part.as_ptr().addr().checked_sub(whole.as_ptr().addr())?;
    Some(start..start + part.len())
}

pub(super) fn apply(text: &str, mut edits: Vec<Edit>) -> Option<String> {
    edits.sort_unstable_by_key(|(part, _)| part.as_ptr());
    let mut out = String::with_capacity(text.len());
    let mut copied = 0;
    for (part, replacement) in edits {
        let span = span_of(part, text)?;
        out.push_str(text.get(copied..span.start)?);
        out.push_str(&replacement);
        copied = span.end;
    }
    out.push_str(text.get(copied..)?);
    Some(out)
}
