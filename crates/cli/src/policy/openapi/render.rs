//! An imported policy as TOML.

use super::Note;
use super::description::Description;
use super::names::Catalogue;
use super::needs::{Needs, Permissions};

pub(super) fn render(
    description: &Description,
    catalogue: &Catalogue,
    routes: &[(String, Needs)],
    notes: &[Note],
) -> String {
    let title = description.title.as_deref().unwrap_or("an API description");
    let mut lines = vec![
        format!("# Imported from {}.", one_line(title)),
        "# Nobody holds these permissions yet. Add [roles], or let tokens' scopes count as permissions:"
            .to_owned(),
        "# claims = { permissions = \"/scope\" } in the issuer's settings.".to_owned(),
    ];
    if !notes.is_empty() {
        lines.extend(["#", "# To review:"].map(str::to_owned));
        lines.extend(
            notes.iter().map(|note| format!("# - {}: {}", one_line(&note.at), one_line(&note.message))),
        );
    }
    lines.extend(["revision = 1", "", "[permissions]"].map(str::to_owned));
    lines.extend(
        catalogue
            .descriptions
            .iter()
            .map(|(name, meaning)| format!("{} = {}", quoted(name), quoted(meaning))),
    );
    lines.extend(["", "[routes]"].map(str::to_owned));
    lines.extend(routes.iter().map(|(key, needs)| format!("{} = {}", quoted(key), rule(needs))));
    lines.join("\n") + "\n"
}

fn rule(needs: &Needs) -> String {
    let Needs::Token { require, any } = needs else { return quoted("public") };
    let value = |names: &Permissions| {
        let listed = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        if names.len() == 1 { listed } else { format!("[{listed}]") }
    };
    match (require.is_empty(), any.is_empty()) {
        (true, true) => quoted("authenticated"),
        (false, true) => value(require),
        (true, false) => format!("{{ any = {} }}", value(any)),
        (false, false) => format!("{{ require = {}, any = {} }}", value(require), value(any)),
    }
}

/// A line break in a description's text must not end a comment and start a rule.
fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_control() || c.is_whitespace());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", one_line(text).replace('\\', "\\\\").replace('"', "\\\""))
}
