//! The filter that `src/glue/tools.ts` runs an origin's answer through.

use std::cell::Cell;
use std::rc::Rc;

use edgegate_mcp::Filter;
use edgegate_policy::Maintenance;
use wasm_bindgen::prelude::*;

use super::shadow::ShadowTools;
use super::user::{ToolUser, kind_of};
use crate::audit::notice::notice;

/// Of all the answers that an isolate holds back until they can be read whole.
const MAX_HELD_BYTES: usize = 24 << 20;
/// An answer that holds no more than this always goes on.
const FREE_BYTES: usize = 64 << 10;

thread_local! {
    static HELD_BYTES: Cell<usize> = const { Cell::new(0) };
}

#[wasm_bindgen]
pub struct AnswerFilter {
    user: Rc<ToolUser>,
    shadow: Option<ShadowTools>,
    list_id: Option<String>,
    request_id: String,
    filter: Option<Filter>,
    /// Its share of `HELD_BYTES`.
    held: usize,
}

impl AnswerFilter {
    pub(super) fn new(
        user: ToolUser,
        shadow: Option<ShadowTools>,
        list_id: Option<String>,
        request_id: &str,
    ) -> Self {
        Self {
            user: Rc::new(user),
            shadow,
            held: 0,
            list_id,
            request_id: request_id.to_owned(),
            filter: None,
        }
    }

    fn report(&self, problem: &str) {
        notice("answer_withheld", &["request ", &self.request_id, ": ", problem].concat());
    }

    fn hold(&mut self, bytes: usize) {
        HELD_BYTES.set(HELD_BYTES.get() - self.held + bytes);
        self.held = bytes;
    }

    fn run<T>(&mut self, step: impl FnOnce(&mut Filter) -> T) -> Option<T> {
        let filter = self.filter.as_mut()?;
        let out = step(filter);
        let (held, withheld) = (filter.held_bytes(), filter.take_withheld());
        self.hold(held);
        if withheld > 0 {
            self.report("an MCP message from the origin was unreadable or too large");
        }
        Some(out)
    }
}

impl Drop for AnswerFilter {
    fn drop(&mut self) {
        self.hold(0);
    }
}

#[wasm_bindgen]
impl AnswerFilter {
    /// Whether the body must be filtered. Nothing, for one that cannot be read and must not pass.
    pub fn start(&mut self, status: u16, content_type: &str, content_encoding: &str) -> Option<bool> {
        let (user, shadow) = (Rc::clone(&self.user), self.shadow.take());
        // Maintenance hides nothing: an agent should meet its message, and keep its tools.
        let visible = move |kind, name: &str| {
            shadow.iter().for_each(|shadow| shadow.compare_entry(&user, kind_of(kind), name));
            user.access(None, Maintenance::default()).decide(kind_of(kind), name, None).is_ok()
        };
        self.filter = Filter::new(status, content_type, self.list_id.as_deref(), visible);
        let runtime_decodes = matches!(content_encoding, "" | "identity" | "gzip" | "br");
        (runtime_decodes || self.filter.is_none()).then_some(self.filter.is_some())
    }

    /// What may be sent on now. Nothing, when the answer must be broken off.
    pub fn push(&mut self, piece: &[u8]) -> Option<Vec<u8>> {
        if self.held > FREE_BYTES && HELD_BYTES.get() + piece.len() > MAX_HELD_BYTES {
            self.report("too many large MCP answers are under way at once");
            return None;
        }
        self.run(|filter| filter.push(piece))?.map_err(|error| self.report(&error.to_string())).ok()
    }

    pub fn finish(&mut self) -> Vec<u8> {
        self.run(Filter::finish).unwrap_or_default()
    }
}
