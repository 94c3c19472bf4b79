//! Which app a request that `explain` asks about goes to.

use edgegate_analysis::{Question, Site};
use edgegate_policy::{Mount, Mounts, Table};
use serde_json::Value;

use crate::deployment::ConfigArgs;
use crate::failure::Failure;

pub(crate) fn choose(
    table: &Table,
    question: &Question,
    (app, host): (Option<&str>, Option<&str>),
    config: &ConfigArgs,
) -> Result<Site, Failure> {
    let mounts = mounts(config)?;
    let deployed = host.zip(mounts.as_ref()).and_then(|(host, mounts)| deployed_host(host, mounts));
    Ok(Site::choose(table, question, (app, deployed.as_deref().or(host)), mounts)?)
}

/// `edgegate dev` serves an app's host as `NAME.localhost`.
fn deployed_host(local: &str, mounts: &Mounts) -> Option<String> {
    let name = local.split(':').next()?.strip_suffix(".localhost")?;
    mounts.list().iter().find(|mount| mount.name().eq_ignore_ascii_case(name))?.host().map(String::from)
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
