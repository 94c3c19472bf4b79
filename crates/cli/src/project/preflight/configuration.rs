//! What can be told from the Worker's configuration alone.

use std::cell::RefCell;
use std::collections::BTreeSet;

use edgegate_settings::{Environment, KvFailure, Origin, Settings};
use edgegate_token::Issuers;
use serde_json::Value;

use super::Findings;
use crate::live::items;
use crate::project::wrangler::Deployment;

/// Takes the place of a secret, whose value only Cloudflare has.
const STAND_IN: &str = "a stand-in that is long enough to be any secret that the gate needs";
const CLASS: &str = "Control";

/// Gives the names of the secrets that the settings need.
pub(crate) fn check_configuration(deployment: &Deployment, findings: &mut Findings) -> BTreeSet<String> {
    let secrets = needed_secrets(deployment);
    let mut variables = deployment.own("/vars").as_object().cloned().unwrap_or_default();
    for name in secrets.iter().map(String::as_str).chain(["ASSERTION_KEY"]) {
        if variables.remove(name).is_some() {
            findings
                .errors
                .push(format!("{name} is in [vars] for all to read; use `wrangler secret put {name}`"));
        }
    }
    variables.extend(secrets.iter().map(|name| (name.clone(), STAND_IN.into())));
    match Settings::parse(&Environment { variables: variables.into(), bindings: bindings(deployment) }) {
        Ok(settings) => check_settings(&settings, findings),
        Err(error) => findings.errors.push(error.to_string()),
    }
    check_control(deployment, findings);
    check_ways_round(deployment, findings);
    secrets
}

fn needed_secrets(deployment: &Deployment) -> BTreeSet<String> {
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

fn bindings(deployment: &Deployment) -> Vec<String> {
    let kinds = ["/kv_namespaces", "/durable_objects/bindings", "/queues/producers", "/services"];
    let all = kinds.into_iter().filter_map(|kind| deployment.own(kind).as_array()).flatten();
    all.filter_map(|entry| entry.get("binding").or(entry.get("name"))?.as_str().map(String::from)).collect()
}

fn check_settings(settings: &Settings, findings: &mut Findings) {
    let origin = if let Origin::Url(url) = &settings.origin { Some(url.as_str()) } else { None };
    for url in settings.issuers.iter().map(|issuer| &*issuer.name).chain(origin) {
        let host = url.split('/').nth(2).unwrap_or_default();
        if url.starts_with("http:") {
            findings.warnings.push(format!("{url} is on this machine, which Cloudflare cannot reach"));
        } else if host == "example.com" || host.ends_with(".example.com") {
            findings.warnings.push(format!("{url} is a placeholder"));
        }
    }
    match (settings.has_kv, settings.has_control) {
        (true, true) => {}
        (false, true) => {
            findings.errors.push("CONTROL writes to the KV namespace POLICY, which is not bound".into())
        }
        (_, false) => {
            findings.warnings.push("CONTROL is not bound, so the admin endpoints change nothing".into())
        }
    }
    if settings.kv_failure == KvFailure::TreatAsAbsent {
        let risk =
            "KV_FAILURE is \"compiled\": while KV is down, revoked tokens and suspended tenants may pass";
        findings.warnings.push(risk.into());
    }
}

fn check_control(deployment: &Deployment, findings: &mut Findings) {
    let Some(binding) = deployment.binding("/durable_objects/bindings", "CONTROL") else { return };
    if binding.get("class_name").is_none_or(|class| class != CLASS) {
        findings.errors.push(format!("the binding CONTROL must have `class_name = \"{CLASS}\"`"));
    }
    let migrations = deployment.inherited("/migrations").as_array().into_iter().flatten();
    let mut classes = migrations.flat_map(|migration| items(migration, "new_sqlite_classes"));
    let is_declared =
        classes.any(|class| class == CLASS) || deployment.inherited("/exports/Control/storage") == "sqlite";
    if !is_declared && binding.get("script_name").is_none() {
        findings.errors.push(format!("CONTROL needs a migration with `new_sqlite_classes = [\"{CLASS}\"]`"));
    }
}

fn check_ways_round(deployment: &Deployment, findings: &mut Findings) {
    if deployment.inherited("/cache/enabled") == true {
        findings.errors.push("[cache] is enabled, and would answer requests without asking the gate".into());
    }
    if !deployment.inherited("/assets").is_null() && deployment.inherited("/assets/run_worker_first") != true
    {
        findings
            .errors
            .push("[assets] are served without asking the gate; set `run_worker_first = true`".into());
    }
    for name in ["workers_dev", "preview_urls"] {
        if *deployment.inherited(&format!("/{name}")) != Value::Bool(false) {
            findings
                .warnings
                .push(format!("`{name}` is not false, so the gate may have an address outside your zone"));
        }
    }
}
