//! Origins and issuers that the gate can fetch on this machine, and could not once deployed.

use edgegate_settings::Settings;
use edgegate_token::KeySource;

use super::Findings;
use crate::deployment::Deployment;
use crate::project::address::{self, is_within};
use crate::project::origins::{App, Origin};
use crate::project::routes::Route;

/// With it, a fetch of the gate's own zone goes in at the front door, and so back to the gate.
const STRICTLY_PUBLIC: &str = "global_fetch_strictly_public";

struct Subrequests<'a> {
    deployment: &'a Deployment,
    routes: &'a [Route],
    is_strictly_public: bool,
}

pub(super) fn check(
    deployment: &Deployment,
    settings: &Settings,
    routes: &[Route],
    apps: &[App],
    findings: &mut Findings,
) {
    let mut flags = deployment.inherited("/compatibility_flags").as_array().into_iter().flatten();
    let is_strictly_public = flags.any(|flag| flag == STRICTLY_PUBLIC);
    let subrequests = Subrequests { deployment, routes, is_strictly_public };
    for issuer in settings.issuers.iter() {
        let keys = match &issuer.keys {
            KeySource::Jwks(url) | KeySource::Discovery(url) => Some(url),
            _ => None,
        };
        let mut urls = Vec::from_iter(keys);
        urls.extend(issuer.sign_in.as_ref().map(|sign_in| &sign_in.discovery_url));
        urls.dedup_by_key(|url| address::host(url));
        for url in urls {
            subrequests.check_address(&format!("the issuer {}", issuer.name), url, findings);
        }
    }
    let address = deployment.var("ORIGIN").and_then(|url| url.as_str()).map(String::from);
    // The hosts of which some requests are no app's.
    let is_taken =
        |host: &str| apps.iter().any(|app| app.path() == "/" && app.host().is_none_or(|it| it == host));
    subrequests.check_origin("ORIGIN", &Origin::of(deployment, address), |host| !is_taken(host), findings);
    for app in apps {
        let subject = format!("the origin of the app {}", app.name());
        match app.origin(deployment) {
            Some(origin) => {
                subrequests.check_origin(
                    &subject,
                    &origin,
                    |host| app.host().is_none_or(|it| it == host),
                    findings,
                );
            }
            None => findings.error(format!("{subject} is a binding that has no `fetch`")),
        }
    }
}

impl Subrequests<'_> {
    /// `serves` says whether a host's requests can go to this origin.
    fn check_origin(
        &self,
        subject: &str,
        origin: &Origin,
        serves: impl Fn(&str) -> bool,
        findings: &mut Findings,
    ) {
        match origin {
            Origin::Address(url) => self.check_address(subject, url, findings),
            Origin::OwnHost => {
                for route in self.routes.iter().filter(|route| serves(&route.host)) {
                    if let Some(cause) = self.why_it_loops(route) {
                        findings.error(format!(
                            "{subject} is not set, so requests would come back to the gate: {cause}"
                        ));
                    }
                }
            }
            Origin::Worker(name) if *name == self.deployment.worker_name() => {
                findings.error(format!(
                    "{subject} is the Worker {name}, which this deploy would replace with the gate"
                ));
            }
            Origin::Worker(_) | Origin::Assets(_) | Origin::RemoteBinding(_) => {}
        }
    }

    fn why_it_loops(&self, route: &Route) -> Option<String> {
        if route.is_custom_domain {
            return Some(format!(
                "{} is the gate's Custom Domain, which has no server behind it",
                route.host
            ));
        }
        self.is_strictly_public
            .then(|| format!("{} is the gate's route, and `{STRICTLY_PUBLIC}` is on", route.host))
    }

    fn check_address(&self, subject: &str, url: &str, findings: &mut Findings) {
        let host = address::host(url);
        let mut own_routes = self.routes.iter().filter(|route| route.covers(&host, "/"));
        let is_in_zone = |route: &Route| route.covers_host(&host) || is_within(&host, &zone(route));
        if address::is_loopback(url) {
            findings.warn(format!("{subject} is on this machine, at {url}, which Cloudflare cannot reach"));
        } else if address::is_ip_address(url) {
            findings.error(format!(
                "{subject} is at the IP address {host}, which a Worker cannot fetch: give it a DNS name"
            ));
        } else if let Some(cause) = own_routes.find_map(|route| self.why_it_loops(route)) {
            findings.error(format!("{subject} would lead back to the gate: {cause}"));
        } else if !self.is_strictly_public && self.routes.iter().any(is_in_zone) {
            findings.warn(format!(
                "{subject} is in the same zone as the gate, whose requests skip that zone's Workers routes. \
                 If {host} is a Worker, it needs a Custom Domain or a service binding"
            ));
        }
        if is_within(&host, "example.com") {
            findings.warn(format!("{subject} is a placeholder: {url}"));
        }
    }
}

/// Where the configuration does not name it, the domain above the route's host is the likeliest.
fn zone(route: &Route) -> String {
    let above = route.host.split_once('.').map(|(_, above)| above).filter(|above| above.contains('.'));
    route.zone.as_deref().or(above).unwrap_or(route.host.trim_start_matches('*')).to_owned()
}
