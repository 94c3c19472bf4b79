//! Where the keys of any section stand in a policy file, for what [`super::SourceMap`] does not hold.

use std::collections::BTreeMap;

use super::reader::{entries, parse};
use super::source_map::Span;

#[derive(Clone, Debug, Default)]
pub struct Places(BTreeMap<String, BTreeMap<String, Span>>);

impl Places {
    /// Parses the file again, so make it once.
    pub fn of(text: &str) -> Self {
        let mut places = Self::default();
        for (section, value) in parse(text).iter().flat_map(entries) {
            let keys = value.get_ref().as_table().into_iter().flat_map(entries);
            let as_stored =
                |key: String| if section.text == "members" { key.to_ascii_lowercase() } else { key };
            let spans = keys.map(|(key, _)| (as_stored(key.text), key.span)).collect();
            places.0.insert(section.text, spans);
        }
        places
    }

    /// `key` is spelled as the table has it.
    pub fn get(&self, section: &str, key: &str) -> Option<Span> {
        self.0.get(section)?.get(key).cloned()
    }
}
