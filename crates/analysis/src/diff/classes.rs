//! Splits all paths into classes that no route or guard of either table tells apart.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use edgegate_policy::text::fold_case;
use edgegate_policy::{Part, Pattern};
use itertools::Itertools;

/// Literals of one route combine with those of each route that has a parameter there.
const MAX_STEPS: usize = 20_000_000;

#[derive(Debug, thiserror::Error)]
#[error(
    "the changed routes overlap with others in too many ways to compare; make the change in smaller steps"
)]
pub struct TooComplex;

#[derive(Clone, Copy)]
pub(super) struct Entry<'t> {
    pub(super) pattern: &'t Pattern,
    pub(super) is_guard: bool,
    /// It is in one table alone, or other callers than before meet its rule.
    pub(super) touched: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Segment {
    /// Any text that no pattern names there, followed by this.
    Any(String),
    Named(String),
}

impl Segment {
    /// With `value` for any text.
    pub(super) fn text(&self, value: &str) -> String {
        match self {
            Self::Any(suffix) => [value, suffix].concat(),
            Self::Named(text) => text.clone(),
        }
    }

    fn followed_by(&self, more: &str) -> Self {
        match self {
            Self::Any(suffix) => Self::Any([suffix, more].concat()),
            Self::Named(text) => Self::Named([text, more].concat()),
        }
    }

    fn has_dot(&self) -> bool {
        matches!(self, Self::Any(text) | Self::Named(text) if text.contains('.'))
    }
}

#[derive(Clone, Default)]
pub(super) struct Path {
    pub(super) segments: Vec<Segment>,
    /// Any further segments may follow.
    pub(super) open: bool,
}

/// An entry that fits the path so far, and whether it does in this letter case.
type Fit = (usize, bool);
type Visit<'a, 't> = &'a mut dyn FnMut(&Path, &[&Entry<'t>]);

/// Visits each class that a touched entry fits, with all the entries that fit it.
/// With `formats`, those that fit it without a format suffix count too. `any` is a value that no pattern names.
pub(super) fn each<'t>(
    entries: &[Entry<'t>],
    formats: bool,
    any: &str,
    visit: Visit<'_, 't>,
) -> Result<(), TooComplex> {
    let mut walk =
        Walk { entries, formats, any, visit, seen: HashSet::new(), path: Path::default(), steps: 0 };
    walk.descend((0..entries.len()).map(|index| (index, true)).collect(), Vec::new())
}

struct Walk<'a, 't> {
    entries: &'a [Entry<'t>],
    formats: bool,
    any: &'a str,
    visit: Visit<'a, 't>,
    seen: HashSet<(usize, Vec<Fit>, Vec<Fit>)>,
    path: Path,
    steps: usize,
}

