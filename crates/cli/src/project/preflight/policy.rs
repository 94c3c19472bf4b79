//! Where the policy and the settings, each sound alone, do not fit each other.

use edgegate_policy::Table;
use edgegate_settings::Settings;

use super::Findings;
use crate::project::origins::App;

const GATE_LOGIN: &str = "/.edgegate/login";

pub(super) fn check(table: &Table, settings: &Settings, _apps: &[App], findings: &mut Findings) {
    if settings.session.is_some() {
        findings.warnings.extend(login_url_bypasses_sign_in(table));
    } else if table.settings().login_url.as_ref().is_some_and(|url| url.starts_with(GATE_LOGIN)) {
        findings.warn(format!("`login_url` is {GATE_LOGIN}, which does not exist: no issuer has `sign_in`"));
    }
}

/// For a gate that can sign browsers in.
pub(crate) fn login_url_bypasses_sign_in(table: &Table) -> Option<String> {
    let url = table.settings().login_url.as_ref().filter(|url| !url.starts_with(GATE_LOGIN))?;
    Some(format!(
        "the policy's `login_url` sends browsers to {url}, and not to the gate's own sign-in. \
         Remove it, unless that page exists and links to {GATE_LOGIN}"
    ))
}
