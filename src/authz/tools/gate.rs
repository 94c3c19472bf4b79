//! Reads an MCP request, and decides each message in it.

use edgegate_mcp::{self as mcp, Fault, MAX_MESSAGE_BYTES, Message, Post};
use edgegate_policy::Reason;
use edgegate_policy::tools::{ToolAccess, ToolDenial, ToolReason};

use super::answers::AnswerFilter;
use super::audit::{self, Refused};
use super::user::{ToolUser, kind_of};
use crate::authz::case::Case;
use crate::authz::decision::Allowed;
use crate::authz::shadow;
use crate::http::answer::Answer;
use crate::http::refusal::Refusal;

/// Proof that the tool gate has let a request pass, or that its route is not an `mcp` one.
pub(crate) struct Inspected {
    filter: Option<Box<AnswerFilter>>,
}

/// Why an allowed request does not reach the origin after all.
pub(crate) enum Stopped {
    Refused(Refusal),
    /// In JSON-RPC, in the origin's place. It has been logged.
    Answered(Answer),
}

impl From<Refusal> for Stopped {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<mcp::Reply> for Stopped {
    fn from(reply: mcp::Reply) -> Self {
        Self::Answered(Answer::json_text(reply.status, reply.body))
    }
}

impl Inspected {
    pub(crate) fn into_answer_filter(self) -> Option<AnswerFilter> {
        self.filter.map(|filter| *filter)
    }
}

pub(crate) async fn inspect(case: &Case<'_>, allowed: &Allowed<'_>) -> Result<Inspected, Stopped> {
    if !allowed.permit().is_mcp() {
        return Ok(Inspected { filter: None });
    }
    // Boxed, so that its size is not part of every proxied request's future.
    Ok(Inspected { filter: Some(Box::new(Box::pin(inspect_messages(case, allowed)).await?)) })
}

async fn inspect_messages(case: &Case<'_>, allowed: &Allowed<'_>) -> Result<AnswerFilter, Stopped> {
    let (request, permit) = (case.request, allowed.permit());
    let (method, headers) = (request.head.method, request.head.headers());
    let principal = allowed.principal().ok_or(Refusal::MissingToken)?;
    let user = ToolUser::load(case, principal, permit.bound_tenant(), permit.agents()).await?;
    let mut list_id = None;
    if method == "POST" {
        mcp::check_post_headers(headers).map_err(|fault| unfit(&fault))?;
        let body = request.body(MAX_MESSAGE_BYTES, "4 MiB").await?;
        let post = Post::read(headers, &body).map_err(|malformed| {
            case.log().refusal(&unfit(&malformed.fault));
            malformed.reply()
        })?;
        let access = user.access(Some(permit), case.maintenance());
        shadow::compare_calls(case, principal, &access, &post);
        judge(case, &access, &post)?;
        list_id = post.list_id().map(str::to_owned);
    } else {
        let has_body = request.exchange.read_body(0).await.is_err();
        mcp::check_bodiless(method, headers, has_body).map_err(|fault| unfit(&fault))?;
    }
    Ok(AnswerFilter::new(user, list_id, request.head.request_id))
}

/// Decides and logs every message. One that is refused stops them all.
fn judge<'a>(case: &Case<'_>, access: &ToolAccess<'a>, post: &'a Post<'_>) -> Result<(), Stopped> {
    let decide = |message: &'a Message<'_>| {
        message.targets.iter().find_map(|target| {
            Some((target, access.decide(kind_of(target.kind), &target.name, Some(message.arguments)).err()?))
        })
    };
    let verdicts: Vec<Option<Refused<'a>>> = post.messages.iter().map(decide).collect();
    let forwarded = verdicts.iter().all(Option::is_none);
    for (message, refused) in post.messages.iter().zip(&verdicts) {
        audit::record(&case.log(), access, message, refused.as_ref(), forwarded);
    }

    let refusal = |refused: &Option<Refused<'_>>| match refused.as_ref()? {
        (_, ToolDenial { reason: ToolReason::Maintenance(_), .. }) => None,
        (_, denial @ ToolDenial { reason: ToolReason::Argument(_), .. }) => {
            Some(mcp::Refusal::Arguments(denial.describe(access.table)))
        }
        (target, _) => Some(mcp::Refusal::Unknown(target.kind, target.name.clone())),
    };
    let refusals: Vec<_> = verdicts.iter().map(refusal).collect();
    match verdicts.iter().flatten().next() {
        None => Ok(()),
        // A 503 invites a retry, so it is only for what would pass later.
        Some((_, ToolDenial { reason: ToolReason::Maintenance(window), .. }))
            if refusals.iter().all(Option::is_none) =>
        {
            Err(Refusal::of_denial(&Reason::Maintenance(window).into(), access.table, case.request.now())
                .into())
        }
        Some(_) => Err(post.refuse(&refusals).into()),
    }
}

fn unfit(fault: &Fault) -> Refusal {
    match fault {
        Fault::TooLarge => Refusal::TooLarge(fault.to_string()),
        _ => Refusal::BadRequest(fault.to_string()),
    }
}
