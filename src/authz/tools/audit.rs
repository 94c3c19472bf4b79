//! The `tool_call` event.

use edgegate_mcp::{Kind, Message, Target};
use edgegate_policy::tools::{ToolAccess, ToolDenial};
use serde::Serialize;

use super::user::kind_of;
use crate::audit::log::Log;
use crate::http::refusal::clip;

/// What a message was refused, by name, and why.
pub(super) type Refused<'a> = (&'a Target, ToolDenial<'a>);

#[derive(Serialize)]
struct ToolCall<'a> {
    kind: &'a str,
    agent: Option<&'a str>,
    tool: &'a str,
    allowed: bool,
    /// The check that refused it.
    check: Option<&'a str>,
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arguments: Option<&'a str>,
}

/// Every tool call is an event. The use of anything else is one when it is refused.
pub(super) fn record(
    log: &Log<'_>,
    access: &ToolAccess<'_>,
    message: &Message<'_>,
    refused: Option<&Refused<'_>>,
    forwarded: bool,
) {
    let call = message.targets.first().filter(|target| target.kind == Kind::Tool);
    let Some(target) = refused.map(|(target, _)| *target).or(call) else { return };
    let (kind, denial) = (kind_of(target.kind), refused.map(|(_, denial)| denial));
    let entries = access.table.tools().lookup(kind, &target.name).entries;
    let reason = denial.map(|denial| denial.describe(access.table));
    let call = ToolCall {
        kind: kind.noun(),
        agent: access.agents.first().map(|agent| clip(agent)),
        tool: clip(&target.name),
        allowed: forwarded,
        check: denial.map(ToolDenial::check).or((!forwarded).then_some("batch")),
        reason: reason.as_deref().map(clip),
        arguments: entries.iter().any(|entry| entry.log_arguments).then(|| clip(message.arguments)),
    };
    log.record("tool_call", &call);
}
