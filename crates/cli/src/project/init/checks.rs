//! Each checks one answer, from a flag or the terminal, and gives it as it will be written.

use edgegate_analysis::wording::suggest;
use edgegate_settings::{Environment, Settings};
use edgegate_token::check_url;
use serde_json::json;

use super::providers::Provider;
use crate::project::address;

pub(super) fn provider(text: &str) -> Result<String, String> {
    let (name, known) = (text.to_ascii_lowercase(), Provider::all().map(|it| it.name));
    if known.clone().any(|known| known == name) {
        return Ok(name);
    }
    let hint = if name.contains("://") { "; a URL is the issuer".into() } else { suggest(&name, known) };
    Err(format!("it must be one of {}{hint}", Provider::names()))
}

/// As the Worker will check it.
pub(crate) fn origin(text: &str) -> Result<String, String> {
    let variables =
        json!({ "ORIGIN": text, "ISSUERS": [{ "issuer": "https://id.example", "audience": "app" }] });
    Settings::parse(&Environment { variables, ..Environment::default() })
        .map_err(|error| error.to_string())?;
    Ok(text.to_owned())
}

pub(super) fn issuer(text: &str) -> Result<String, String> {
    check_url(text).map(|()| text.to_owned()).map_err(|problem| format!("it {problem}"))
}

pub(super) fn not_empty(text: &str) -> Result<String, String> {
    if text.trim().is_empty() { Err("it must not be empty".into()) } else { Ok(text.to_owned()) }
}

pub(super) fn worker_name(text: &str) -> Result<String, String> {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-' || c == '_';
    if text.is_empty() || text.starts_with('-') || !text.chars().all(allowed) {
        return Err(
            "a Worker's name has lower-case letters, digits, `_` and `-`, and no `-` at the start".into()
        );
    }
    Ok(text.to_owned())
}

/// A whole host. Its address as copied from a browser will do, and so will its pattern.
pub(super) fn route(text: &str) -> Result<String, String> {
    let text = text.to_ascii_lowercase();
    let bare = text.strip_prefix("https://").or(text.strip_prefix("http://")).unwrap_or(&text);
    let bare = bare.strip_suffix("/*").or(bare.strip_suffix('/')).unwrap_or(bare);
    dns_name(bare)
        .ok_or_else(|| "it must be a whole host, such as app.example.com, with no port or path".into())
}

pub(super) fn domain(text: &str) -> Result<String, String> {
    let bare = text.strip_prefix("*@").or(text.strip_prefix('@')).unwrap_or(text);
    dns_name(bare).ok_or_else(|| "it must be the part of an address after the @, such as example.com".into())
}

pub(super) fn email(text: &str) -> Result<String, String> {
    let is_plain = |c: char| !c.is_whitespace() && !c.is_control() && !"*,;<>\"".contains(c);
    let parts = text.split_once('@').filter(|(name, _)| !name.is_empty() && name.chars().all(is_plain));
    let address =
        parts.and_then(|(name, host)| Some(format!("{}@{}", name.to_ascii_lowercase(), dns_name(host)?)));
    address.ok_or_else(|| "it must be one e-mail address, such as ann@example.com".into())
}

fn dns_name(text: &str) -> Option<String> {
    let name = text.strip_suffix('.').unwrap_or(text).to_ascii_lowercase();
    let is_label = |label: &str| {
        (1..=63).contains(&label.len())
            && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    (name.contains('.') && name.split('.').all(is_label) && !address::is_ip_address(&name)).then_some(name)
}
