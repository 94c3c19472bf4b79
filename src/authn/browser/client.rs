//! Requests to one issuer that has `sign_in`.

use std::rc::Rc;

use edgegate_token::flow::{ClientRequest, ExchangeError, Tokens};
use edgegate_token::{Discovery, Issuer, SignIn};

use crate::http::refusal::Refusal;
use crate::http::request::Request;
use crate::state::discovery::Discoveries;

#[derive(Clone, Copy)]
pub(crate) struct Client<'a> {
    pub(crate) issuer: &'a Issuer,
    pub(crate) settings: &'a SignIn,
    pub(crate) cookie: &'a str,
}

#[derive(Clone)]
pub(crate) enum ProviderError {
    /// The user must sign in again.
    Spent(String),
    /// The same request may work later.
    Unavailable(String),
}

impl<'a> Client<'a> {
    pub(crate) fn all(request: &Request<'a>) -> impl Iterator<Item = Self> + use<'a> {
        request.settings.issuers.iter().filter_map(|issuer| {
            Some(Self { issuer, settings: issuer.sign_in.as_ref()?, cookie: issuer.cookie.as_deref()? })
        })
    }

    pub(crate) fn named(request: &Request<'a>, name: &str) -> Option<Self> {
        Self::all(request).find(|client| *client.issuer.name == *name)
    }

    pub(crate) async fn discover(
        self,
        request: &Request<'_>,
        known: &Discoveries,
    ) -> Result<Rc<Discovery>, ProviderError> {
        let document = known.of(request, self.issuer).await;
        document.ok_or_else(|| self.unavailable("its discovery document cannot be fetched"))
    }

    pub(crate) async fn request_tokens(
        self,
        request: &Request<'_>,
        provider: &Discovery,
        form: &ClientRequest,
    ) -> Result<Tokens, ProviderError> {
        let url = provider.token_endpoint.as_deref().ok_or_else(|| self.lacks("token_endpoint"))?;
        let (status, body) =
            request.exchange.post_form(url, form).await.map_err(|cause| self.unavailable(&cause))?;
        Tokens::parse(status, &body).map_err(|error| match error {
            ExchangeError::Spent(_) => ProviderError::Spent(error.to_string()),
            ExchangeError::Failed { .. } => self.unavailable(&error.to_string()),
        })
    }

    pub(crate) fn lacks(self, endpoint: &str) -> ProviderError {
        self.unavailable(&format!("its discovery document has no https `{endpoint}`"))
    }

    fn unavailable(self, cause: &str) -> ProviderError {
        ProviderError::Unavailable(format!("the provider {} cannot be used: {cause}", self.issuer.name))
    }
}

impl From<ProviderError> for Refusal {
    fn from(error: ProviderError) -> Self {
        match error {
            ProviderError::Spent(reason) => Self::SessionEnded(reason),
            ProviderError::Unavailable(reason) => Self::ProviderUnavailable(reason),
        }
    }
}
