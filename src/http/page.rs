//! The page that a person sees in place of the one that they asked for.

use edgegate_policy::Code;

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
span{display:inline-block;user-select:all}\
small{display:block;margin-top:2rem;opacity:.7}";

pub(crate) fn refusal(
    refusal: &Refusal,
    head: &Head<'_>,
    signed_in_as: Option<&str>,
    sign_in: Option<&str>,
) -> String {
    let title = match (refusal.status(), refusal.code()) {
        (_, Code::Maintenance) => "Under maintenance",
        (401, _) => "Sign-in needed",
        (403, _) => "No access",
        (500.., _) => "Temporarily unavailable",
        _ => "This request cannot be handled",
    };
    let label = if refusal.status() == 401 { "Sign in" } else { "Sign in as someone else" };
    let hint = hint(refusal, head, signed_in_as).map(|hint| format!("<p>{}</p>", escape(&hint)));
    let rest: String = hint.into_iter().chain(sign_in.map(|url| link(url, label))).collect();
    explanation(title, refusal, head.request_id, &rest)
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
pub(crate) fn explanation(title: &'static str, refusal: &Refusal, request_id: &str, actions: &str) -> String {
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
pub(crate) fn document(title: &'static str, body: &str) -> String {
    format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width,initial-scale=1\">\
         <title>{title}</title><style>{STYLE}</style><main><h1>{title}</h1>{body}</main></html>"
    )
}

pub(crate) fn link(url: &str, label: &str) -> String {
    format!("<p><a href=\"{}\">{}</a></p>", escape(url), escape(label))
}

fn escape(text: &str) -> String {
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
