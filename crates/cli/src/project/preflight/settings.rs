//! The Worker's variables and bindings, read as the gate will read them.

use std::cell::RefCell;
use std::collections::BTreeSet;

use edgegate_settings::{Environment, KvFailure, Settings};
use edgegate_token::Issuers;

use super::Findings;
use crate::deployment::Deployment;
use crate::project::origins::fetching_bindings;

/// Takes the place of a secret, whose value only Cloudflare has.
const STAND_IN: &str = "a stand-in that is long enough to be any secret that the gate needs";
const MAX_VARIABLE_BYTES: usize = 5 << 10;

pub(super) fn needed_secrets(deployment: &Deployment) -> BTreeSet<String> {
    let asked = RefCell::new(BTreeSet::new());
    let issuers = Issuers::parse(deployment.own("/vars/ISSUERS"), |name| {
        // Anything else may be the secret itself, which must not be printed.
        let is_name =
            name.len() <= 64 && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let is_name = is_name && (name.len() < 32 || !name.bytes().any(|byte| byte.is_ascii_lowercase()));
        is_name.then(|| asked.borrow_mut().insert(name.to_owned())).map(|_| STAND_IN.to_owned())
    });
    let mut names = asked.into_inner();
    if issuers.is_ok_and(|issuers| issuers.iter().any(|issuer| issuer.sign_in.is_some())) {
        names.insert("SESSION_KEY".into());
    }
    names
}

/// Gives the settings unless the gate would refuse them.
pub(super) fn check(
    deployment: &Deployment,
    secrets: &BTreeSet<String>,
    findings: &mut Findings,
) -> Option<Settings> {
    let mut variables = deployment.own("/vars").as_object().cloned().unwrap_or_default();
    for name in secrets.iter().map(String::as_str).chain(["ASSERTION_KEY"]) {
        if variables.remove(name).is_some() {
            let command = deployment.wrangler_command(&format!("secret put {name}"));
            findings.error(format!("{name} is in [vars] for all to read; use `{command}`"));
        }
    }
    for (name, value) in &variables {
        let bytes = value.as_str().map_or_else(|| value.to_string().len(), str::len);
        if bytes > MAX_VARIABLE_BYTES {
            findings.error(format!("{name} is {bytes} bytes, and Cloudflare refuses a variable over 5 KB"));
        }
    }
    variables.extend(secrets.iter().map(|name| (name.clone(), STAND_IN.into())));
    let environment = Environment { variables: variables.into(), bindings: bindings(deployment) };
    let settings = Settings::parse(&environment).map_err(|error| findings.error(error.to_string())).ok()?;
    check_stores(&settings, findings);
    recommend(deployment, findings);
    Some(settings)
}

fn bindings(deployment: &Deployment) -> Vec<String> {
    let kinds = ["/kv_namespaces", "/durable_objects/bindings", "/queues/producers"];
    let all = kinds.into_iter().filter_map(|kind| deployment.own(kind).as_array()).flatten();
    let names = all.filter_map(|entry| entry.get("binding").or(entry.get("name"))?.as_str());
    names.chain(fetching_bindings(deployment)).map(String::from).collect()
}

fn check_stores(settings: &Settings, findings: &mut Findings) {
    match (settings.has_kv, settings.has_control) {
        (true, true) => {}
        (false, true) => findings.error("CONTROL writes to the KV namespace POLICY, which is not bound"),
        (_, false) => findings.warn("CONTROL is not bound, so the admin endpoints change nothing"),
    }
    if settings.kv_failure == KvFailure::TreatAsAbsent {
        findings.warn(
            "KV_FAILURE is \"compiled\": while KV is down, revoked tokens and suspended tenants may pass",
        );
    }
}

/// What `init` turns on. A setting that is written down, either way, is a choice.
fn recommend(deployment: &Deployment, findings: &mut Findings) {
    if deployment.var("HTTPS_ONLY").is_none() {
        findings.warn("tokens and pages may travel over plain HTTP: set `HTTPS_ONLY = true` under [vars]");
    }
    let has_logs = ["/observability/enabled", "/observability/logs/enabled"]
        .into_iter()
        .any(|switch| deployment.inherited(switch) == true);
    if has_logs && deployment.inherited("/observability/logs/invocation_logs").is_null() {
        findings.warn(
            "Cloudflare will log and bill every request: `invocation_logs = false` under [observability.logs] \
             keeps the gate's own lines alone",
        );
    }
}
