//! Splits all paths into classes that no route or guard of either table tells apart.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use edgegate_policy::text::fold_case;
use edgegate_policy::{Part, Route};
use itertools::Itertools;

/// Literals of one route combine with those of each route that has a parameter there.
const MAX_STEPS: usize = 20_000_000;

#[derive(Debug, thiserror::Error)]
#[error(
    "the changed routes overlap with others in too many ways to compare; make the change in smaller steps"
)]
pub struct TooComplex;

pub(super) struct Entry<'t> {
    pub(super) route: &'t Route,
    pub(super) is_guard: bool,
    /// It is in one table alone, or other callers than before meet its rule.
    pub(super) touched: bool,
}

#[derive(Clone, Default)]
pub(super) struct Path {
    /// `None` is any text that no pattern names there.
    pub(super) segments: Vec<Option<String>>,
    /// Any further segments may follow.
    pub(super) open: bool,
}

/// An entry that fits the path so far, and whether it does in this letter case.
type Fit = (usize, bool);

/// Visits each class that a touched entry fits, with all the entries that fit it.
pub(super) fn each<'t>(
    entries: &[Entry<'t>],
    visit: &mut dyn FnMut(&Path, &[&Entry<'t>]),
) -> Result<(), TooComplex> {
    let mut walk = Walk { entries, visit, seen: HashSet::new(), path: Path::default(), steps: 0 };
    walk.descend((0..entries.len()).map(|index| (index, true)).collect())
}

struct Walk<'a, 't> {
    entries: &'a [Entry<'t>],
    visit: &'a mut dyn FnMut(&Path, &[&Entry<'t>]),
    seen: HashSet<(usize, Vec<Fit>)>,
    path: Path,
    steps: usize,
}

impl<'t> Walk<'_, 't> {
    fn descend(&mut self, mut fits: Vec<Fit>) -> Result<(), TooComplex> {
        let depth = self.path.segments.len();
        fits.sort_unstable();
        self.steps += fits.len();
        if self.steps > MAX_STEPS {
            return Err(TooComplex);
        }
        if !self.seen.insert((depth, fits.clone())) {
            return Ok(());
        }
        let (mut ending, mut wild, mut only_rests) = (Vec::new(), Vec::new(), true);
        let mut literals: BTreeMap<String, Vec<(Fit, &'t str)>> = BTreeMap::new();
        for (fit, entry) in fits.iter().filter_map(|fit| Some((*fit, self.entries.get(fit.0)?))) {
            let parts = entry.route.pattern.parts();
            let part = parts.get(depth).or(parts.last().filter(|last| **last == Part::Rest));
            only_rests &= part == Some(&Part::Rest);
            match part {
                None => ending.push(entry),
                Some(Part::Literal(text)) => {
                    literals.entry(fold_case(text).into()).or_default().push((fit, text))
                }
                Some(Part::Parameter(_)) => wild.push(fit),
                Some(Part::Rest) => {
                    ending.push(entry);
                    wild.push(fit);
                }
            }
        }
        if ending.iter().any(|entry| entry.touched) {
            self.path.open = only_rests;
            (self.visit)(&self.path, &ending);
        }
        if only_rests {
            return Ok(());
        }
        let entries = self.entries;
        let is_touched = |fit: &Fit| entries.get(fit.0).is_some_and(|entry| entry.touched);
        let wild_is_touched = wild.iter().any(is_touched);
        // First, so that a literal which leads nowhere else is taken for any text and not the reverse.
        if wild_is_touched {
            self.step(None, wild.clone())?;
        }
        for named in
            literals.values().filter(|all| wild_is_touched || all.iter().any(|(fit, _)| is_touched(fit)))
        {
            let spellings: BTreeSet<&str> = named.iter().map(|(_, text)| *text).collect();
            for spelling in spellings.iter().map(|text| (*text).to_owned()).chain(respelled(&spellings)) {
                let next = named.iter().map(|&((index, same_case), text)| {
                    (
                        index,
                        entries.get(index).is_some_and(|entry| entry.is_guard)
                            || (same_case && text == spelling),
                    )
                });
                let next = next.chain(wild.iter().copied()).collect();
                self.step(Some(spelling), next)?;
            }
        }
        Ok(())
    }

    fn step(&mut self, segment: Option<String>, fits: Vec<Fit>) -> Result<(), TooComplex> {
        self.path.segments.push(segment);
        self.descend(fits)?;
        self.path.segments.pop();
        Ok(())
    }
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
