//! The new Worker's configuration and entry module.

use std::path::Path;

use super::answers::Answers;
use super::{NewFile, quoted};

const CONFIGURATION: &str = include_str!("../../../templates/wrangler.toml");
const ENTRY: &str = include_str!("../../../templates/gate.mjs");
/// Not a URL, so the gate refuses its settings and has no host to send anything to.
pub(crate) const PLACEHOLDER: &str = "REPLACE_ME";
const MAX_STEM_BYTES: usize = 50;

pub(crate) const IGNORED: [&str; 4] = ["node_modules", ".wrangler", ".dev.vars*", "policy.compiled.txt"];

pub(crate) fn files(name: &str, answers: &Answers) -> [NewFile; 3] {
    let fields = [("{name}", quoted(name)), ("{origin}", origin(answers)), ("{issuer}", issuer(answers))];
    // Line by line, so that an answer is never taken for a field.
    let filled = CONFIGURATION.lines().map(|line| {
        let field = fields.iter().find(|(field, _)| line.contains(field));
        field.map_or_else(|| line.to_owned(), |(field, value)| line.replace(field, value)) + "\n"
    });
    [
        ("wrangler.toml", filled.collect()),
        ("gate.mjs", ENTRY.into()),
        (".gitignore", IGNORED.join("\n") + "\n"),
    ]
}

/// A deploy replaces any Worker of the same name, and the folder's own may well be the app's.
/// A folder called `gate` is named after the one above, so that two apps' gates differ.
pub(crate) fn name_after(folder: &Path) -> String {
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

fn origin(answers: &Answers) -> String {
    match (&answers.service, &answers.origin) {
        (Some(service), _) => format!(
            "# Where allowed requests go. That Worker must have no route or workers.dev address of its own.\n\
             [[services]]\nbinding = \"ORIGIN\"\nservice = {}",
            quoted(service)
        ),
        (None, url) => format!(
            "[vars]\n# Where allowed requests go. It must take requests from the gate alone.\nORIGIN = {}",
            url.as_deref().map_or_else(|| format!("\"{PLACEHOLDER}\" # your app's URL"), quoted)
        ),
    }
}

fn issuer(answers: &Answers) -> String {
    let provider = answers.provider();
    let issuer =
        answers.issuer.as_deref().map_or_else(|| format!("\"{PLACEHOLDER}\" # {}", provider.issuer), quoted);
    // Any text could be a real audience, but an empty one is refused.
    let no_audience =
        || answers.lacks_audience().then(|| format!("\"\" # {PLACEHOLDER}: {}", provider.audience));
    let lines = [
        answers.preset().map(|preset| format!("preset = {}", quoted(preset))),
        Some(format!("issuer = {issuer}")),
        answers
            .audience
            .as_deref()
            .map(quoted)
            .or_else(no_audience)
            .map(|value| format!("audience = {value}")),
        Some("# cookie = \"session\" # where a browser keeps the token".into()),
        Some("# claims = { permissions = \"/scope\" } # let a token's scopes count as permissions".into()),
    ];
    lines.into_iter().flatten().collect::<Vec<_>>().join("\n")
}
