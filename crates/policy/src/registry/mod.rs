//! What a table says of tools, prompts, resources and methods. [`crate::tools`] decides with it.

mod arguments;
mod entries;
mod kind;
mod names;

pub use arguments::{Allowed, ArgumentRule};
pub use entries::{CreatedTools, Entry, Listed, Tools, ToolsData};
pub use kind::Kind;
pub(crate) use names::is_plain;
pub use names::may_overlap;
#[cfg(feature = "compile")]
pub(crate) use {arguments::command_words, names::is_plain_path};
