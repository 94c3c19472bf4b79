//! The runtime: calls into JavaScript, tasks, bounded caches, and a value that refreshes itself.

pub(crate) mod cache;
pub(crate) mod control;
pub(crate) mod exchange;
pub(crate) mod identity;
pub(crate) mod limiter;
pub(crate) mod refreshing;
pub(crate) mod shared;
pub(crate) mod task;
