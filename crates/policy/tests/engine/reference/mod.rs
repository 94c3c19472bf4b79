//! A slow evaluator that works on the policy as written, and shares no code with the engine.

pub(crate) mod cases;
mod readings;
pub(crate) mod roles;

use cases::{Entry, Mount, Policy, Visit, Window};
use readings::Segment;
use roles::{BYPASS, CROSS_TENANT, PERMISSIONS, lists};

/// A route or guard, with the value of its first parameter.
type Found<'p> = (&'p Entry, Option<String>);
type Held = [bool; PERMISSIONS.len()];

fn spell(text: &str, any_case: bool) -> String {
    if any_case { text.to_lowercase() } else { text.to_owned() }
}

fn before<'t>(text: &'t str, suffix: &str) -> Option<&'t str> {
    let (value, end) = text.split_at_checked(text.len().checked_sub(suffix.len())?)?;
    (!value.is_empty() && end.eq_ignore_ascii_case(suffix)).then_some(value)
}

impl Entry {
    fn fits(&self, method: &str, path: &[Segment], any_case: bool) -> bool {
        let fixed = self.path.iter().filter(|part| **part != "**").count();
        let same = |(part, segment): (&&str, &Segment)| {
            let (part, text) = (spell(part, any_case), spell(&segment.text, any_case));
            match part.strip_prefix("{}") {
                Some(suffix) => text.len() > suffix.len() && text.ends_with(suffix),
                None => part == "**" || part == text,
            }
        };
        (self.method == "*" || self.method == method || (self.method, method) == ("GET", "HEAD"))
            && (path.len() == fixed || (path.len() > fixed && self.path.contains(&"**")))
            && self.path.iter().zip(path).all(same)
    }

    fn found(&self, path: &[Segment]) -> Found<'_> {
        let first =
            self.path.iter().zip(path).find_map(|(part, segment)| Some((part.strip_prefix("{}")?, segment)));
        (
            self,
            first
                .and_then(|(suffix, it)| before(&it.value, suffix).or(before(&it.text, suffix)))
                .map(String::from),
        )
    }

    /// Lower is more specific, and a path that ends is more specific than one that goes on with `**`.
    fn path_rank(&self) -> Vec<usize> {
        let rank = |part: &&str| {
            part.strip_prefix("{}").map_or(if *part == "**" { 10 } else { 0 }, |suffix| 9 - suffix.len())
        };
        self.path.iter().map(rank).collect()
    }

    fn rank(&self, method: &str) -> (bool, bool, bool) {
        (self.query.is_none(), self.method == "*", self.method != method)
    }
}

impl Visit {
    fn meets(&self, condition: &str) -> bool {
        match condition {
            "office" => matches!(self.address, Some("10.200.0.1" | "::ffff:10.0.0.1" | "2001:db8::1")),
            "home" => matches!(self.country, Some("DE" | "FR")),
            "team" => self.teams.contains(&"red") || self.teams.contains(&"blue"),
            "strong" => self.acr == Some("mfa"),
            _ => matches!(self.signed_in_ago, Some(0..=300)),
        }
    }

    /// All but the conditions on the sign-in.
    fn refusal(&self, (rule, parameter): &Found<'_>, held: &Held) -> Option<&'static str> {
        if rule.same_origin && !self.from_site {
            return Some("cross_site");
        }
        let holds_one = |pattern: &&str| (0..held.len()).any(|index| held[index] && lists(&[pattern], index));
        let permitted =
            rule.require.iter().all(holds_one) && (rule.any.is_empty() || rule.any.iter().any(holds_one));
        let only_self = rule.own && rule.require.is_empty() && rule.any.is_empty();
        let in_tenant =
            parameter.as_deref() == Some("a") && self.token.as_ref().is_some_and(|it| it.has_tenant);
        let admits = rule.public
            || ((!rule.flag || self.flag)
                && (!rule.tenant || in_tenant || held[CROSS_TENANT])
                && ((rule.own && parameter.as_deref() == Some("me"))
                    || (!only_self && (permitted || !rule.enforce))));
        let meets = rule.when.iter().all(|name| matches!(*name, "strong" | "fresh") || self.meets(name));
        (!admits || !meets).then_some("forbidden")
    }
}

impl Policy {
    fn mount_of(&self, visit: &Visit, path: &[Segment], any_case: bool) -> Option<&Mount> {
        let claims = |mount: &&Mount| {
            (mount.host.is_none() || visit.host != "other.example")
                && mount.path.len() <= path.len()
                && mount.path.iter().zip(path).all(|(part, segment)| *part == spell(&segment.text, any_case))
        };
        self.mounts.iter().filter(claims).max_by_key(|mount| (mount.host.is_some(), mount.path.len()))
    }

