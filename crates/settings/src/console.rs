//! Whether the console is served, and the host that it is confined to.

use edgegate_policy::{Mount, Mounts};
use edgegate_token::{ConfigError, Excerpt};

use crate::environment::Environment;

const HOST: &str = "ADMIN_HOST";

#[derive(Debug)]
#[non_exhaustive]
pub struct ConsoleSettings {
    pub enabled: bool,
    /// In lower case, with no port or final dot.
    pub admin_host: Option<String>,
}

impl ConsoleSettings {
    pub(crate) fn parse(environment: &Environment, apps: &Mounts) -> Result<Self, ConfigError> {
        let admin_host = environment.text(HOST)?.map(|host| admin_host(host, apps)).transpose()?;
        Ok(Self { enabled: environment.switch("CONSOLE")?.unwrap_or(true), admin_host })
    }

    /// `host` is a request's, without its port.
    pub fn is_admin_host(&self, host: &str) -> bool {
        self.admin_host.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(host.trim_end_matches('.')))
    }
}

fn admin_host(written: &str, apps: &Mounts) -> Result<String, ConfigError> {
    // A host is spelt here as it is for an app.
    let as_app = Mount::new("admin", Some(written), "/", false).ok();
    let host = as_app.as_ref().and_then(Mount::host).ok_or_else(|| {
        let advice = "must be one name such as admin.example.com, in ASCII, with no scheme, path or `*`";
        ConfigError::new(HOST, format!("{} {advice}", Excerpt::of(written)))
    })?;
    match apps.list().iter().find(|app| app.host() == Some(host)) {
        Some(app) => Err(ConfigError::new(
            HOST,
            format!("is also the host of the app `{}`, and must be a host of its own", app.name()),
        )),
        None => Ok(host.to_owned()),
    }
}
