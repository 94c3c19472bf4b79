//! OpenAPI path templates as route paths.

use edgegate_policy::{OWN_SEGMENT, Part, Pattern};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

/// What a route key would read as syntax, though a template means it as text.
const SYNTAX: &AsciiSet = &CONTROLS.add(b' ').add(b'[').add(b']');

/// A path template in the policy language's terms.
pub(super) struct Template {
    /// As a route key spells it.
    pub(super) path: String,
    /// Why the route matches more than the template does, if so.
    pub(super) widened: Option<String>,
}

impl Template {
    pub(super) fn parse(template: &str) -> Result<Self, String> {
        let (template, mut widened) = match template.split_once(['?', '#']) {
            Some((path, _)) => (path, Some("a route cannot hold what follows the path".to_owned())),
            None => (template, None),
        };
        let mut segments: Vec<String> = Vec::new();
        for text in template.split('/').filter(|text| !text.is_empty()) {
            let inner = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}'));
            let is_greedy = |name: &str| name.ends_with(['+', '*']);
            segments.push(match inner.filter(|name| !name.contains(['{', '}']) && !is_greedy(name)) {
                Some(name) => parameter(name, &segments),
                None if text.starts_with(':') || text.contains(['{', '}', '<', '>', '*']) => {
                    widened =
                        Some(format!("a route cannot match `{text}`, only one whole segment in its place"));
                    parameter(text, &segments)
                }
                None => utf8_percent_encode(text, SYNTAX).to_string(),
            });
        }
        let pattern = Pattern::parse(&format!("/{}", segments.join("/"))).map_err(|error| error.problem)?;
        if matches!(pattern.parts().first(), Some(Part::Literal(first)) if first.eq_ignore_ascii_case(OWN_SEGMENT))
        {
            return Err(format!("the gate answers /{OWN_SEGMENT}/ itself"));
        }
        let path = pattern.to_string().trim_start_matches("* ").to_owned();
        Ok(Self { path, widened })
    }

    /// The path with every parameter set to `value`.
    pub(super) fn filled_with(&self, value: &str) -> String {
        let segments =
            self.path.split('/').map(|segment| if segment.starts_with('{') { value } else { segment });
        segments.collect::<Vec<_>>().join("/")
    }
}

fn parameter(text: &str, earlier: &[String]) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').filter(|word| !word.is_empty());
    let mut name = words.collect::<Vec<_>>().join("_");
    while name.is_empty() || earlier.contains(&format!("{{{name}}}")) {
        name.push('_');
    }
    format!("{{{name}}}")
}
