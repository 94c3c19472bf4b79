//! Where things stand in a policy file. The table itself knows no positions.

use std::collections::BTreeMap;

use crate::registry::Kind;

/// A range of bytes in the policy's text.
pub type Span = std::ops::Range<usize>;

/// A piece of text, and where it stands.
#[derive(Clone, Debug, Default)]
pub struct Written {
    pub text: String,
    pub span: Span,
}

/// A role as its author wrote it.
#[derive(Clone, Debug, Default)]
pub struct RoleSource {
    pub span: Span,
    pub description: Option<String>,
    pub inherits: Vec<Written>,
    pub grants: Vec<Written>,
    pub except: Vec<Written>,
    pub scoped: Vec<Written>,
}

#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    /// Each permission's description, with the place of its name.
    pub permissions: BTreeMap<String, Written>,
    pub roles: BTreeMap<String, RoleSource>,
    /// The place of each key, by [`crate::Route::id`]. Guards and actions alike.
    pub routes: BTreeMap<String, Span>,
    pub guards: BTreeMap<String, Span>,
    pub actions: BTreeMap<String, Span>,
    pub tools: BTreeMap<(Kind, String), Span>,
    pub agents: BTreeMap<String, Span>,
    pub login_url: Option<Span>,
}