/// The entries that fit a path, by what they ask of its next segment. Texts are keyed without letter case.
#[derive(Default)]
struct Branches<'t> {
    literals: BTreeMap<String, Vec<(Fit, &'t str)>>,
    suffixes: BTreeMap<String, Vec<(Fit, &'t str)>>,
    wild: Vec<Fit>,
}

impl<'t> Walk<'_, 't> {
    /// `stems` are the entries that fit the path so far once its format suffix is gone.
    fn descend(&mut self, mut fits: Vec<Fit>, stems: Vec<Fit>) -> Result<(), TooComplex> {
        let depth = self.path.segments.len();
        fits.sort_unstable();
        self.steps += fits.len() + stems.len() + 1;
        if self.steps > MAX_STEPS {
            return Err(TooComplex);
        }
        if !self.seen.insert((depth, fits.clone(), stems.clone())) {
            return Ok(());
        }
        let (mut ending, mut branches, mut only_rests) = (Vec::new(), Branches::default(), true);
        for (fit, entry) in fits.iter().filter_map(|fit| Some((*fit, self.entries.get(fit.0)?))) {
            let parts = entry.pattern.parts();
            let part = parts.get(depth).or(parts.last().filter(|last| **last == Part::Rest));
            only_rests &= part == Some(&Part::Rest);
            match (part, entry.pattern.suffix(depth)) {
                (None, _) => ending.push(entry),
                (Some(Part::Literal(text)), _) => {
                    branches.literals.entry(fold_case(text).into()).or_default().push((fit, text))
                }
                (Some(Part::Parameter(_)), "") => branches.wild.push(fit),
                (Some(Part::Parameter(_)), suffix) => {
                    branches.suffixes.entry(fold_case(suffix).into()).or_default().push((fit, suffix))
                }
                (Some(Part::Rest), _) => {
                    ending.push(entry);
                    branches.wild.push(fit);
                }
            }
        }
        // What lies below `/a.zip` has no format suffix, so `/a.zip` cannot stand for it.
        let is_last =
            only_rests && !(self.formats && self.path.segments.last().is_some_and(Segment::has_dot));
        if ending.iter().any(|entry| entry.touched) {
            self.path.open = is_last;
            let without_format = stems.iter().filter_map(|fit| self.entries.get(fit.0));
            (self.visit)(&self.path, &ending.iter().copied().chain(without_format).collect_vec());
        }
        if is_last {
            return Ok(());
        }
        for segment in self.next_segments(&branches)? {
            let text = segment.text(self.any);
            let next = self.fitting(&branches, &text);
            if next.iter().any(|fit| self.is_touched(fit)) {
                let stems = self.fitting_stems(&branches, &fits, &text);
                self.path.segments.push(segment);
                self.descend(next, stems)?;
                self.path.segments.pop();
            }
        }
        Ok(())
    }

    /// Any text comes first, so that a literal which leads nowhere else is taken for that and not the reverse.
    fn next_segments(&self, branches: &Branches<'t>) -> Result<Vec<Segment>, TooComplex> {
        let suffixes: Vec<String> = branches.suffixes.values().flat_map(|all| spellings(all)).collect();
        let any = Segment::Any(String::new());
        let named = branches.literals.values().flat_map(|all| spellings(all)).map(Segment::Named);
        let stems: Vec<Segment> = [any.clone()].into_iter().chain(named).collect();
        let mut segments = stems.clone();
        segments.splice(1..1, suffixes.iter().cloned().map(Segment::Any));
        // `.Tar.gz` and `.tar.GZ` differ where one suffix ends in another.
        for (long, short) in
            suffixes.iter().cartesian_product(&suffixes).filter(|(long, short)| long.len() > short.len())
        {
            let start = long.get(..long.len() - short.len()).unwrap_or_default();
            let mixed = [start, short].concat();
            segments.extend((fold_case(&mixed) == fold_case(long)).then_some(Segment::Any(mixed)));
        }
        // Under `format_suffixes`, what stands before a suffix is looked up too.
        let dotted = suffixes
            .iter()
            .filter(|_| self.formats)
            .filter_map(|suffix| Some([suffix, suffix.get(suffix.find('.')?..)?]));
        let ends: Vec<&str> = dotted.flatten().dedup().collect();
        if stems.len().saturating_mul(suffixes.len() + 1).saturating_mul(ends.len()) > MAX_STEPS {
            return Err(TooComplex);
        }
        let middles = [""].into_iter().chain(suffixes.iter().map(String::as_str));
        for (end, middle) in ends.into_iter().cartesian_product(middles) {
            segments.extend(stems.iter().map(|stem| stem.followed_by(middle).followed_by(end)));
        }
        Ok(segments)
    }

    fn fitting(&self, branches: &Branches<'t>, text: &str) -> Vec<Fit> {
        let folded = fold_case(text);
        let with_case = |(index, same_case): Fit, is_spelled_so: bool| {
            (
                index,
                self.entries.get(index).is_some_and(|entry| entry.is_guard) || (same_case && is_spelled_so),
            )
        };
        let literals = branches.literals.get(&*folded).into_iter().flatten();
        let ends =
            folded.char_indices().skip(1).filter_map(|(at, _)| branches.suffixes.get(folded.get(at..)?));
        let literals = literals.map(|&(fit, literal)| with_case(fit, literal == text));
        let suffixed = ends.flatten().map(|&(fit, suffix)| with_case(fit, text.ends_with(suffix)));
        literals.chain(suffixed).chain(branches.wild.iter().copied()).collect()
    }

    /// `above` fit the path before `text`, which is how `/a/.json` is read.
    fn fitting_stems(&self, branches: &Branches<'t>, above: &[Fit], text: &str) -> Vec<Fit> {
        let depth = self.path.segments.len();
        let ends_at = |length: usize| {
            move |fit: &Fit| {
                let parts = self.entries.get(fit.0).map(|entry| entry.pattern.parts()).unwrap_or_default();
                parts.iter().filter(|part| **part != Part::Rest).count() <= length
            }
        };
        let mut stems = Vec::new();
        for stem in text.match_indices('.').filter(|_| self.formats).filter_map(|(at, _)| text.get(..at)) {
            match stem {
                "" => stems.extend(above.iter().copied().filter(ends_at(depth))),
                _ => stems.extend(self.fitting(branches, stem).into_iter().filter(ends_at(depth + 1))),
            }
        }
        stems
    }

    fn is_touched(&self, fit: &Fit) -> bool {
        self.entries.get(fit.0).is_some_and(|entry| entry.touched)
    }
}

/// Each spelling that these have, and one that none has.
fn spellings(named: &[(Fit, &str)]) -> Vec<String> {
    let spellings: BTreeSet<&str> = named.iter().map(|(_, text)| *text).collect();
    spellings.iter().map(|text| (*text).to_owned()).chain(respelled(&spellings)).collect()
}

/// The same word in a letter case that none of these has.
fn respelled(spellings: &BTreeSet<&str>) -> Option<String> {
    let word = spellings.first()?;
    let cases = |letter: char| {
        let text = letter.to_string();
        let exotic = ["ſ", "\u{212A}", "ı"].map(String::from);
        let all = [text.to_uppercase(), text.to_lowercase()].into_iter().chain(exotic);
        all.filter(|other| fold_case(other) == fold_case(&text)).dedup().collect::<Vec<_>>()
    };
    let mut words = word.chars().map(cases).multi_cartesian_product().map(|letters| letters.concat());
    words.find(|word| !spellings.contains(word.as_str()))
}
