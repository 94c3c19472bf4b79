//! Which app a request that `explain` asks about goes to.

use std::sync::Arc;

use edgegate_analysis::{Question, Site};
use edgegate_policy::{Mount, Mounts, Table};
use serde_json::Value;

use crate::failure::Failure;
use crate::project::wrangler::ConfigArgs;

/// Stands for a host that no app names.
const OTHER_HOST: &str = "unnamed.invalid";

/// With `APPS` at hand, the gate's own choice by host and path, and `app` only supplies the host.
pub(crate) fn choose(
    table: &Table,
    question: &Question,
    (app, host): (Option<&str>, Option<&str>),
    config: &ConfigArgs,
) -> Result<Site, Failure> {
    let named = app.map(|name| Site::app(table, name)).transpose()?;
    let Some(mounts) = mounts(config)? else { return Ok(named.unwrap_or_default()) };
    let mount = mounts.list().iter().find(|mount| Some(mount.name()) == app);
    if let (Some(site), None) = (named, mount) {
        return Ok(site);
    }
    let host = host.or(mount.and_then(Mount::host)).unwrap_or(OTHER_HOST).to_owned();
    let question = Question { site: Site::Host(Arc::new(mounts), host), ..question.clone() };
    let evaluation = question.evaluate(table);
    match app.filter(|name| evaluation.target().is_ok() && evaluation.app() != Some(name)) {
        Some(name) => Err(format!(
            "by `APPS`, `{question}` does not go to the app `{name}`: give the path as a client sends it"
        )
        .into()),
        None => Ok(question.site.clone()),
    }
}

/// `None` where there are no settings to read, or they have no apps.
fn mounts(config: &ConfigArgs) -> Result<Option<Mounts>, Failure> {
    let Some(Value::Array(apps)) = config.load().ok().and_then(|deployment| deployment.json_var("APPS"))
    else {
        return Ok(None);
    };
    let mount = |app: &Value| {
        let text = |key: &str| app.get(key).and_then(Value::as_str);
        let strips = app.get("strip_path").is_some_and(|value| value == true || value == "true");
        Mount::new(text("name").unwrap_or_default(), text("host"), text("path").unwrap_or("/"), strips)
    };
    let mounts = apps.iter().map(mount).collect::<Result<_, _>>().and_then(Mounts::new);
    Ok(Some(mounts.map_err(|problem| format!("APPS: {problem}"))?))
}
