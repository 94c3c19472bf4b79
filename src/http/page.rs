//! The page that a person sees in place of the one that they asked for.

use edgegate_policy::Code;
use edgegate_settings::Branding;
use edgegate_token::flow::with_query;

use super::head::Head;
use super::refusal::Refusal;

pub(crate) const LOGIN_PATH: &str = "/.edgegate/login";
pub(crate) const LOGOUT_PATH: &str = "/.edgegate/logout";

const STYLE: &str = "\
:root{color-scheme:light dark}\
body{margin:0;min-height:100vh;display:grid;place-items:center;font:1rem/1.55 system-ui,sans-serif}\
main{box-sizing:border-box;width:min(34rem,100%);padding:1.5rem;overflow-wrap:anywhere}\
h1{margin:0 0 .5rem;font-size:1.6rem;line-height:1.25}\
p{white-space:pre-line}\
a,button{display:inline-block;border:0;font:inherit;cursor:pointer;\
padding:.6rem 1.1rem;border-radius:.4rem;background:#1d4ed8;color:#fff;text-decoration:none}\
header{display:flex;align-items:center;gap:.6rem;margin-bottom:2rem;font-weight:600}\
img{max-height:2.25rem;max-width:12rem}\
nav{display:flex;flex-wrap:wrap;gap:.6rem;margin-top:1.25rem}\
nav>*+a,nav>*+form>*{background:#8883;color:inherit}\
footer{margin-top:.5rem}footer a{padding:0;background:none;color:LinkText;text-decoration:underline}\
span{display:inline-block;user-select:all}\
small{display:block;margin-top:2rem;opacity:.7}";

/// A title and an HTML body.
pub(crate) struct Page {
    title: &'static str,
    body: String,
}

/// What a refusal's page knows of its reader.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    pub(crate) signed_in_as: Option<&'a str>,
    /// Where they can sign in, if the refusal asks for that.
    pub(crate) sign_in: Option<&'a str>,
    /// Whether the gate itself signs browsers in and out.
    pub(crate) has_sessions: bool,
}

pub(crate) fn refusal(refusal: &Refusal, head: &Head<'_>, reader: Reader<'_>) -> Page {
    let title = match (refusal.status(), refusal.code()) {
        (_, Code::Maintenance) => "Under maintenance",
        (401, _) => "Sign-in needed",
        (403, _) => "No access",
        (429, _) => "Too many requests",
        (500.., _) => "Temporarily unavailable",
        _ => "This request cannot be handled",
    };
    let hint = hint(refusal, head, reader.signed_in_as).map(|hint| format!("<p>{}</p>", escape(&hint)));
    let rest = [hint.unwrap_or_default(), ways_on(refusal, head, reader)].concat();
    explanation(title, refusal, head.request_id, &rest)
}

/// No page is a dead end.
fn ways_on(refusal: &Refusal, head: &Head<'_>, reader: Reader<'_>) -> String {
    let here = ["/", head.target.trim_start_matches(['/', '\\'])].concat();
    let status = refusal.status();
    let has_session = status == 403 && reader.has_sessions && reader.signed_in_as.is_some();
    let switch = has_session.then(|| with_query(LOGIN_PATH, &[("return_to", &here), ("prompt", "login")]));
    let mut ways = String::new();
    if let Some(url) = reader.sign_in.or(switch.as_deref()) {
        ways.push_str(&anchor(url, if status == 401 { "Sign in" } else { "Sign in as someone else" }));
    }
    if has_session {
        ways.push_str(&button("post", LOGOUT_PATH, "Sign out"));
    }
    // A link cannot send a form again.
    if (status == 429 || status >= 500) && !head.is_write() {
        ways.push_str(&anchor(&here, "Try again"));
    } else if ways.is_empty() || (status == 403 && here != "/") {
        ways.push_str(&button("get", "/", "Go to the start page"));
    }
    ["<nav>", &ways, "</nav>"].concat()
}

/// What a person needs in order to know what to do next.
fn hint(refusal: &Refusal, head: &Head<'_>, signed_in_as: Option<&str>) -> Option<String> {
    match refusal.status() {
        401 if head.is_write() => Some("Your form was not processed. You will need to send it again.".into()),
        403 => signed_in_as.map(|who| format!("You are signed in as {who}.")),
        _ => refusal.seconds_left().map(|seconds| {
            let left = match seconds.unsigned_abs().div_ceil(60) {
                ..=1 => "a minute".into(),
                minutes @ ..=90 => format!("{minutes} minutes"),
                minutes @ ..=2_880 => format!("{} hours", (minutes + 30) / 60),
                minutes => format!("{} days", (minutes + 720) / 1_440),
            };
            format!("The work is planned to end in about {left}.")
        }),
    }
}

/// `actions` is HTML.
pub(crate) fn explanation(title: &'static str, refusal: &Refusal, request_id: &str, actions: &str) -> Page {
    let (status, code) = refusal.code().answer();
    let (detail, request_id) = (escape(&refusal.detail()), escape(request_id));
    document(
        title,
        &format!(
            "<p>{detail}</p>{actions}<small>{status} {code}<br>Request <span>{request_id}</span></small>"
        ),
    )
}

/// `body` is HTML.
pub(crate) fn document(title: &'static str, body: &str) -> Page {
    Page { title, body: body.into() }
}

impl Page {
    pub(super) fn render(&self, branding: &Branding) -> String {
        let Self { title, body } = self;
        let name = branding.name.as_deref().map(escape).unwrap_or_default();
        let logo = branding.logo_url.as_deref().map(|url| format!("<img src=\"{}\" alt=\"\">", escape(url)));
        let header = match logo.unwrap_or_default() + &name {
            content if content.is_empty() => content,
            content => format!("<header>{content}</header>"),
        };
        let support = branding.support_url.as_deref().map(escape);
        let footer =
            support.map(|url| format!("<footer><a href=\"{url}\">Get help</a></footer>")).unwrap_or_default();
        let joint = if name.is_empty() { "" } else { " – " };
        format!(
            "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
             <title>{title}{joint}{name}</title><style>{STYLE}</style>\
             <main>{header}<h1>{title}</h1>{body}{footer}</main></html>"
        )
    }
}

/// A page loads nothing but the logo, and runs nothing.
pub(super) fn security_policy(branding: &Branding) -> String {
    let source = branding.logo_url.as_deref().map(|url| match url.split_once("://") {
        _ if url.starts_with('/') => "'self'".into(),
        Some((scheme, rest)) if !url.starts_with("data:") => {
            [scheme, "://", rest.split(['/', '?', '#']).next().unwrap_or_default()].concat()
        }
        _ => String::from("data:"),
    });
    let images = source.map(|source| format!("; img-src {source}")).unwrap_or_default();
    format!("default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'self'{images}")
}

fn button(method: &str, action: &str, label: &str) -> String {
    format!("<form method=\"{method}\" action=\"{action}\"><button>{label}</button></form>")
}

pub(crate) fn link(url: &str, label: &str) -> String {
    ["<p>", &anchor(url, label), "</p>"].concat()
}

fn anchor(url: &str, label: &str) -> String {
    format!("<a href=\"{}\">{}</a>", escape(url), escape(label))
}

pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            _ => escaped.push(character),
        }
    }
    escaped
}
