//! What changed, for a terminal, a pull request or a program.

use std::collections::{BTreeMap, BTreeSet};

use edgegate_policy::{METHODS, tools};
use itertools::Itertools;
use serde_json::{Value, json};

use super::direction::{Direction, Pair};
use crate::wording::{count, some_of};

/// How much is shown to a person: names on a line, lines in a list, and changes.
const MOST_NAMES: usize = 12;
const MOST_LINES: usize = 15;
const MOST_CHANGES: usize = 100;
/// Made-up tokens only show that someone is affected, so a few will do.
const MOST_TOKENS: usize = 3;
/// How the name of such a caller starts.
pub(super) const A_TOKEN: &str = "a token with";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Setting,
    Member,
    Role,
    Implies,
    Condition,
    RateLimit,
    Guard,
    Route,
    Action,
    Mcp(tools::Kind),
    Agent,
    Permission,
    Alias,
}

impl Kind {
    pub(super) fn of(is_guard: bool) -> Self {
        if is_guard { Self::Guard } else { Self::Route }
    }

    fn word(self) -> &'static str {
        match self {
            Self::Setting => "setting",
            Self::Member => "member",
            Self::Condition => "condition",
            Self::RateLimit => "rate_limit",
            Self::Role => "role",
            Self::Implies => "implies",
            Self::Guard => "guard",
            Self::Route => "route",
            Self::Action => "action",
            Self::Mcp(kind) => kind.noun(),
            Self::Agent => "agent",
            Self::Permission => "permission",
            Self::Alias => "alias",
        }
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    Role,
    Permission,
    Path,
}

/// By circumstances and who: each permission or path, with a path's methods.
type Effects = BTreeMap<(String, String), BTreeMap<(Order, String), BTreeSet<&'static str>>>;

#[derive(Default)]
pub(super) struct Change {
    pub(super) was: BTreeSet<String>,
    pub(super) now: BTreeSet<String>,
    /// A request that the change bears on.
    pub(super) example: Option<String>,
    gains: Effects,
    losses: Effects,
}

/// Callers who gain or lose the same things.
#[derive(serde::Serialize)]
struct Group<'a> {
    who: Vec<&'a str>,
    when: Option<&'a str>,
    what: Vec<String>,
}

impl Group<'_> {
    fn is_made_up(&self) -> bool {
        self.who.iter().all(|who| who.starts_with(A_TOKEN))
    }
}

impl Change {
    pub(super) fn set(&mut self, [was, now]: Pair<Option<String>>) {
        self.was.extend(was);
        self.now.extend(now);
    }

    pub(super) fn add(&mut self, direction: Direction, who: &str, what: &str, method: Option<&'static str>) {
        self.add_when(direction, ("", who), what, method);
    }

    pub(super) fn add_when(
        &mut self,
        direction: Direction,
        (when, who): (&str, &str),
        what: &str,
        method: Option<&'static str>,
    ) {
        let order = if method.is_some() { Order::Path } else { Order::Permission };
        self.effect(direction, (when, who), (order, what.into())).extend(method);
    }

    pub(super) fn add_role(&mut self, direction: Direction, caller: (&str, &str), role: &str) {
        self.effect(direction, caller, (Order::Role, format!("role {role}")));
    }

    fn effect(
        &mut self,
        direction: Direction,
        (when, who): (&str, &str),
        what: (Order, String),
    ) -> &mut BTreeSet<&'static str> {
        let effects = if direction == Direction::Gain { &mut self.gains } else { &mut self.losses };
        effects.entry((when.into(), who.into())).or_default().entry(what).or_default()
    }

    pub(super) fn has_gain(&self) -> bool {
        !self.gains.is_empty()
    }
}

fn groups(effects: &Effects) -> Vec<Group<'_>> {
    let label = |((_, what), methods): (&(Order, String), &BTreeSet<&str>)| {
        let goes_without_saying = |method: &str| method == "HEAD" && methods.contains("GET");
        let mut named = METHODS.into_iter().filter(|it| methods.contains(it) && !goes_without_saying(it));
        let methods = if methods.contains("*") { "*".into() } else { named.join(",") };
        // An app's name comes before the path, and stays before the methods.
        let (app, path) = what.split_at(what.find('/').unwrap_or(0));
        if methods.is_empty() { what.clone() } else { format!("{app}{methods} {path}") }
    };
    let mut groups: BTreeMap<(&str, Vec<String>), Vec<&str>> = BTreeMap::new();
    for ((when, who), what) in effects.iter().sorted_by_key(|((_, who), _)| !who.starts_with("anyone ")) {
        groups.entry((when, what.iter().map(label).collect())).or_default().push(who);
    }
    let groups = groups.into_iter().map(|((when, what), who)| Group {
        who,
        when: Some(when).filter(|it| !it.is_empty()),
        what,
    });
    groups.sorted_by_key(|group| (group.is_made_up(), group.when, group.who.first().copied())).collect()
}

pub struct Report {
    revisions: Pair<u64>,
    changes: BTreeMap<(Kind, String), Change>,
}

impl Report {
    pub(super) fn new(old: u64, new: u64) -> Self {
        Self { revisions: [old, new], changes: BTreeMap::new() }
    }

