//! Puts a made-up request from a made-up caller to the engine.

use std::fmt;

use edgegate_policy::{Caller, METHODS, Maintenance, Reason, Request, Table};
use serde::Serialize;

use crate::wording::{kind, suggest};

/// The methods that are not writes.
pub(crate) const SAFE_METHODS: [&str; 3] = ["GET", "HEAD", "OPTIONS"];

/// A request, as far as the decision looks at it.
#[derive(Clone, Debug)]
pub struct Question {
    pub method: &'static str,
    /// The path and query.
    pub address: String,
    pub same_origin: bool,
    /// The token comes in a cookie.
    pub cookie: bool,
}

impl Question {
    pub fn new(method: &'static str, address: String) -> Self {
        Self { method, address, same_origin: false, cookie: false }
    }

    /// Reads `GET /x?y`, `get,put /x`, `/x` or `GET https://host/x`: one request for each method.
    pub fn parse(text: &str) -> Result<Vec<Self>, String> {
        let text = text.trim();
        let start = [text.find("https://"), text.find("http://"), text.find('/')].into_iter().flatten().min();
        let start = start.ok_or_else(|| format!("`{text}` is not a request such as `GET /docs/1`"))?;
        let (methods, address) = text.split_at(start);
        let address = match address.split_once("://").filter(|_| !address.starts_with('/')) {
            Some((_, rest)) => {
                let path = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len())).1;
                format!("{}{path}", if path.starts_with('/') { "" } else { "/" })
            }
            None => address.to_owned(),
        };
        let methods = if methods.trim().is_empty() { "GET" } else { methods };
        let question = |name: &str| match METHODS.iter().find(|known| known.eq_ignore_ascii_case(name)) {
            Some(method) => Ok(Self::new(method, address.clone())),
            None => Err(format!("`{name}` is not an HTTP method{}", suggest(name, METHODS))),
        };
        methods.split(',').map(str::trim).map(question).collect()
    }

    pub fn request<'a>(&self, target: &'a edgegate_policy::Target<'a>) -> Request<'a> {
        let cookie_write = self.cookie && !SAFE_METHODS.contains(&self.method);
        Request { method: self.method, target, from_site: self.same_origin, cookie_write }
    }

    /// Like `ask`, without the cost of putting it in words.
    pub fn passes(&self, table: &Table, caller: Option<&Caller>, maintenance: Maintenance<'_>) -> bool {
        table
            .target(&self.address)
            .is_ok_and(|it| table.decide(self.request(&it), caller, maintenance).is_ok())
    }

    pub fn ask(&self, table: &Table, caller: Option<&Caller>, maintenance: Maintenance<'_>) -> Answer {
        let target = table.target(&self.address);
        let decision = match &target {
            Ok(target) => table.decide(self.request(target), caller, maintenance),
            Err(error) => Err(Reason::BadTarget(*error).into()),
        };
        match decision {
            Ok(permit) => {
                let unenforced = permit.unenforced().first().map(|denial| denial.describe(table));
                let reason = unenforced.map(|reason| format!("{reason}, but enforce = false"));
                Answer { allowed: true, status: 200, code: None, reason, by_rule: true }
            }
            Err(denial) => {
                let (status, code) = denial.answer();
                let by = denial.by.map(|by| format!(" ({} `{}`)", kind(by.is_guard), by.route.key));
                let reason = Some(denial.describe(table) + &by.unwrap_or_default());
                let by_rule = matches!(status, 401 | 403) && !matches!(denial.reason, Reason::NoRoute);
                Answer { allowed: false, status, code: Some(code), reason, by_rule }
            }
        }
    }
}

impl fmt::Display for Question {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {}", self.method, self.address)
    }
}

/// The engine's decision, in words.
#[derive(Debug, Serialize)]
pub struct Answer {
    pub allowed: bool,
    /// 200 stands for whatever the origin answers.
    pub status: u16,
    pub code: Option<&'static str>,
    pub reason: Option<String>,
    /// Not for an unlisted or malformed path, or for maintenance.
    #[serde(skip)]
    pub by_rule: bool,
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.code {
            Some(code) => write!(out, "{} {code}", self.status),
            None => out.write_str("allow"),
        }?;
        self.reason.iter().try_for_each(|reason| write!(out, ": {reason}"))
    }
}
