//! A request's line and headers, handed over as one string to cross from JavaScript once.

/// Lines: the request id, the method, the URL, then `name:value` with names in lower case.
pub(crate) struct Head<'a> {
    pub(crate) request_id: &'a str,
    pub(crate) method: &'a str,
    /// Such as `https://app.example.com`.
    pub(crate) site: &'a str,
    /// The path and query as sent.
    pub(crate) target: &'a str,
    headers: Vec<(&'a str, &'a str)>,
}

impl<'a> Head<'a> {
    pub(crate) fn parse(text: &'a str) -> Self {
        let mut lines = text.split('\n');
        let [request_id, method, url] = [(); 3].map(|()| lines.next().unwrap_or_default());
        let path_start = url.match_indices('/').nth(2).map_or(url.len(), |(position, _)| position);
        let (site, target) = url.split_at_checked(path_start).unwrap_or_default();
        let mut headers = Vec::with_capacity(24);
        headers.extend(lines.filter_map(|line| line.split_once(':')));
        Self { request_id, method, site, target, headers }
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

    /// The host as sent, with its port.
    pub(crate) fn authority(&self) -> &'a str {
        self.site.split_once("://").unwrap_or_default().1
    }

    pub(crate) fn host(&self) -> &'a str {
        split_port(self.authority()).0
    }

    pub(crate) fn scheme(&self) -> &'a str {
        self.site.split_once("://").unwrap_or_default().0
    }

    /// As sent, without the query.
    pub(crate) fn path(&self) -> &'a str {
        self.target.split(['?', '#']).next().unwrap_or_default()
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

/// A host, and its port if it has one.
pub(crate) fn split_port(authority: &str) -> (&str, Option<&str>) {
    match authority.rsplit_once(':') {
        Some((host, port)) if !authority.ends_with(']') => (host, Some(port)),
        _ => (authority, None),
    }
}
