//! The tool gate: what a request on an `mcp` route must pass after its route has let it in.

pub(crate) mod answers;
mod audit;
pub(crate) mod gate;
mod shadow;
pub(crate) mod user;
