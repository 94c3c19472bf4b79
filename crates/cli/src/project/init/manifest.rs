//! The project's `package.json`. An existing one is edited as text, so all else in it stays as it was.

use std::collections::HashMap;

use serde_json::value::RawValue;

use super::quoted;

pub(super) const SCRIPTS: [(&str, &str); 3] =
    [("dev", "edgegate dev"), ("test", "edgegate test policy.toml"), ("deploy", DEPLOY)];
const DEPLOY: &str =
    "edgegate preflight policy.toml --config wrangler.toml && wrangler deploy --config wrangler.toml";
/// Scripts that nobody would want to keep, each after the one that takes its place.
const REPLACED: [((&str, &str), &str); 2] = [
    // What `npm init` writes.
    (SCRIPTS[1], "echo \"Error: no test specified\" && exit 1"),
    // What the first release wrote. Below a folder with a wrangler.json, it uploads that folder's Worker.
    (SCRIPTS[2], "edgegate preflight policy.toml && wrangler deploy"),
];

pub(super) struct Manifest {
    pub(super) text: String,
    pub(super) changed: Vec<&'static str>,
    /// Scripts of these names do something else.
    pub(super) taken: Vec<&'static str>,
}

pub(super) fn blank(name: &str) -> String {
    format!("{{\n  \"name\": {},\n  \"private\": true\n}}\n", quoted(name))
}

pub(super) fn with_scripts(text: &str) -> Result<Manifest, String> {
    let (mut text, mut replaced) = (text.to_owned(), Vec::new());
    for ((name, command), old) in REPLACED {
        replaced.extend(text.contains(&quoted(old)).then_some(name));
        text = text.replace(&quoted(old), &quoted(command));
    }
    let text = &text;
    let json = text.trim_start_matches('\u{feff}').trim();
    let members = parse(json).map_err(|error| format!("it is not a JSON object: {error}"))?;
    let scripts = members.get("scripts").map(|scripts| scripts.get());
    let present = parse(scripts.unwrap_or("{}")).map_err(|_| "its `scripts` is not an object")?;
    let (lacking, others): (Vec<_>, Vec<_>) =
        SCRIPTS.into_iter().partition(|(name, _)| !present.contains_key(*name));
    let differs =
        |(name, command): &(&str, &str)| present.get(*name).is_some_and(|it| it.get() != quoted(command));

    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let mut indents = json.lines().filter_map(|line| line.strip_suffix(line.trim_start()));
    let indent = indents.find(|indent| !indent.is_empty()).unwrap_or("  ");
    let [outer, inner] = [1, 2].map(|depth| format!("{newline}{}", indent.repeat(depth)));
    let lines: Vec<_> = lacking
        .iter()
        .map(|(name, command)| format!("{inner}{}: {}", quoted(name), quoted(command)))
        .collect();
    let text = match scripts {
        _ if lacking.is_empty() => text.to_owned(),
        Some(scripts) => append(text, scripts, &lines.join(","), &outer),
        None => append(text, json, &format!("{outer}\"scripts\": {{{}{outer}}}", lines.join(",")), newline),
    };
    let changed = lacking.into_iter().map(|(name, _)| name).chain(replaced).collect();
    Ok(Manifest { text, changed, taken: others.into_iter().filter(differs).map(|(name, _)| name).collect() })
}

fn parse(object: &str) -> serde_json::Result<HashMap<String, &RawValue>> {
    serde_json::from_str(object)
}

/// Adds `members` at the end of `object`, which is a slice of `text`.
fn append(text: &str, object: &str, members: &str, before_brace: &str) -> String {
    let start = object.as_ptr().addr() - text.as_ptr().addr();
    let open = object.strip_suffix('}').unwrap_or(object).trim_end();
    let comma = if open == "{" { "" } else { "," };
    let mut edited = text.to_owned();
    edited.replace_range(start..start + object.len(), &format!("{open}{comma}{members}{before_brace}}}"));
    edited
}
