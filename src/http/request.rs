//! One request as it arrived. Nothing changes it on its way through the gate.

use std::rc::Rc;

use edgegate_policy::Table;
use edgegate_settings::Settings;

use super::head::Head;
use super::refusal::Refusal;
use crate::platform::exchange::{BodyError, Exchange};

pub(crate) struct Request<'a> {
    pub(crate) exchange: &'a Exchange,
    pub(crate) head: &'a Head<'a>,
    pub(crate) settings: &'a Rc<Settings>,
    /// When it arrived.
    pub(crate) now_ms: f64,
}

impl<'a> Request<'a> {
    /// In seconds since 1970.
    pub(crate) fn now(&self) -> i64 {
        (self.now_ms / 1_000.0) as i64
    }

    pub(crate) fn is_at_admin_host(&self) -> bool {
        let console = &self.settings.console;
        console.admin_host.is_some() && console.is_admin_host(self.head.host)
    }

    /// The app that it is for, where no evaluation is at hand to say so.
    pub(crate) fn app(&self, table: Option<&Table>) -> Option<&'a str> {
        let mounts = Some(&self.settings.mounts).filter(|mounts| !mounts.list().is_empty())?;
        let index = mounts.pick(self.head.authority, &table?.target(self.head.target).ok()?)?;
        Some(mounts.list().get(index)?.name())
    }

    /// The body, whole. `limit_in_words` names `limit` in the refusal.
    pub(crate) async fn body(&self, limit: usize, limit_in_words: &str) -> Result<Vec<u8>, Refusal> {
        self.exchange.read_body(limit).await.map_err(|error| unread(error, limit_in_words))
    }

    /// Like [`Self::body`], for one that is kept until the origin answers.
    pub(crate) async fn message(&self, limit: usize, limit_in_words: &str) -> Result<Vec<u8>, Refusal> {
        let body = self.exchange.read_message(limit).await.map_err(|error| unread(error, limit_in_words))?;
        body.ok_or(Refusal::Overloaded)
    }
}

fn unread(error: BodyError, limit_in_words: &str) -> Refusal {
    match error {
        BodyError::TooLarge => {
            Refusal::TooLarge(format!("the body is larger than the limit of {limit_in_words}"))
        }
        BodyError::Failed(cause) => Refusal::BadRequest(format!("the body could not be read: {cause}")),
    }
}
