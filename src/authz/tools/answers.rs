//! The filter that `src/glue/tools.ts` runs an origin's answer through.

use std::rc::Rc;

use edgegate_mcp::Filter;
use edgegate_policy::Maintenance;
use wasm_bindgen::prelude::*;

use super::user::{ToolUser, kind_of};
use crate::audit::notice::notice;

#[wasm_bindgen]
pub struct AnswerFilter {
    user: Rc<ToolUser>,
    list_id: Option<String>,
    request_id: String,
    filter: Option<Filter>,
}

impl AnswerFilter {
    pub(super) fn new(user: ToolUser, list_id: Option<String>, request_id: &str) -> Self {
        Self { user: Rc::new(user), list_id, request_id: request_id.to_owned(), filter: None }
    }

    fn report(&self, problem: &str) {
        notice("answer_withheld", &["request ", &self.request_id, ": ", problem].concat());
    }

    fn run<T>(&mut self, step: impl FnOnce(&mut Filter) -> T) -> Option<T> {
        let filter = self.filter.as_mut()?;
        let out = step(filter);
        if filter.take_withheld() > 0 {
            self.report("an MCP message from the origin was unreadable or too large");
        }
        Some(out)
    }
}

#[wasm_bindgen]
impl AnswerFilter {
    /// Whether the body must be filtered. Nothing, for one that cannot be read and must not pass.
    pub fn start(&mut self, status: u16, content_type: &str, content_encoding: &str) -> Option<bool> {
        let user = Rc::clone(&self.user);
        // Maintenance hides nothing: an agent should meet its message, and keep its tools.
        let visible = move |kind, name: &str| {
            user.access(None, Maintenance::default()).decide(kind_of(kind), name, None).is_ok()
        };
        self.filter = Filter::new(status, content_type, self.list_id.as_deref(), visible);
        let runtime_decodes = matches!(content_encoding, "" | "identity" | "gzip" | "br");
        (runtime_decodes || self.filter.is_none()).then_some(self.filter.is_some())
    }

    /// What may be sent on now. Nothing, when the answer must be broken off.
    pub fn push(&mut self, piece: &[u8]) -> Option<Vec<u8>> {
        self.run(|filter| filter.push(piece))?.map_err(|error| self.report(&error.to_string())).ok()
    }

    pub fn finish(&mut self) -> Vec<u8> {
        self.run(Filter::finish).unwrap_or_default()
    }
}
