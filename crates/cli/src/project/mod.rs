//! A project's folder: making it, reading its settings, running it, and checking it before a deploy.

pub(crate) mod address;
pub(crate) mod dev;
pub(crate) mod init;
mod lookup;
mod origins;
pub(crate) mod package;
pub(crate) mod preflight;
mod routes;
