//! Finds a request's credential, and takes it through every check to a [`Principal`].

use std::rc::Rc;

use edgegate_settings::Settings;
use edgegate_token::Presented;

use super::browser::renewal::{self, Renewal, Renewals};
use super::principal::{Principal, Unrevoked};
use super::tokens::Tokens;
use super::verified::Verified;
use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::state::discovery::Discoveries;
use crate::state::store::{Rules, Store};

pub(crate) struct Authenticator {
    pub(crate) tokens: Tokens,
    pub(crate) discoveries: Discoveries,
    renewals: Renewals,
    store: Rc<Store>,
}

/// What came of a request's credential.
pub(crate) struct Authentication {
    /// Who is calling, or the refusal to give wherever a caller is needed.
    pub(crate) principal: Result<Principal, Refusal>,
    /// Whose credential it is, even if it is revoked. For logs and pages alone.
    pub(crate) holder: Option<Rc<Verified>>,
    /// What took the place of an expired token in a cookie.
    pub(crate) renewal: Option<Rc<Renewal>>,
}

pub(crate) fn find_credential<'a>(request: &Request<'a>) -> Option<Presented<'a>> {
    request.settings.issuers.find_token(|name| request.head.header(name))
}

impl Authenticator {
    pub(crate) fn new(settings: &Settings, store: Rc<Store>) -> Self {
        Self {
            tokens: Tokens::new(&settings.issuers),
            discoveries: Discoveries::new(&settings.issuers),
            renewals: Renewals::default(),
            store,
        }
    }

    pub(crate) async fn authenticate(
        &self,
        request: &Request<'_>,
        credential: Option<&Presented<'_>>,
        rules: &Rules,
    ) -> Authentication {
        let refused = |refusal, renewal| Authentication { principal: Err(refusal), holder: None, renewal };
        let Some(presented) = credential else { return refused(Refusal::MissingToken, None) };
        let (mut checked, mut renewal) = (self.tokens.verify(request, &presented.token).await, None);
        if renewal::is_due(request, presented, &checked) {
            let renewing =
                self.renewals.renew(request, presented, &rules.state, &self.tokens, &self.discoveries);
            match Box::pin(renewing).await {
                Some(Ok(renewed)) => {
                    checked = Box::pin(self.tokens.verify(request, &renewed.token)).await;
                    renewal = Some(renewed);
                }
                Some(Err(refusal)) if checked.is_err() || matches!(refusal, Refusal::RevokedToken) => {
                    checked = Err(refusal);
                }
                // The old token serves while it lasts.
                _ => {}
            }
        }
        let token = match checked {
            Ok(token) => token,
            Err(refusal) => return refused(refusal, renewal),
        };
        let principal = self.admit(request, Rc::clone(&token.verified), rules).await;
        self.tokens.recount(renewal.as_ref().map_or(&presented.token, |renewed| &renewed.token), &token);
        Authentication { principal, holder: Some(Rc::clone(&token.verified)), renewal }
    }

    /// Whose request this was, for a log line about one that was already let in.
    pub(crate) fn recall(&self, request: &Request<'_>) -> Option<Rc<Verified>> {
        self.tokens.recall(&find_credential(request)?.token)
    }

    /// The steps that every kind of credential shares.
    async fn admit(
        &self,
        request: &Request<'_>,
        verified: Rc<Verified>,
        rules: &Rules,
    ) -> Result<Principal, Refusal> {
        let unrevoked = Unrevoked::check(verified, &rules.state)?;
        let record = match unrevoked.tenant() {
            Some(id) => self.store.tenant(request, id).await?,
            None => None,
        };
        Ok(Principal::new(unrevoked, &rules.table, record.as_ref(), request.now()))
    }
}
