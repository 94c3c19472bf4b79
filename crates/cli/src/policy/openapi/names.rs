//! The permission catalogue of an imported policy.

use std::collections::{BTreeMap, HashMap};

use super::Note;

/// Why a permission exists. Two different sources never share a name.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Source {
    Scope(String),
    /// Stands for a credential that the gate cannot check or tell from another.
    Scheme(String),
    /// Keeps one route closed.
    Operation {
        label: String,
        id: Option<String>,
    },
}

#[derive(Default)]
pub(super) struct Catalogue {
    names: HashMap<Source, String>,
    pub(super) descriptions: BTreeMap<String, String>,
    pub(super) notes: Vec<Note>,
}

impl Catalogue {
    pub(super) fn name(&mut self, source: Source, description: &str) -> String {
        if let Some(name) = self.names.get(&source) {
            return name.clone();
        }
        let wanted = match &source {
            Source::Scope(scope) => scope_name(scope),
            Source::Scheme(scheme) => format!("scheme:{}", part(scheme)),
            Source::Operation { label, id } => format!("operation:{}", part(id.as_ref().unwrap_or(label))),
        };
        let mut name = wanted.clone();
        let mut copy = 1;
        while self.descriptions.contains_key(&name) {
            copy += 1;
            name = format!("{wanted}_{copy}");
        }
        if let Source::Scope(scope) = &source
            && *scope != name
        {
            let message =
                format!("cannot be a permission's name, so it is `{name}`; grant that through a role");
            self.notes.push(Note::new(format!("scope {scope}"), message));
        }
        self.descriptions.insert(name.clone(), description.to_owned());
        self.names.insert(source, name.clone());
        name
    }
}

/// The scope itself wherever it is a valid name, so that a token's scopes can count as permissions.
pub(super) fn scope_name(scope: &str) -> String {
    // As a rule, these two words would open the route, and a `*` would match other permissions.
    if matches!(scope, "public" | "authenticated") {
        return format!("scope:{scope}");
    }
    let is_special = |c: char| c.is_whitespace() || c.is_control() || "*,".contains(c);
    let clean = |part: &str| if part.is_empty() { "_".to_owned() } else { part.replace(is_special, "_") };
    scope.split(':').map(clean).collect::<Vec<_>>().join(":")
}

fn part(text: &str) -> String {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c);
    let words: Vec<&str> = text.split(|c| !is_allowed(c)).filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "_".to_owned() } else { words.join("_") }
}
