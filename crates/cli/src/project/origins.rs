//! Where a deployment sends allowed requests: `ORIGIN`, and each app's own origin.

use serde_json::{Map, Value};

use crate::deployment::Deployment;

/// Bindings with `fetch` that exist only at Cloudflare: their list in the configuration, and their kind.
const REMOTE_BINDINGS: [(&str, &str); 3] = [
    ("/vpc_services", "a VPC service"),
    ("/vpc_networks", "a VPC network"),
    ("/mtls_certificates", "an mTLS binding"),
];

pub(super) enum Origin {
    /// The server behind the request's own host, as on a Workers route.
    OwnHost,
    Address(String),
    Worker(String),
    /// A folder of static files.
    Assets(String),
    RemoteBinding(&'static str),
}

impl Origin {
    pub(super) fn of(deployment: &Deployment, address: Option<String>) -> Self {
        Self::bound_as("ORIGIN", deployment).or(address.map(Self::Address)).unwrap_or(Self::OwnHost)
    }

    /// The binding of this name, if it has `fetch`.
    pub(super) fn bound_as(name: &str, deployment: &Deployment) -> Option<Self> {
        let text = |value: Option<&Value>| value.and_then(Value::as_str).unwrap_or_default().to_owned();
        if let Some(service) = deployment.binding("/services", name) {
            return Some(Self::Worker(text(service.get("service"))));
        }
        if deployment.inherited("/assets/binding") == name {
            return Some(Self::Assets(text(deployment.inherited("/assets").get("directory"))));
        }
        let mut remote = REMOTE_BINDINGS.into_iter();
        remote.find_map(|(list, kind)| deployment.binding(list, name).map(|_| Self::RemoteBinding(kind)))
    }
}

/// The names of all bindings that can be an origin.
pub(super) fn fetching_bindings(deployment: &Deployment) -> impl Iterator<Item = &str> {
    let lists = REMOTE_BINDINGS.into_iter().map(|(list, _)| list).chain(["/services"]);
    let entries = lists.filter_map(|list| deployment.own(list).as_array()).flatten();
    entries.chain([deployment.inherited("/assets")]).filter_map(|entry| entry.get("binding")?.as_str())
}

/// An entry of `APPS`, as it is written. The gate's own reading of the settings finds its faults.
pub(super) struct App(pub(super) Map<String, Value>);

impl App {
    pub(super) fn all(apps: Option<Value>) -> Vec<Self> {
        let Some(Value::Array(entries)) = apps else { return Vec::new() };
        entries.iter().filter_map(Value::as_object).cloned().map(Self).collect()
    }

    pub(super) fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key)?.as_str()
    }

    pub(super) fn name(&self) -> &str {
        self.text("name").unwrap_or_default()
    }

    pub(super) fn host(&self) -> Option<String> {
        self.text("host").map(super::address::host)
    }

    pub(super) fn path(&self) -> &str {
        self.text("path").unwrap_or("/")
    }

    /// `None` where it names a binding that is absent, or has no `fetch`.
    pub(super) fn origin(&self, deployment: &Deployment) -> Option<Origin> {
        match (self.text("binding"), self.text("origin")) {
            (Some(name), _) => Origin::bound_as(name, deployment),
            (None, Some(url)) => Some(Origin::Address(url.into())),
            (None, None) => Some(Origin::OwnHost),
        }
    }
}
