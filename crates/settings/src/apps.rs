//! `APPS`: the applications that one gate serves, each by its host and path.

use std::collections::BTreeSet;

use edgegate_policy::{Mount, Mounts};
use edgegate_token::{ConfigError, Excerpt, Issuers};
use serde_json::Value;

use crate::environment::{Environment, switch, unpacked};
use crate::headers;
use crate::upstream::{self, MapAddresses, Upstream};

const KEYS: [&str; 10] = [
    "name",
    "host",
    "path",
    "origin",
    "binding",
    "strip_path",
    "identity_headers",
    "map_addresses",
    "forward_token",
    "assertion_audience",
];
const MAX_APPS: usize = 10_000;

/// Where the apps are, and their origins in the same order. `unclaimed` supplies some defaults.
pub(crate) fn parse(
    environment: &Environment,
    issuers: &Issuers,
    unclaimed: &Upstream,
) -> Result<(Mounts, Vec<Upstream>), ConfigError> {
    let Some(value) = environment.get("APPS").map(unpacked) else { return Ok(Default::default()) };
    let entries = value.as_array().ok_or_else(|| ConfigError::new("APPS", "must be a list of apps"))?;
    if entries.len() > MAX_APPS {
        return Err(ConfigError::new("APPS", format!("has more than the limit of {MAX_APPS} apps")));
    }
    let (mut mounts, mut upstreams) = (Vec::new(), Vec::new());
    let mut audiences: BTreeSet<String> = unclaimed.audience.iter().cloned().collect();
    for (index, value) in entries.iter().enumerate() {
        let entry = Entry::new(format!("APPS[{index}]"), value)?;
        let mount = entry.mount()?;
        let upstream = entry.upstream(&mount, environment, issuers, unclaimed)?;
        // Two apps of one name are reported below, in words that fit better.
        if !audiences.insert(upstream.audience.clone().unwrap_or_default())
            && !mounts.iter().any(|earlier: &Mount| earlier.name() == mount.name())
        {
            let problem = "is another origin's too, which could then use its assertions here";
            return Err(entry.error("assertion_audience", problem));
        }
        mounts.push(mount);
        upstreams.push(upstream);
    }
    Ok((Mounts::new(mounts).map_err(|problem| ConfigError::new("APPS", problem))?, upstreams))
}

struct Entry<'a> {
    place: String,
    value: &'a Value,
}

impl<'a> Entry<'a> {
    fn new(place: String, value: &'a Value) -> Result<Self, ConfigError> {
        let members = value.as_object().ok_or_else(|| ConfigError::new(&*place, "must be a table"))?;
        match members.keys().find(|key| !KEYS.contains(&key.as_str())) {
            Some(key) => {
                let problem =
                    format!("has the unknown key {}; its keys are {}", Excerpt::of(key), KEYS.join(", "));
                Err(ConfigError::new(place, problem))
            }
            None => Ok(Self { place, value }),
        }
    }

    fn mount(&self) -> Result<Mount, ConfigError> {
        let name = self.text("name")?.ok_or_else(|| self.error("name", "is required"))?;
        let strip_path = self.read("strip_path", &switch)?.unwrap_or(false);
        Mount::new(name, self.text("host")?, self.text("path")?.unwrap_or("/"), strip_path)
            .map_err(|problem| ConfigError::new(&*self.place, problem))
    }

    fn upstream(
        &self,
        mount: &Mount,
        environment: &Environment,
        issuers: &Issuers,
        unclaimed: &Upstream,
    ) -> Result<Upstream, ConfigError> {
        let address =
            self.text("origin")?.map(|url| upstream::address(&self.setting("origin"), url)).transpose()?;
        let binding = self.text("binding")?;
        match binding {
            Some(_) if address.is_some() => {
                return Err(self.error("binding", "cannot be used together with `origin`"));
            }
            Some(name) if !environment.is_bound(name) => {
                return Err(self.error("binding", &format!("{} is not bound", Excerpt::of(name))));
            }
            // The stripped path could be any on that host, where other rules hold.
            None if address.is_none() && mount.strips_path() && !mount.path().is_empty() => {
                let problem =
                    "needs `origin` or `binding`, or this app's rules would open every path of its host";
                return Err(self.error("strip_path", problem));
            }
            _ => {}
        }
        let identity_headers =
            self.read("identity_headers", &|name, value| headers::parse(name, value, issuers))?;
        let audience = self.text("assertion_audience")?;
        Ok(Upstream {
            address,
            binding: binding.map(String::from),
            stripped_path: if mount.strips_path() { mount.path() } else { "" }.into(),
            identity_headers: identity_headers.unwrap_or_else(|| unclaimed.identity_headers.clone()),
            map_addresses: self
                .read("map_addresses", &MapAddresses::parse)?
                .unwrap_or(unclaimed.map_addresses),
            // With the token, one app could call the others as the user.
            forward_token: self.read("forward_token", &switch)?.unwrap_or(false),
            audience: Some(audience.map_or_else(|| ["app:", mount.name()].concat(), String::from)),
        })
    }

    fn text(&self, key: &str) -> Result<Option<&'a str>, ConfigError> {
        let filled = |value: &'a Value| value.as_str().filter(|text| !text.is_empty());
        self.value
            .get(key)
            .map(|value| filled(value).ok_or_else(|| self.error(key, "must be a string that is not empty")))
            .transpose()
    }

    fn read<T>(
        &self,
        key: &str,
        parse: &dyn Fn(&str, &Value) -> Result<T, ConfigError>,
    ) -> Result<Option<T>, ConfigError> {
        self.value.get(key).map(|value| parse(&self.setting(key), value)).transpose()
    }

    fn setting(&self, key: &str) -> String {
        [&self.place, ".", key].concat()
    }

    fn error(&self, key: &str, problem: &str) -> ConfigError {
        ConfigError::new(self.setting(key), problem)
    }
}
