//! What makes the gate's own pages look like the site's.

use edgegate_token::{ConfigError, check_url};

use crate::environment::Environment;

const MAX_NAME_CHARS: usize = 100;

#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Branding {
    pub name: Option<String>,
    /// An https address, a path on the site, or a `data:` image.
    pub logo_url: Option<String>,
    /// An https address, a path on the site, or a `mailto:` address.
    pub support_url: Option<String>,
}

impl Branding {
    pub(crate) fn parse(environment: &Environment) -> Result<Self, ConfigError> {
        let name = environment.text("SITE_NAME")?.map(str::trim);
        if name.is_some_and(|name| !(1..=MAX_NAME_CHARS).contains(&name.chars().count())) {
            return Err(ConfigError::new("SITE_NAME", format!("must have 1 to {MAX_NAME_CHARS} characters")));
        }
        Ok(Self {
            name: name.map(String::from),
            logo_url: link(environment, "LOGO_URL", "data:image/")?,
            support_url: link(environment, "SUPPORT_URL", "mailto:")?,
        })
    }
}

/// No other scheme passes, since `javascript:` in a link would run.
fn link(environment: &Environment, name: &str, also: &str) -> Result<Option<String>, ConfigError> {
    let Some(url) = environment.text(name)? else { return Ok(None) };
    let is_plain = url.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    let is_path = url.starts_with('/') && !url.starts_with("//");
    let is_address = check_url(url.split('#').next().unwrap_or_default()).is_ok();
    if is_plain && (is_path || is_address || url.starts_with(also)) {
        return Ok(Some(url.into()));
    }
    let problem =
        format!("must begin with `https://`, `/` or `{also}`, and hold only printable ASCII with no space");
    Err(ConfigError::new(name, problem))
}
