//! Explains one decision, compares two tables, warns of likely mistakes, and sets roles against routes.
//!
//! Every answer comes from the engine, which is asked made-up questions. Nothing here does I/O or
//! reads a clock, and a table needs no source text, so it runs in a browser as it does in the command.

pub mod diff;
pub mod explanation;
pub mod lint;
pub mod matrix;
mod policy;
mod provenance;
mod question;
pub mod samples;
mod tool_question;
mod who;
pub mod wording;

pub use policy::{Lines, Policy};
pub use question::{Answer, Question};
pub use tool_question::ToolQuestion;
pub use who::Who;
