//! The Workers routes and Custom Domains that bring requests to the gate.

use serde_json::Value;

use crate::deployment::Deployment;

pub(super) struct Route {
    /// As it is written.
    pub(super) pattern: String,
    /// With none, both http and https.
    pub(super) scheme: Option<String>,
    /// It may start with `*`.
    pub(super) host: String,
    /// It may end in `*`.
    pub(super) path: String,
    pub(super) zone: Option<String>,
    pub(super) is_custom_domain: bool,
}

impl Route {
    pub(super) fn all(deployment: &Deployment) -> Vec<Self> {
        let listed = deployment.inherited("/routes").as_array().into_iter().flatten();
        listed.chain([deployment.inherited("/route")]).filter_map(Self::read).collect()
    }

    fn read(entry: &Value) -> Option<Self> {
        let pattern = entry.get("pattern").unwrap_or(entry).as_str()?;
        let is_custom_domain = entry.get("custom_domain") == Some(&Value::Bool(true));
        let (scheme, rest) = pattern.split_once("://").map_or((None, pattern), |(it, rest)| (Some(it), rest));
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        Some(Self {
            pattern: pattern.into(),
            scheme: scheme.map(str::to_ascii_lowercase),
            host: host.to_ascii_lowercase(),
            path: if is_custom_domain { "/*".into() } else { format!("/{path}") },
            zone: entry.get("zone_name").and_then(Value::as_str).map(str::to_ascii_lowercase),
            is_custom_domain,
        })
    }

    pub(super) fn covers_host(&self, host: &str) -> bool {
        self.host.strip_prefix('*').map_or(self.host == host, |end| host.ends_with(end))
    }

    /// Whether it takes every request to `host` whose path starts with `start`, whatever its query.
    pub(super) fn covers(&self, host: &str, start: &str) -> bool {
        self.covers_host(host) && self.path.strip_suffix('*').is_some_and(|own| start.starts_with(own))
    }

    pub(super) fn takes(&self, scheme: &str) -> bool {
        self.scheme.as_deref().is_none_or(|own| own == scheme)
    }
}
