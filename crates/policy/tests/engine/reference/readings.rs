//! Every way to read a path, as the manual lists them.

#[derive(Clone, Debug)]
pub(super) struct Segment {
    /// What a route has to match.
    pub(super) text: String,
    /// What `self` and `tenant` compare.
    pub(super) value: String,
}

pub(super) type Reading = Vec<Segment>;

fn decode(raw: &str) -> String {
    let escapes = [("%61", "a"), ("%6D", "m"), ("%2E", "."), ("%3A", ":"), ("%3B", ";")];
    escapes.iter().fold(raw.to_owned(), |text, (escape, plain)| text.replace(escape, plain))
}

/// As it is, without what follows `;` in each segment, and without all that follows the first `;`.
fn semicolon_spellings(path: &[String]) -> [Vec<String>; 3] {
    let bare: Vec<String> = path.iter().map(|raw| raw.split(';').next().unwrap().to_owned()).collect();
    let end = path.iter().position(|raw| raw.contains(';')).map_or(path.len(), |last| last + 1);
    [path.to_vec(), bare.clone(), bare[..end].to_vec()]
}

/// The path as sent comes first.
pub(super) fn all(sent: &[&str], format_suffixes: bool) -> Vec<Reading> {
    let mut spellings =
        semicolon_spellings(&sent.iter().map(ToString::to_string).collect::<Vec<_>>()).to_vec();
    for spelling in spellings.clone() {
        spellings.extend(semicolon_spellings(
            &spelling.iter().map(|raw| raw.replace("%3B", ";")).collect::<Vec<_>>(),
        ));
    }
    let mut readings: Vec<Reading> = Vec::new();
    for spelling in &spellings {
        // A router may leave no escape as it is, any, or those of reserved characters.
        for left in [&[][..], &["%"], &["%3A", "%3B"]] {
            let segment = |(raw, sent): (&String, &&str)| Segment {
                text: if left.iter().any(|escape| raw.contains(escape)) { raw.clone() } else { decode(raw) },
                value: decode(sent),
            };
            readings.push(spelling.iter().zip(sent).map(segment).collect());
        }
    }
    for reading in readings.clone().iter().filter(|_| format_suffixes) {
        let Some((last, before)) = reading.split_last() else { continue };
        for (dot, _) in last.text.match_indices('.') {
            let (stem, _) = last.text.split_at(dot);
            readings.push([before, &[Segment { text: stem.into(), value: decode(stem) }]].concat());
        }
    }
    readings
}
