//! Whether the deploy that follows will upload the Worker that was checked.

use serde_json::Value;

use super::Findings;
use crate::deployment::Deployment;
use crate::files;
use crate::project::lookup;

const MAX_MANIFEST_BYTES: usize = 1 << 20;

pub(super) fn check(deployment: &Deployment, findings: &mut Findings) {
    let Some(other) = lookup::preferred_to(&deployment.path) else { return };
    let file = deployment.path.file_name().unwrap_or_default().to_string_lossy();
    let cause = format!("without `--config {file}`, wrangler reads {} instead", other.display());
    let calls = calls_after_preflight(deployment);
    if calls.contains(&Call::Bare) || (calls.is_empty() && !deployment.is_named) {
        findings.error(format!(
            "{cause}, so `wrangler deploy` would upload that Worker, with no gate. Deploy with this, \
             in package.json too:\n  \
             edgegate preflight policy.toml --config {file} && wrangler deploy --config {file}\n\
             If you have run wrangler here before, that Worker has your deploys and secrets, and the gate has none"
        ));
    } else {
        findings.warn(format!("{cause}: give that flag to every wrangler command here"));
    }
}

#[derive(PartialEq)]
enum Call {
    Bare,
    NamesConfiguration,
}

/// The calls of wrangler in those of the folder's npm scripts that run `edgegate preflight`.
fn calls_after_preflight(deployment: &Deployment) -> Vec<Call> {
    let text = files::read_text(&deployment.beside("package.json"), MAX_MANIFEST_BYTES).unwrap_or_default();
    let manifest: Value = serde_json::from_str(&text).unwrap_or_default();
    let scripts = manifest.get("scripts").and_then(Value::as_object).into_iter().flatten();
    let scripts = scripts.filter_map(|(_, script)| script.as_str()).filter(|it| it.contains("preflight"));
    scripts.flat_map(|script| script.split(['&', '|', ';'])).filter_map(call).collect()
}

fn call(command: &str) -> Option<Call> {
    let is_wrangler = |word: &str| word.split('@').next().is_some_and(|it| it.ends_with("wrangler"));
    let mut words = command.split_whitespace().take_while(|word| *word != "preflight");
    words.find(|word| is_wrangler(word))?;
    let names_it = words.any(|word| matches!(word.split('=').next(), Some("--config" | "-c")));
    Some(if names_it { Call::NamesConfiguration } else { Call::Bare })
}
