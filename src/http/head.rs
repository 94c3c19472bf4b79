//! A request's line and headers, handed over as one string to cross from JavaScript once.

use std::borrow::Cow;
use std::net::{Ipv4Addr, Ipv6Addr};

use edgegate_token::cookies;

/// Lines: the request id, the method, the URL, then `name:value` with names in lower case.
pub(crate) struct Head<'a> {
    pub(crate) request_id: &'a str,
    pub(crate) method: &'a str,
    /// Such as `https://app.example.com`.
    pub(crate) site: &'a str,
    pub(crate) scheme: &'a str,
    /// The host as sent, with its port.
    pub(crate) authority: &'a str,
    pub(crate) host: &'a str,
    /// The path and query as sent.
    pub(crate) target: &'a str,
    /// As sent, without the query.
    pub(crate) path: &'a str,
    headers: Vec<(&'a str, &'a str)>,
    cookies: Option<Cow<'a, str>>,
}

impl<'a> Head<'a> {
    pub(crate) fn parse(text: &'a str) -> Self {
        let mut lines = text.split('\n');
        let [request_id, method, url] = [(); 3].map(|()| lines.next().unwrap_or_default());
        let (scheme, rest) = cut(url, |byte| byte == b':');
        let (authority, target) = cut(rest.strip_prefix("://").unwrap_or_default(), |byte| byte == b'/');
        let site = url.strip_suffix(target).unwrap_or_default();
        let (host, path) = (split_port(authority).0, cut(target, |byte| matches!(byte, b'?' | b'#')).0);
        let mut headers = Vec::with_capacity(24);
        for (name, value) in lines.map(|line| cut(line, |byte| byte == b':')) {
            headers.extend(value.strip_prefix(':').map(|value| (name, value)));
        }
        let mut head =
            Self { request_id, method, site, scheme, authority, host, target, path, headers, cookies: None };
        // A browser sends one line. A comma in it is part of a value, which another site may have chosen.
        let has = |name| head.header(name).is_some();
        let on_one_line = |sent| match has("sec-fetch-dest") || (has("upgrade") && has("origin")) {
            true => Cow::Borrowed(sent),
            false => cookies::one_line(sent),
        };
        head.cookies = head.header("cookie").map(on_one_line);
        head
    }

    /// The `Cookie` header as one line, however many it came on.
    pub(crate) fn cookies(&self) -> Option<&str> {
        self.cookies.as_deref()
    }

    pub(crate) fn header(&self, name: &str) -> Option<&'a str> {
        self.headers.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
    }

    pub(crate) fn headers(&self) -> &[(&'a str, &'a str)] {
        &self.headers
    }

    pub(crate) fn header_names(&self) -> impl Iterator<Item = &'a str> {
        self.headers.iter().map(|(name, _)| *name)
    }

    /// The runtime takes `Host` as it comes, but parses the URL that is fetched. That would turn `%77iki.test`,
    /// `a@wiki.test` or `127.1` into another host than was decided on, and `wiki.test#` would drop the path.
    pub(crate) fn has_plain_host(&self) -> bool {
        let (host, port) = split_port(self.authority);
        let is_plain = match host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(address) => {
                address.parse::<Ipv6Addr>().is_ok_and(|it| it.to_string().eq_ignore_ascii_case(address))
            }
            None if ends_in_number(host) => host.parse::<Ipv4Addr>().is_ok(),
            None => {
                !host.is_empty()
                    && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
            }
        };
        is_plain && port.unwrap_or_default().bytes().all(|byte| byte.is_ascii_digit())
    }

    /// A method that may change something, or an upgrade to a WebSocket.
    pub(crate) fn is_write(&self) -> bool {
        !matches!(self.method, "GET" | "HEAD" | "OPTIONS") || self.header("upgrade").is_some()
    }

    /// Whether a person will see the answer as a page. Browsers send `Sec-Fetch-Mode` only to secure sites.
    pub(crate) fn is_navigation(&self) -> bool {
        match self.header("sec-fetch-mode") {
            Some(mode) => mode == "navigate",
            None => {
                self.header("accept").is_some_and(|accept| accept.starts_with("text/html"))
                    && self.header("x-requested-with") != Some("XMLHttpRequest")
            }
        }
    }
}

/// Splits before the first such byte.
fn cut(text: &str, is_end: impl Fn(u8) -> bool) -> (&str, &str) {
    text.split_at_checked(text.bytes().position(is_end).unwrap_or(text.len())).unwrap_or_default()
}

/// The URL Standard reads such a host as an IPv4 address.
fn ends_in_number(host: &str) -> bool {
    let last = host.trim_end_matches('.').as_bytes().rsplit(|byte| *byte == b'.').next();
    match last.unwrap_or_default() {
        [b'0', b'x' | b'X', digits @ ..] => digits.iter().all(u8::is_ascii_hexdigit),
        digits => digits.iter().all(u8::is_ascii_digit),
    }
}

/// A host, and its port if it has one.
pub(crate) fn split_port(authority: &str) -> (&str, Option<&str>) {
    match authority.rsplit_once(':') {
        Some((host, port)) if !authority.ends_with(']') => (host, Some(port)),
        _ => (authority, None),
    }
}
