//! The headers that an origin may believe, and so the ones that a client must not slip past the gate.

use edgegate_token::{ConfigError, Excerpt, Issuers, is_pointer};
use serde_json::Value;

use crate::environment::unpacked;

/// Names as [`outline`] gives them.
const RESERVED: [&str; 24] = [
    // Set by the gate, or another way to say the same.
    "xrequestid",
    "xforwardedhost",
    "xforwardedproto",
    "forwarded",
    // Override the method.
    "xhttpmethodoverride",
    "xhttpmethod",
    "xmethodoverride",
    "xforwardedmethod",
    "xoriginalmethod",
    // Override the path.
    "xoriginalurl",
    "xoriginaluri",
    "xoriginalpath",
    "xrewriteurl",
    "xoverrideurl",
    "xforwardeduri",
    "xforwardedurl",
    "xforwardedpath",
    "xforwardedprefix",
    "xscriptname",
    "scriptname",
    "xenvoyoriginalpath",
    "xinvokepath",
    "xmatchedpath",
    "xmiddlewaresubrequest",
];

/// They steer the request or carry a credential, so an identity cannot take their place.
const TAKEN: [&str; 17] = [
    "acceptencoding",
    "authorization",
    "cachecontrol",
    "connection",
    "contentencoding",
    "contentlength",
    "contenttype",
    "cookie",
    "expect",
    "host",
    "origin",
    "referer",
    "te",
    "transferencoding",
    "upgrade",
    "xapikey",
    "xforwardedfor",
];
const MAX_HEADERS: usize = 32;

/// One entry of `IDENTITY_HEADERS`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IdentityHeader {
    /// In lower case.
    pub name: String,
    pub value: IdentityValue,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum IdentityValue {
    Subject,
    Email,
    Tenant,
    Roles,
    /// By its JSON Pointer.
    Claim(String),
}

/// The names that clients' copies are removed for: the gate's own, and every app's identity headers.
#[derive(Debug, Default)]
pub struct ReservedHeaders {
    /// Sorted outlines.
    configured: Vec<Vec<u8>>,
}

impl ReservedHeaders {
    pub(crate) fn with<'a>(headers: impl Iterator<Item = &'a IdentityHeader>) -> Self {
        let mut configured: Vec<Vec<u8>> = Vec::new();
        for name in headers.map(|header| outline(&header.name).collect()) {
            if let Err(position) = configured.binary_search(&name) {
                configured.insert(position, name);
            }
        }
        Self { configured }
    }

    /// `name` is in lower case.
    pub fn contains(&self, name: &str) -> bool {
        is_the_gate_s(name)
            || self.configured.binary_search_by(|known| known.iter().copied().cmp(outline(name))).is_ok()
    }
}

/// A name without its punctuation: CGI and its heirs read `X_Request.Id` as `X-Request-Id`.
fn outline(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(u8::is_ascii_alphanumeric)
}

fn is_the_gate_s(name: &str) -> bool {
    matches!(outline(name).next(), Some(b'x' | b'f' | b's'))
        && (outline(name).take(9).eq(*b"xedgegate")
            || RESERVED.iter().any(|reserved| outline(name).eq(reserved.bytes())))
}

pub(crate) fn parse(
    setting: &str,
    value: &Value,
    issuers: &Issuers,
) -> Result<Vec<IdentityHeader>, ConfigError> {
    let value = unpacked(value);
    let shape = "must be a table such as { \"Remote-User\" = \"email\" }";
    let entries = value.as_object().ok_or_else(|| ConfigError::new(setting, shape))?;
    if entries.len() > MAX_HEADERS {
        return Err(ConfigError::new(setting, format!("has more than the limit of {MAX_HEADERS} headers")));
    }
    let mut headers: Vec<IdentityHeader> = Vec::new();
    for (given, value) in entries {
        let bad = |problem: &str| ConfigError::new(setting, format!("{} {problem}", Excerpt::of(given)));
        let name = given.to_ascii_lowercase();
        let is_like = |other: &str| outline(other).eq(outline(&name));
        if outline(&name).next().is_none()
            || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        {
            return Err(bad("is not a header's name of letters, digits, `-` and `_`"));
        }
        let is_the_runtime_s = name.starts_with("cf-") || name.starts_with("sec-");
        if is_the_gate_s(&name)
            || is_the_runtime_s
            || TAKEN.into_iter().chain(issuers.token_headers()).any(is_like)
        {
            return Err(bad(
                "already has a meaning to the gate, to Cloudflare or to HTTP; choose another name",
            ));
        }
        if headers.iter().any(|earlier| is_like(&earlier.name)) {
            return Err(bad("is listed twice, if case and punctuation are left aside"));
        }
        let value = match value.as_str() {
            Some("subject") => IdentityValue::Subject,
            Some("email") => IdentityValue::Email,
            Some("tenant") => IdentityValue::Tenant,
            Some("roles") => IdentityValue::Roles,
            Some(pointer) if pointer.starts_with('/') && is_pointer(pointer) => {
                IdentityValue::Claim(pointer.into())
            }
            _ => {
                return Err(bad(
                    "must be \"subject\", \"email\", \"tenant\", \"roles\" or a claim's pointer, such as \"/department\"",
                ));
            }
        };
        headers.push(IdentityHeader { name, value });
    }
    Ok(headers)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reserved_names_are_known_in_any_punctuation() {
        let configured = IdentityHeader { name: "remote-user".into(), value: IdentityValue::Email };
        let reserved = ReservedHeaders::with([&configured].into_iter());
        for name in [
            "x-edgegate-subject",
            "x_edgegate_roles",
            "x.edgegate~new",
            "x_request-id",
            "x-original-url",
            "remote_user",
        ] {
            assert!(reserved.contains(name), "{name}");
        }
        for name in ["x-forwarded-for", "x-request-idea", "sec-fetch-site", "x", "-", "remote-users"] {
            assert!(!reserved.contains(name), "{name}");
        }
    }
}
