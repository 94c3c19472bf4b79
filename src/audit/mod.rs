//! Events: one line of JSON each, with no token and no query in it. docs/reference/audit.md lists them.

pub(crate) mod log;
pub(crate) mod notice;
