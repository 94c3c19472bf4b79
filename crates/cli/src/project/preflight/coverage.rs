//! Which requests will not meet the gate: those that no route brings, and those answered in front of it.

use serde_json::Value;

use super::Findings;
use crate::deployment::Deployment;
use crate::host::{fs, path};
use crate::project::origins::App;
use crate::project::routes::Route;

pub(super) fn check(deployment: &Deployment, routes: &[Route], apps: &[App], findings: &mut Findings) {
    if routes.is_empty() {
        findings.open(
            "there are no `routes`: unless the dashboard has one, no request reaches the gate and your app \
             stays open. Set `routes = [\"YOUR_HOST/*\"]`",
        );
    }
    for route in routes {
        check_route(route, routes, apps, findings);
    }
    for app in apps {
        check_app(app, routes, findings);
    }
    check_ways_round(deployment, findings);
}

fn check_route(route: &Route, routes: &[Route], apps: &[App], findings: &mut Findings) {
    let Route { pattern, host, path, .. } = route;
    let start = path.trim_end_matches('*');
    let whole_host = format!("`{host}/*` covers the whole host");
    if !routes.iter().any(|other| other.covers(host, start)) {
        return findings.error(format!(
            "the route `{pattern}` does not end in `*`, so it matches {path} alone: every other path of {host} \
             stays open, and so does {path}?with-any-query. {whole_host}"
        ));
    }
    // A route that brings just one app is meant to leave the rest of its host alone.
    let is_for_an_app = apps.iter().any(|app| app.path() != "/" && start == app.path().trim_end_matches('/'));
    if !is_for_an_app && !routes.iter().any(|other| other.covers(host, "/")) {
        findings.open(format!(
            "the route `{pattern}` leaves open every path of {host} that does not start with {start}, \
             other spellings of that path too, and leaves out /.edgegate/. {whole_host}"
        ));
    }
    for scheme in ["http", "https"] {
        if !routes.iter().any(|other| other.takes(scheme) && other.covers(host, start)) {
            findings.open(format!(
                "the route `{pattern}` leaves {scheme}://{host}{start} open: remove the scheme from the pattern"
            ));
        }
    }
}

fn check_app(app: &App, routes: &[Route], findings: &mut Findings) {
    let (name, path) = (app.name(), app.path());
    let (covered, place) = match app.host() {
        Some(host) => (routes.iter().any(|route| route.covers(&host, path)), host),
        None => (routes.iter().any(|route| route.covers(&route.host, path)), "YOUR_HOST".into()),
    };
    if !covered {
        findings.open(format!(
            "no route covers {place}{path}, so the app {name} stays open: add `{place}/*` to `routes`"
        ));
    }
}

fn check_ways_round(deployment: &Deployment, findings: &mut Findings) {
    for (pointer, table) in [("/cache", "[cache]"), ("/exports/default/cache", "[exports.default.cache]")] {
        if deployment.inherited(&format!("{pointer}/enabled")) == true {
            findings.error(format!("{table} is enabled, and would answer requests without asking the gate"));
        }
    }
    if !deployment.inherited("/assets").is_null() && deployment.inherited("/assets/run_worker_first") != true
    {
        findings.error("[assets] are served without asking the gate; set `run_worker_first = true`");
    }
    if let Some(directory) = deployment.inherited("/assets/directory").as_str()
        && let Ok(served) = fs::canonicalize(&deployment.beside(path::from_text(directory)))
        && fs::canonicalize(&deployment.path).is_ok_and(|config| config.starts_with(served))
    {
        findings.error(format!(
            "the assets in `{directory}` include the gate's own folder, with its policy and .dev.vars: \
             give them a folder of their own"
        ));
    }
    for name in ["workers_dev", "preview_urls"] {
        if *deployment.inherited(&format!("/{name}")) != Value::Bool(false) {
            findings
                .warn(format!("`{name}` is not false, so the gate may have an address outside your zone"));
        }
    }
}
