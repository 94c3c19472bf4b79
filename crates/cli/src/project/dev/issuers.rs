//! Which of the deployment's issuers are trusted on this machine.

use edgegate_token::{Issuers, KeySource};
use serde_json::{Value, json};

use crate::deployment::Deployment;
use crate::project::address::is_placeholder;
use crate::project::init::PLACEHOLDER;

/// Switches that are on for the first issuer unless another is marked, as the development issuer is.
const FIRST_BY_DEFAULT: [&str; 2] = ["self", "members"];

/// Real tokens work locally too. An issuer that cannot would close the gate to development tokens as well.
pub(super) fn usable(deployment: &Deployment, notes: &mut Vec<String>) -> Vec<Value> {
    let Some(Value::Array(mut entries)) = deployment.local_json("ISSUERS") else { return Vec::new() };
    for switch in FIRST_BY_DEFAULT {
        let is_marked = entries.iter().any(|entry| entry.get(switch) == Some(&Value::Bool(true)));
        for (index, keys) in entries.iter_mut().filter_map(Value::as_object_mut).enumerate() {
            keys.entry(switch).or_insert((index == 0 && !is_marked).into());
        }
    }
    let mut usable = Vec::new();
    for (index, entry) in entries.into_iter().enumerate() {
        if let Err(why) = check(&entry, deployment) {
            notes.push(format!("ISSUERS[{index}] is not trusted in this run: {why}"));
            continue;
        }
        if let Some(secret) = entry.pointer("/sign_in/client_secret").and_then(Value::as_str)
            && deployment.local_var(secret).is_some_and(|value| value == PLACEHOLDER)
        {
            notes.push(format!(
                "signing in fails until {secret} in .dev.vars is the provider's client secret"
            ));
        }
        usable.push(entry);
    }
    usable
}

fn check(entry: &Value, deployment: &Deployment) -> Result<(), String> {
    if entry.get("issuer").is_some_and(|issuer| issuer == PLACEHOLDER) {
        return Err("it is still a placeholder".into());
    }
    let issuers = Issuers::parse(&json!([entry]), |name| deployment.local_var(name))
        .map_err(|error| error.to_string().replacen("ISSUERS[0].", "", 1))?;
    for issuer in issuers.iter() {
        if matches!(&issuer.keys, KeySource::Jwks(url) | KeySource::Discovery(url) if is_placeholder(url)) {
            return Err("its host is a placeholder".into());
        }
        if issuer.sign_in.is_some() && deployment.local_var("SESSION_KEY").is_none() {
            return Err("`sign_in` needs SESSION_KEY in .dev.vars".into());
        }
    }
    Ok(())
}
