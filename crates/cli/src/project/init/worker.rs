//! The new Worker's configuration, entry module and local secrets.

use std::path::Path;

use super::{Answers, NewFile, PLACEHOLDER, filled, quoted};
use crate::token::jwk::random_secret;

pub(super) const CONFIGURATION: &str = "wrangler.toml";
pub(super) const LOCAL_SECRETS: &str = ".dev.vars";
pub(super) const CLIENT_SECRET: &str = "CLIENT_SECRET";
pub(super) const IGNORED: [&str; 4] = ["node_modules", ".wrangler", ".dev.vars*", "policy.compiled.txt"];

const TEMPLATE: &str = include_str!("../../../templates/wrangler.toml");
const ENTRY: &str = include_str!("../../../templates/gate.mjs");
const MAX_STEM_BYTES: usize = 50;

/// `assets` is the path from the gate's folder.
pub(super) fn files(name: &str, answers: &Answers, assets: Option<&str>) -> [NewFile; 3] {
    let fields = [
        ("{name}", quoted(name)),
        ("{routes}", routes(answers)),
        ("{origin}", origin(answers, assets)),
        ("{issuer}", issuer(answers)),
    ];
    [
        (CONFIGURATION, filled(TEMPLATE, &fields)),
        ("gate.mjs", ENTRY.into()),
        (".gitignore", IGNORED.join("\n") + "\n"),
    ]
}

pub(super) fn local_secrets() -> NewFile {
    let about = "# Secrets for `edgegate dev`. The deployed gate has its own.";
    (LOCAL_SECRETS, format!("{about}\nSESSION_KEY={}\n{CLIENT_SECRET}={PLACEHOLDER}\n", random_secret()))
}

/// A deploy replaces any Worker of the same name, and the folder's own may well be the app's.
/// A folder called `gate` is named after the one above, so that two apps' gates differ.
pub(super) fn name_after(folder: &Path) -> String {
    let folder = folder.ancestors().find(|it| !it.ends_with("gate")).unwrap_or(folder);
    let name = folder.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let words: Vec<&str> =
        name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty()).collect();
    let stem: String = words.join("-").chars().take(MAX_STEM_BYTES).collect();
    match stem.trim_end_matches('-') {
        "" => "gate".into(),
        stem if stem.ends_with("-gate") => stem.into(),
        stem => format!("{stem}-gate"),
    }
}

/// Wrangler finds the zone of a pattern that names none.
fn routes(answers: &Answers) -> String {
    match &answers.route {
        Some(host) => format!("routes = [{}]", quoted(&format!("{host}/*"))),
        None => "# routes = [{ pattern = \"app.example.com/*\", zone_name = \"example.com\" }]".into(),
    }
}

/// Any binding, and then the start of `[vars]`.
fn origin(answers: &Answers, assets: Option<&str>) -> String {
    let bound = |about: &str, table: &str, lines: String| {
        format!("# Where allowed requests go. {about}\n{table}\nbinding = \"ORIGIN\"\n{lines}\n\n[vars]")
    };
    if let Some(service) = &answers.service {
        let about = "That Worker must have no route or workers.dev address of its own.";
        return bound(about, "[[services]]", format!("service = {}", quoted(service)));
    }
    if let Some(folder) = assets {
        let about = "Without `run_worker_first`, these files are served to anyone.";
        return bound(about, "[assets]", format!("directory = {}\nrun_worker_first = true", quoted(folder)));
    }
    if let Some(id) = &answers.vpc_service {
        let about = "It does not run locally: give `edgegate dev` an --origin.";
        return bound(about, "[[vpc_services]]", format!("service_id = {}", quoted(id)));
    }
    if answers.origin.is_none() && answers.route.is_some() {
        return "[vars]\n# With no ORIGIN, allowed requests go on to the server behind the route, under its public name.".into();
    }
    format!(
        "[vars]\n# Where allowed requests go. It must take requests from the gate alone.\nORIGIN = {}\n\
         # MAP_ADDRESSES = \"both\" # for an app that compares a form's Origin with its own Host, as Django does",
        answers.origin.as_deref().map_or_else(|| format!("\"{PLACEHOLDER}\" # your app's URL"), quoted)
    )
}

fn issuer(answers: &Answers) -> String {
    let provider = answers.provider();
    let issuer = answers.issuer().map_or_else(|| format!("\"{PLACEHOLDER}\" # {}", provider.issuer), quoted);
    // Any text could be a real audience or client id, but an empty one is refused.
    let no_audience =
        || answers.lacks_audience().then(|| format!("\"\" # {PLACEHOLDER}: {}", provider.audience));
    let sign_in =
        |id: &str| format!("sign_in = {{ client_id = {}, client_secret = \"{CLIENT_SECRET}\" }}", quoted(id));
    let discovery_url =
        answers.discovery_url.as_deref().or(answers.lacks_discovery_url().then_some(PLACEHOLDER));
    let lines = [
        answers.preset().map(|preset| format!("preset = {}", quoted(preset))),
        Some(format!("issuer = {issuer}")),
        discovery_url.map(|url| format!("discovery_url = {}", quoted(url))),
        answers.audience().map(quoted).or_else(no_audience).map(|value| format!("audience = {value}")),
        Some(match answers.client_id() {
            _ if !answers.sign_in => "# cookie = \"session\" # where a browser keeps the token".into(),
            Some(id) => sign_in(id),
            None => format!("{} # {PLACEHOLDER}: the client's id", sign_in("")),
        }),
        Some("# claims = { permissions = \"/scope\" } # let a token's scopes count as permissions".into()),
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}
