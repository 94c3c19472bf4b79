//! Where the gate sends requests and whom it trusts, from flags or from the terminal.

use std::io::{self, BufRead, Write};

use edgegate_analysis::wording::suggest;
use edgegate_settings::{Environment, Settings};
use edgegate_token::check_url;
use serde_json::json;

use crate::failure::printable;

pub(super) struct Provider {
    name: &'static str,
    /// What its issuer and audience look like.
    pub(super) issuer: &'static str,
    pub(super) audience: &'static str,
}

const fn known(name: &'static str, issuer: &'static str, audience: &'static str) -> Provider {
    Provider { name, issuer, audience }
}

/// Any provider with OpenID Connect discovery.
const STANDARD: Provider = known("oidc", "the `iss` of its tokens", "the `aud` of its tokens");

const PRESETS: [Provider; 10] = [
    known("auth0", "https://TENANT.auth0.com/", "the API's identifier"),
    known("clerk", "the Frontend API URL", "your site's origin"),
    known("cloudflare-access", "https://TEAM.cloudflareaccess.com", "the application's AUD tag"),
    known("cognito", "https://cognito-idp.REGION.amazonaws.com/POOL", "the app client's id"),
    known("entra", "https://login.microsoftonline.com/TENANT_ID/v2.0", "the API's client id"),
    known("firebase", "https://securetoken.google.com/PROJECT", "PROJECT"),
    known("keycloak", "https://HOST/realms/REALM", "the client's id"),
    known("okta", "https://ORG.okta.com/oauth2/SERVER", "the authorization server's audience"),
    known("supabase", "https://REF.supabase.co/auth/v1", "authenticated"),
    known("zitadel", "the instance's URL", "the project's id"),
];

// Whatever is left out becomes a placeholder that keeps the gate closed.
#[derive(clap::Args, Debug, Default, PartialEq)]
pub(crate) struct Answers {
    /// Where allowed requests go
    #[arg(long, value_name = "URL", value_parser = origin)]
    pub(super) origin: Option<String>,
    /// Send them to this Worker instead, through a service binding
    #[arg(long, value_name = "WORKER", value_parser = worker_name, conflicts_with = "origin")]
    pub(crate) service: Option<String>,
    #[arg(long, value_name = "NAME", value_parser = provider)]
    #[arg(help = format!("Who issues the tokens: {}", provider_names()))]
    provider: Option<String>,
    /// The `iss` of its tokens
    #[arg(long, value_name = "URL", value_parser = issuer)]
    pub(super) issuer: Option<String>,
    /// The audience that its tokens must name
    #[arg(long, value_name = "TEXT", value_parser = audience)]
    pub(super) audience: Option<String>,
}

impl Answers {
    pub(super) fn preset(&self) -> Option<&str> {
        self.provider.as_deref().filter(|name| *name != STANDARD.name)
    }

    pub(super) fn provider(&self) -> &'static Provider {
        PRESETS.iter().find(|known| Some(known.name) == self.preset()).unwrap_or(&STANDARD)
    }

    /// Supabase gives every project's tokens the same audience.
    pub(super) fn lacks_audience(&self) -> bool {
        self.audience.is_none() && self.preset() != Some("supabase")
    }

    /// The settings that are placeholders.
    pub(crate) fn missing(&self) -> Vec<&'static str> {
        let each = [
            ("ORIGIN", self.origin.is_none() && self.service.is_none()),
            ("issuer", self.issuer.is_none()),
            ("audience", self.lacks_audience()),
        ];
        each.into_iter().filter_map(|(name, missing)| missing.then_some(name)).collect()
    }

    /// Asks for what the flags left out.
    pub(crate) fn ask(&mut self, input: &mut impl BufRead, output: &mut impl Write) -> io::Result<()> {
        if self.missing().is_empty() {
            return Ok(());
        }
        writeln!(output, "Leave an answer empty to fill it in later.")?;
        let mut ask = |question: &str, check: Check| ask(input, output, question, check);
        if self.origin.is_none() && self.service.is_none() {
            let either =
                |text: &str| if text.contains([':', '.']) { origin(text) } else { worker_name(text) };
            match ask("Origin (your app's URL, or the name of its Worker)", either)? {
                Some(url) if url.contains(':') => self.origin = Some(url),
                name => self.service = name,
            }
        }
        if self.provider.is_none() {
            self.provider = ask(&format!("Provider ({})", provider_names()), provider)?;
        }
        if self.issuer.is_none() {
            self.issuer = ask(&format!("Issuer ({})", self.provider().issuer), issuer)?;
        }
        if self.lacks_audience() {
            self.audience = ask(&format!("Audience ({})", self.provider().audience), audience)?;
        }
        Ok(())
    }
}

