//! `login` sends the browser to the provider, and `callback` turns the provider's answer into a session.

use edgegate_token::flow::{self, Attempt, Tokens};
use edgegate_token::{Discovery, Untrusted, cookies};

use super::navigation::{CALLBACK_PATH, on_site, parameter, redirect};
use super::pages::{self, Failure};
use crate::audit::log::Log;
use crate::authn::authenticator::{Authenticator, find_credential};
use crate::authn::browser::client::{Client, ProviderError};
use crate::authn::browser::jar::{self, ATTEMPT_COOKIE, Grant, REFRESH_COOKIE};
use crate::http::answer::Answer;
use crate::http::refusal::{Refusal, SignInFailure};
use crate::http::request::Request;
use crate::state::store::Rules;

/// Of the cookies of unfinished sign-ins, which every request carries. Past it the oldest go.
const MAX_ATTEMPT_BYTES: usize = 4_096;

pub(super) async fn start(request: &Request<'_>, authenticator: &Authenticator) -> Result<Answer, Failure> {
    let return_to = flow::return_path(&parameter(request, "return_to").unwrap_or_default());
    let afresh = parameter(request, "prompt").as_deref() == Some("login");
    let wanted = parameter(request, "issuer");
    let is_wanted = |client: &Client<'_>| wanted.as_deref().is_none_or(|name| *client.issuer.name == *name);
    let clients: Vec<_> = Client::all(request).filter(is_wanted).collect();
    let outcome = match *clients {
        [] => Err(SignInFailure::UnknownIssuer.because("`issuer` names no issuer with `sign_in`")),
        [client] => send_to_provider(request, authenticator, client, &return_to, afresh).await,
        _ => Ok(pages::chooser(&clients, &return_to, afresh)),
    };
    outcome.map_err(|refusal| Failure::new(refusal, return_to))
}

async fn send_to_provider(
    request: &Request<'_>,
    authenticator: &Authenticator,
    client: Client<'_>,
    return_to: &str,
    afresh: bool,
) -> Result<Answer, Refusal> {
    let provider = client.discover(request, &authenticator.discoveries).await?;
    let [Some(state), Some(nonce), Some(verifier)] = [(); 3].map(|()| request.exchange.random()) else {
        return Err(Refusal::Misconfigured("the runtime gives no random numbers".into()));
    };
    let attempt = Attempt::new(&client.issuer.name, return_to, &[state, nonce, verifier], request.now());
    let url =
        client.settings.authorization_url(&provider, &attempt, &on_site(request, CALLBACK_PATH), afresh);
    let url = url.ok_or_else(|| client.lacks("authorization_endpoint"))?;

    let mut lines = jar::seal(request, &attempt_cookie(&attempt.state), &attempt, Attempt::SECONDS).await?;
    // Browsers list the oldest cookie first.
    let earlier: Vec<_> =
        cookies::pairs(jar::header(request)).filter(|(name, _)| name.starts_with(ATTEMPT_COOKIE)).collect();
    let mut bytes = 0;
    for (name, value) in earlier.into_iter().rev() {
        bytes += name.len() + value.len();
        lines.extend((bytes > MAX_ATTEMPT_BYTES).then(|| cookies::removal(name)));
    }
    jar::send(request, &lines);
    Ok(redirect(&url))
}

fn attempt_cookie(state: &str) -> String {
    [ATTEMPT_COOKIE, state.get(..8).unwrap_or_default()].concat()
}

pub(super) async fn callback(
    request: &Request<'_>,
    rules: &Rules,
    authenticator: &Authenticator,
    log: Log<'_>,
) -> Result<Answer, Failure> {
    if let Some(wanted) = parameter(request, "landing") {
        return land(request, rules, authenticator, flow::return_path(&wanted)).await;
    }
    let state = parameter(request, "state").unwrap_or_default();
    let cookie = attempt_cookie(&state);
    let attempt: Option<Attempt> = jar::unseal(request, &cookie).await;
    let Some(attempt) =
        attempt.filter(|attempt| attempt.state == state && request.now() < attempt.expires_at)
    else {
        let refusal = SignInFailure::NoAttempt.because("no unexpired cookie matches the callback's `state`");
        return Err(Failure::new(refusal, "/".into()));
    };

    let mut lines = vec![cookies::removal(&cookie)];
    let outcome = finish(request, authenticator, log, &attempt).await.map(|session| lines.extend(session));
    jar::send(request, &lines);
    match outcome {
        Ok(()) => Ok(redirect(&flow::with_query(
            &on_site(request, CALLBACK_PATH),
            &[("landing", &attempt.return_to)],
        ))),
        Err(refusal) => Err(Failure::new(refusal, attempt.return_to)),
    }
}

