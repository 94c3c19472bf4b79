//! A project's folder: making it, reading its settings, and checking it before a deploy.

pub(crate) mod init;
pub(crate) mod package;
pub(crate) mod preflight;
pub(crate) mod wrangler;
