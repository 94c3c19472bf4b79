//! The requests that several patterns all fit.

use std::fmt;

use edgegate_policy::text::fold_case;
use edgegate_policy::{Part, Pattern};
use itertools::Itertools;

use crate::addresses::{address, literal};

pub(crate) struct Area<'t> {
    /// The narrowest part at each position, with its suffix. A final `**` is left out.
    parts: Vec<(&'t Part, &'t str)>,
    /// Any further segments may follow.
    pub(crate) open: bool,
    patterns: Vec<&'t Pattern>,
}

impl<'t> Area<'t> {
    /// For patterns that are known to overlap. The first one's names and spellings are kept.
    pub(crate) fn of(patterns: Vec<&'t Pattern>) -> Self {
        let length = patterns.iter().map(|pattern| pattern.parts().len()).max().unwrap_or(0);
        let narrowest = |at: usize| {
            let parts = patterns.iter().filter_map(|it| Some((it.parts().get(at)?, it.suffix(at))));
            let parts = parts.filter(|(part, _)| **part != Part::Rest);
            parts.min_by_key(|(part, suffix)| (literal(part).is_none(), std::cmp::Reverse(suffix.len())))
        };
        let parts = (0..length).filter_map(narrowest).collect();
        let open = patterns.iter().all(|pattern| pattern.parts().last() == Some(&Part::Rest));
        Self { parts, open, patterns }
    }

    /// One of its addresses, with `value` for each parameter and for `tail` further segments.
    pub(crate) fn address(&self, value: &str, tail: usize) -> String {
        let segment = |(part, suffix): &(&Part, &str)| {
            literal(part).map_or_else(|| [value, suffix].concat(), str::to_owned)
        };
        let segments: Vec<String> = self.parts.iter().map(segment).collect();
        let conditions = self.patterns.iter().flat_map(|pattern| pattern.conditions());
        let query: Vec<_> =
            conditions.map(|(key, wanted)| (key.as_str(), wanted.as_deref().unwrap_or(value))).collect();
        address(segments.iter().map(String::as_str).chain(std::iter::repeat_n(value, tail)), &query)
    }
}

/// False only where no path fits both.
pub(crate) fn may_overlap(a: &Pattern, b: &Pattern) -> bool {
    let agree = |pair: (&Part, &Part)| match pair {
        (Part::Literal(ours), Part::Literal(theirs)) => fold_case(ours) == fold_case(theirs),
        _ => true,
    };
    a.parts().iter().zip(b.parts()).all(agree)
}

impl fmt::Display for Area<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts = self.parts.iter().map(|(part, suffix)| match part {
            Part::Parameter(name) => format!("{{{name}}}{suffix}"),
            _ => literal(part).unwrap_or_default().to_owned(),
        });
        write!(out, "/{}", texts.chain(self.open.then(|| "**".into())).join("/"))?;
        let keys: Vec<String> =
            self.patterns.iter().filter(|it| !it.conditions().is_empty()).map(|it| it.to_string()).collect();
        let conditions =
            keys.iter().filter_map(|key| key.split_once('?')).flat_map(|(_, all)| all.split('&'));
        let query = conditions.sorted().dedup().join("&");
        write!(out, "{}{query}", if query.is_empty() { "" } else { "?" })
    }
}