/// A last hop, to see that the new session works. If it did not, the wanted page would start sign-in
/// again, the provider would answer at once, and so on for ever.
async fn land(
    request: &Request<'_>,
    rules: &Rules,
    authenticator: &Authenticator,
    return_to: String,
) -> Result<Answer, Failure> {
    let authentication = authenticator.authenticate(request, find_credential(request).as_ref(), rules).await;
    let refusal = match authentication.principal {
        Err(Refusal::MissingToken) => SignInFailure::CookieLost
            .because("the session cookie did not come back, or an Authorization header hides it"),
        Err(refusal) if refusal.status() == 401 => not_accepted(refusal),
        _ => return Ok(redirect(&on_site(request, &return_to))),
    };
    Err(Failure { refusal, return_to, holder: authentication.holder })
}

/// The `Set-Cookie` values of the new session.
async fn finish(
    request: &Request<'_>,
    authenticator: &Authenticator,
    log: Log<'_>,
    attempt: &Attempt,
) -> Result<Vec<String>, Refusal> {
    let unexpected = |cause| SignInFailure::UnexpectedAnswer.because(cause);
    let client = Client::named(request, &attempt.issuer);
    let client = client.ok_or_else(|| unexpected("the issuer no longer has `sign_in`"))?;
    let provider = client.discover(request, &authenticator.discoveries).await?;
    // RFC 9207: one provider must not be handed the code of another.
    if parameter(request, "iss").map_or(provider.names_itself, |named| named != attempt.issuer) {
        return Err(unexpected("the callback's `iss` is not the issuer that sign-in began with"));
    }
    if let Some(error) = parameter(request, "error") {
        return Err(declined(&error, parameter(request, "error_description")));
    }
    let code = parameter(request, "code").ok_or_else(|| unexpected("the callback has no `code`"))?;
    let tokens = redeem(request, client, &provider, attempt, &code).await?;

    verify_id_token(request, authenticator, client, &tokens, attempt).await.map_err(not_accepted)?;
    let token = tokens.session_token(client.settings.token).unwrap_or_default();
    let checked = authenticator.tokens.verify(request, token).await.map_err(not_accepted)?;
    let identity = &checked.identity;
    if identity.issuer_index != client.issuer.index {
        return Err(unexpected("the provider's token is from another issuer"));
    }

    let grant = Grant {
        refresh_token: tokens.refresh_token.clone().unwrap_or_default(),
        token_digest: flow::digest(token),
        id_token: tokens.id_token.clone().filter(|_| client.settings.keeps_id_token()),
        issuer: attempt.issuer.clone(),
        subject: identity.subject.clone(),
        jti: identity.jti.clone(),
        signed_in_at: request.now(),
    };
    let max_age = grant.seconds_left(request);
    let mut lines = jar::end_sessions(request, &[client.cookie, REFRESH_COOKIE]);
    lines.extend(cookies::write(jar::header(request), client.cookie, token, max_age));
    lines.extend(jar::seal(request, REFRESH_COOKIE, &grant, max_age).await?);
    log.by(Some(checked.verified.profile().actor())).signed_in();
    Ok(lines)
}

async fn redeem(
    request: &Request<'_>,
    client: Client<'_>,
    provider: &Discovery,
    attempt: &Attempt,
    code: &str,
) -> Result<Tokens, Refusal> {
    let form = client.settings.code_request(provider, attempt, code, &on_site(request, CALLBACK_PATH));
    client.request_tokens(request, provider, &form).await.map_err(|error| match error {
        ProviderError::Spent(reason) => Refusal::SignIn(SignInFailure::CodeSpent, reason),
        ProviderError::Unavailable(_) => error.into(),
    })
}

async fn verify_id_token(
    request: &Request<'_>,
    authenticator: &Authenticator,
    client: Client<'_>,
    tokens: &Tokens,
    attempt: &Attempt,
) -> Result<(), Refusal> {
    let refused = |cause| SignInFailure::NotAccepted.because(cause);
    let text = tokens.id_token.as_deref().ok_or_else(|| refused("the provider gave no ID token"))?;
    let token = Untrusted::parse(text, &request.settings.issuers)?;
    if token.issuer().index != client.issuer.index {
        return Err(refused("the ID token is from another issuer"));
    }
    let token = token.check_id_token(&attempt.nonce, request.now())?;
    authenticator.tokens.check_signature(request, &token).await.map(drop)
}

fn not_accepted(refusal: Refusal) -> Refusal {
    if refusal.status() == 503 { refusal } else { SignInFailure::NotAccepted.because(&refusal.reason()) }
}

/// Only a callback with the right `state` gets here, so no stranger can put words on this page.
fn declined(error: &str, description: Option<String>) -> Refusal {
    let said: String = description.as_deref().unwrap_or(error).chars().take(300).collect();
    let reason =
        ["the provider answered ", flow::standard_error(error).unwrap_or("an error of its own")].concat();
    Refusal::SignIn(SignInFailure::Declined(said), reason)
}