    pub(crate) fn app_of(&self, visit: &Visit) -> Option<&'static str> {
        self.mount_of(visit, &readings::all(&visit.path, false)[0], false).map(|mount| mount.name)
    }

    /// An origin that ignores case may take any one spelling of the most specific path.
    fn winners(
        &self,
        app: Option<&str>,
        method: &str,
        path: &[Segment],
        value: Option<&str>,
        any_case: bool,
    ) -> Vec<&Entry> {
        let fits = |route: &&Entry| {
            route.app == app
                && route.fits(method, path, any_case)
                && route.query.is_none_or(|wanted| Some(wanted) == value)
        };
        let fitting: Vec<&Entry> = self.routes.iter().filter(fits).collect();
        let beats = |a: &Entry, b: &Entry| {
            a.path_rank() < b.path_rank() || (a.path == b.path && a.rank(method) < b.rank(method))
        };
        fitting.iter().copied().filter(|route| !fitting.iter().any(|other| beats(other, route))).collect()
    }

    /// Whether the request is listed, all that it must pass, and the apps that have a say.
    fn rules(&self, visit: &Visit, readings: &[Vec<Segment>]) -> (bool, Vec<Found<'_>>, Vec<Option<&str>>) {
        let name = |mount: Option<&Mount>| mount.map(|mount| mount.name);
        let own = self.mount_of(visit, &readings[0], false);
        let sent: Vec<Option<&str>> = if visit.values.is_empty() {
            vec![None]
        } else {
            visit.values.iter().copied().map(Some).collect()
        };
        let is_listed = |app, path, any_case| {
            sent.iter().all(|value| !self.winners(app, visit.method, path, *value, any_case).is_empty())
        };
        let (mut listed, mut rules, mut apps) =
            (is_listed(name(own), &readings[0], false), Vec::new(), Vec::new());
        for path in readings {
            let mut mounts = vec![own, self.mount_of(visit, path, false), self.mount_of(visit, path, true)];
            mounts.dedup_by_key(|mount| name(*mount));
            for mount in mounts {
                let app = name(mount);
                apps.push(app);
                listed &= app == name(own) || is_listed(app, path, true);
                let stripped =
                    &path[mount.filter(|mount| mount.strips).map_or(0, |mount| mount.path.len())..];
                for (app, path) in [(app, &path[..]), (None, path), (None, stripped)] {
                    let guards = self
                        .guards
                        .iter()
                        .filter(|guard| guard.app == app && guard.fits(visit.method, path, true));
                    rules.extend(guards.map(|guard| guard.found(path)));
                }
                for value in sent.iter().copied().chain((visit.values.len() > 1).then_some(None)) {
                    for any_case in [false, true] {
                        rules.extend(
                            self.winners(app, visit.method, path, value, any_case)
                                .iter()
                                .map(|it| it.found(path)),
                        );
                    }
                }
            }
        }
        (listed, rules, apps)
    }

    fn held(&self, visit: &Visit) -> Held {
        let Some(mut token) = visit.token.clone() else { return Held::default() };
        if visit.is_member {
            token.roles.extend(["r1"].into_iter().chain((!self.member_lapsed).then_some("r0")));
        }
        std::array::from_fn(|permission| self.roles.holds(&token, permission))
    }

    /// The answers that are right. There are two where two rules refuse in different words.
    pub(crate) fn answers(&self, visit: &Visit) -> Vec<&'static str> {
        let readings = readings::all(&visit.path, self.format_suffixes);
        let (listed, rules, apps) = self.rules(visit, &readings);
        let held = self.held(visit);
        let refusals =
            |held: &Held| -> Vec<_> { rules.iter().filter_map(|found| visit.refusal(found, held)).collect() };
        let counts = |window: &&Window| {
            let starts =
                |path: &Vec<Segment>| path.first().map(|it| it.text.to_lowercase()).as_deref() == window.path;
            window.is_open
                && !held[BYPASS]
                && (window.path.is_none() || readings.iter().any(starts))
                && (window.apps.is_empty() || window.apps.iter().any(|app| apps.contains(&Some(app))))
        };
        let is_public = listed && rules.iter().all(|(rule, _)| rule.public);
        let windows: Vec<&Window> = visit.windows.iter().filter(counts).filter(|_| !is_public).collect();
        let left =
            std::array::from_fn(|index| held[index] && !windows.iter().any(|it| lists(&it.suspend, index)));
        vec![match () {
            () if windows.iter().any(|window| window.suspend.is_empty()) => "maintenance",
            () if !is_public && visit.token.is_none() => "missing_token",
            () if !listed => "no_route",
            () if !refusals(&held).is_empty() => return refusals(&held),
            () if !rules.iter().flat_map(|(rule, _)| &rule.when).all(|name| visit.meets(name)) => {
                "insufficient_user_authentication"
            }
            () if !refusals(&left).is_empty() => "maintenance",
            () => "allow",
        }]
    }
}