    pub(super) fn change(&mut self, kind: Kind, name: &str) -> &mut Change {
        self.changes.entry((kind, name.to_owned())).or_default()
    }

    pub(super) fn existing(&self, kind: Kind, name: &str) -> Option<&Change> {
        self.changes.get(&(kind, name.to_owned()))
    }

    /// Notes a name that only one table defines.
    pub(super) fn presence(&mut self, kind: Kind, name: &str, [old, new]: Pair<bool>) {
        if old != new {
            self.change(kind, name).set([old, new].map(|present| present.then(|| "defined".into())));
        }
    }

    /// Whether anyone may do or hold something that they could not before.
    pub fn has_gain(&self) -> bool {
        self.changes.values().any(Change::has_gain)
    }

    pub fn json(&self) -> Value {
        let change = |((kind, name), change): (&(Kind, String), &Change)| {
            json!({
                "kind": kind.word(), "name": name, "was": change.was, "now": change.now, "example": change.example,
                "gains": groups(&change.gains), "losses": groups(&change.losses),
            })
        };
        let [old, new] = self.revisions;
        let changes: Vec<Value> = self.changes.iter().map(change).collect();
        json!({ "old_revision": old, "new_revision": new, "gain": self.has_gain(), "changes": changes })
    }

    /// Unless `all` is set, long lists are cut short. Changes with a gain come first.
    pub fn text(&self, all: bool) -> String {
        let body = self.body(all);
        format!("{body}{}\n", self.summary())
    }

    /// All that comes from a policy stands in one code block, where it is only text.
    pub fn markdown(&self, all: bool) -> String {
        let body = self.body(all);
        let longest_run = body.split(|character| character != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest_run.max(2) + 1);
        let title = if self.has_gain() { "access widens" } else { "nobody gains access" };
        let block =
            if body.is_empty() { body } else { format!("\n{fence}diff\n{}\n{fence}\n", body.trim_end()) };
        format!("### Policy change: {title}\n\n{}\n{block}", self.summary())
    }

    fn body(&self, all: bool) -> String {
        let [names, lines, changes] =
            [MOST_NAMES, MOST_LINES, MOST_CHANGES].map(|most| if all { usize::MAX } else { most });
        let mut out: Vec<String> = Vec::new();
        let sorted =
            self.changes.iter().sorted_by_key(|(_, change)| (!change.has_gain(), change.losses.is_empty()));
        for ((kind, name), change) in sorted.take(changes) {
            let title = format!("{} {name}", kind.word());
            let note = match (change.was.is_empty(), change.now.is_empty()) {
                (true, false) => " (added)",
                (false, true) => " (removed)",
                _ => "",
            };
            out.push(format!("{title}{note}"));
            for (word, rules) in [("was", &change.was), ("now", &change.now)] {
                let rules = rules.iter().filter(|rule| *rule != "defined");
                out.extend(rules.map(|rule| {
                    format!("  {word} {}", rule.strip_prefix(&format!("{title} = ")).unwrap_or(rule))
                }));
            }
            for (sign, verb, effects) in [('+', "gained", &change.gains), ('-', "lost", &change.losses)] {
                let groups = groups(effects);
                let named = groups.iter().filter(|group| !group.is_made_up()).count();
                let shown = if all { groups.len() } else { lines.min(named + MOST_TOKENS) };
                for Group { who, when, what } in groups.iter().take(shown) {
                    let who = if *who == ["possibly"] {
                        format!("possibly {verb}")
                    } else {
                        format!("{verb} by {}", some_of(who, names))
                    };
                    let who = who + &when.map(|when| format!(" ({when})")).unwrap_or_default();
                    if let [one] = &what[..] {
                        out.push(format!("{sign} {who}: {one}"));
                        continue;
                    }
                    out.push(format!("{sign} {who}:"));
                    out.extend(what.iter().take(lines).map(|what| format!("{sign}   {what}")));
                    out.extend(
                        (what.len() > lines).then(|| format!("{sign}   and {} more", what.len() - lines)),
                    );
                }
                let left_out = groups.len().saturating_sub(shown);
                out.extend(
                    (left_out > 0)
                        .then(|| format!("{sign} and by {}; --all shows them", count(left_out, "other"))),
                );
            }
            if matches!(kind, Kind::Route | Kind::Guard)
                && change.gains.is_empty()
                && change.losses.is_empty()
            {
                out.push("  the same callers pass".into());
            }
            out.push(String::new());
        }
        if self.changes.len() > changes {
            out.extend([
                format!("and {} more; --all shows them", self.changes.len() - changes),
                String::new(),
            ]);
        }
        // A line break in a name must not start a line of its own.
        out.iter().map(|line| line.replace('\n', " ") + "\n").collect()
    }

    fn summary(&self) -> String {
        let [old, new] = self.revisions;
        if self.changes.is_empty() {
            return "No difference in access.".into();
        }
        let gains = self.changes.values().filter(|change| change.has_gain()).count();
        let losses = self.changes.values().filter(|change| !change.losses.is_empty()).count();
        let stale =
            if new > old { "" } else { " The new revision is not higher, so it may not take effect." };
        let changes = count(self.changes.len(), "change");
        format!("Revision {old} to {new}: {changes}, {gains} with a gain, {losses} with a loss.{stale}")
    }
}
