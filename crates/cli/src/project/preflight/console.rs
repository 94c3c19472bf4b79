//! Whether operators' browsers are kept apart from the application's scripts.

use edgegate_settings::Settings;

use super::Findings;
use crate::project::routes::Route;

pub(super) fn check(settings: &Settings, routes: &[Route], findings: &mut Findings) {
    let signs_in = settings.session.is_some() || settings.issuers.token_headers().next().is_some();
    let Some(host) = &settings.console.admin_host else {
        if settings.has_control && (signs_in || settings.issuers.iter().any(|it| it.cookie.is_some())) {
            findings.warn(
                "a script on the app's pages can make admin calls with an operator's cookie: \
                 set `ADMIN_HOST` under [vars] to a host of its own, as node_modules/edgegate/docs/reference/console.md describes",
            );
        }
        return;
    };
    if !routes.iter().any(|route| route.covers(host, "/")) {
        findings.warn(format!("no route covers ADMIN_HOST: add `{host}/*` to `routes`"));
    } else if settings.mounts.list().is_empty() && routes.iter().all(|route| route.host == *host) {
        findings.error(format!("ADMIN_HOST serves no app, and {host} is the gate's only host: name another"));
    }
    if settings.console.enabled && !signs_in {
        findings.warn(
            "no browser can open the console: on ADMIN_HOST, that needs an issuer with `sign_in` or `header`",
        );
    }
}
