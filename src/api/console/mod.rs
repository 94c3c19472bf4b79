//! `console/…`: the page, its files, and the preview of a maintenance window.

mod preview;
pub(super) mod routes;
mod shell;