type Check = fn(&str) -> Result<String, String>;

fn ask(
    input: &mut impl BufRead,
    output: &mut impl Write,
    question: &str,
    check: Check,
) -> io::Result<Option<String>> {
    loop {
        write!(output, "{question}: ")?;
        output.flush()?;
        let mut line = String::new();
        input.read_line(&mut line)?;
        if line.trim().is_empty() {
            return Ok(None);
        }
        match check(line.trim()) {
            Ok(answer) => return Ok(Some(answer)),
            Err(problem) => writeln!(output, "  {}", printable(&problem))?,
        }
    }
}

fn provider_names() -> String {
    format!("{}, or {} for any other", PRESETS.map(|known| known.name).join(", "), STANDARD.name)
}

fn provider(text: &str) -> Result<String, String> {
    let (name, known) = (text.to_ascii_lowercase(), PRESETS.iter().chain([&STANDARD]).map(|it| it.name));
    if known.clone().any(|known| known == name) {
        return Ok(name);
    }
    let hint = if name.contains("://") { "; a URL is the issuer".into() } else { suggest(&name, known) };
    Err(format!("it must be one of {}{hint}", provider_names()))
}

/// As the Worker will check it.
pub(crate) fn origin(text: &str) -> Result<String, String> {
    let variables =
        json!({ "ORIGIN": text, "ISSUERS": [{ "issuer": "https://id.example", "audience": "app" }] });
    Settings::parse(&Environment { variables, ..Environment::default() })
        .map_err(|error| error.to_string())?;
    Ok(text.to_owned())
}

fn issuer(text: &str) -> Result<String, String> {
    check_url(text).map(|()| text.to_owned()).map_err(|problem| format!("it {problem}"))
}

fn audience(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("it must not be empty".into()) } else { Ok(text.to_owned()) }
}

pub(crate) fn worker_name(text: &str) -> Result<String, String> {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-' || c == '_';
    if text.is_empty() || text.starts_with('-') || !text.chars().all(allowed) {
        return Err(
            "a Worker's name has lower-case letters, digits, `_` and `-`, and no `-` at the start".into()
        );
    }
    Ok(text.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn asked(mut answers: Answers, typed: &str) -> (Answers, String) {
        let mut shown = Vec::new();
        answers.ask(&mut typed.as_bytes(), &mut shown).unwrap();
        (answers, String::from_utf8(shown).unwrap())
    }

    #[test]
    fn a_bad_answer_is_explained_and_asked_for_again() {
        let typed =
            "http://app.example\nhttps://app.example\r\nocta\nOkta\nhttps://id.example\napi://default\n";
        let (answers, shown) = asked(Answers::default(), typed);
        let expected = Answers {
            origin: Some("https://app.example".into()),
            service: None,
            provider: Some("okta".into()),
            issuer: Some("https://id.example".into()),
            audience: Some("api://default".into()),
        };
        assert_eq!(answers, expected);
        assert!(shown.contains("must use https") && shown.contains("did you mean `okta`?"), "{shown}");
    }

    #[test]
    fn a_bare_name_is_a_worker_and_the_end_of_input_leaves_placeholders() {
        let (answers, _) = asked(Answers::default(), "shop\n");
        assert_eq!(
            (answers.service.as_deref(), answers.missing()),
            (Some("shop"), vec!["issuer", "audience"])
        );
    }

    #[test]
    fn what_a_flag_gave_is_not_asked_for() {
        let given =
            Answers { service: Some("shop".into()), provider: Some("supabase".into()), ..Answers::default() };
        let (answers, shown) = asked(given, "https://id.example/auth/v1\n");
        assert!(answers.missing().is_empty());
        assert!(shown.ends_with("later.\nIssuer (https://REF.supabase.co/auth/v1): "), "{shown}");
    }

    #[test]
    fn the_providers_on_offer_are_the_presets_that_the_gate_has() {
        let error = edgegate_token::Issuers::parse(&json!([{ "preset": "none" }]), |_| None).unwrap_err();
        let offered = PRESETS.map(|known| known.name).join(", ");
        assert!(error.to_string().ends_with(&format!("one of {offered}")), "{error}");
    }
}
