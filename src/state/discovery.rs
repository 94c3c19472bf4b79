//! The discovery documents of the issuers that are asked for more than their keys.

use std::rc::Rc;

use edgegate_token::{Discovery, Issuer, Issuers};

use super::document;
use crate::audit::notice::notice;
use crate::http::request::Request;
use crate::platform::refreshing::Refreshing;

const LIFETIME_MS: f64 = 15.0 * 60_000.0;

/// By the issuer's index.
pub(crate) struct Discoveries(Vec<Rc<Refreshing<Discovery>>>);

impl Discoveries {
    pub(crate) fn new(issuers: &Issuers) -> Self {
        Self(issuers.iter().map(|_| Refreshing::new(LIFETIME_MS)).collect())
    }

    /// The last good document. The cause of having none is in the log.
    pub(crate) async fn of(&self, request: &Request<'_>, issuer: &Issuer) -> Option<Rc<Discovery>> {
        let copy = self.0.get(issuer.index)?;
        let due = copy.refresh_if_due(request.exchange, request.now_ms, || {
            let (exchange, settings, index) =
                (request.exchange.clone(), Rc::clone(request.settings), issuer.index);
            async move {
                let issuer = settings.issuers.get(index)?;
                let fetched = document::discover(&exchange, &issuer.discovery_url, issuer).await;
                let report = |cause| notice("sign_in_failure", &format!("{}: {cause}", issuer.name));
                fetched.map(Rc::new).map_err(report).ok()
            }
        });
        if let Some(due) = due {
            due.ended(request.exchange).await;
        }
        copy.value()
    }
}
