//! Random policies and requests, over so few names that they often meet.

use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::roles::{self, Model, PATTERNS, Token};

pub(crate) const NOW: i64 = 1_800_000_000;
pub(crate) const ADDRESS: &str = "Ann@Corp.example";
const CONDITIONS: [(&str, &str); 5] = [
    ("office", r#"networks = ["10.0.0.0/9", "10.128.0.0/9", "2001:db8::/32"]"#),
    ("home", r#"countries = ["DE", "FR"]"#),
    ("team", r#"claim = "/team", values = ["red", "blue"]"#),
    ("strong", r#"acr = ["mfa"]"#),
    ("fresh", "signed_in_within = 300"),
];

type Names = Vec<&'static str>;

#[derive(Clone, Debug)]
pub(crate) struct Policy {
    pub(crate) roles: Model,
    pub(crate) mounts: Vec<Mount>,
    pub(super) routes: Vec<Entry>,
    pub(super) guards: Vec<Entry>,
    pub(super) format_suffixes: bool,
    /// Whether the line that gives `r0` to the member's own address has lapsed. Their domain has `r1`.
    pub(super) member_lapsed: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Mount {
    pub(crate) name: &'static str,
    pub(crate) host: Option<&'static str>,
    pub(crate) path: &'static [&'static str],
    pub(crate) strips: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) app: Option<&'static str>,
    pub(super) method: &'static str,
    /// `{}` is a parameter, which a suffix may follow; the first one is named `p0`.
    pub(super) path: Names,
    pub(super) query: Option<&'static str>,
    pub(super) public: bool,
    pub(super) require: Names,
    pub(super) any: Names,
    pub(super) when: Names,
    pub(super) own: bool,
    pub(super) tenant: bool,
    pub(super) flag: bool,
    pub(super) same_origin: bool,
    pub(super) enforce: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Window {
    pub(super) is_open: bool,
    pub(super) path: Option<&'static str>,
    pub(super) apps: Names,
    pub(super) suspend: Names,
}

#[derive(Clone, Debug)]
pub(crate) struct Visit {
    pub(crate) method: &'static str,
    pub(crate) host: &'static str,
    pub(crate) path: Names,
    /// The values of the query key `k`.
    pub(crate) values: Names,
    pub(crate) from_site: bool,
    pub(crate) address: Option<&'static str>,
    pub(crate) country: Option<&'static str>,
    pub(crate) token: Option<Token>,
    pub(crate) flag: bool,
    pub(crate) is_member: bool,
    pub(crate) teams: Names,
    pub(crate) acr: Option<&'static str>,
    pub(crate) signed_in_ago: Option<i64>,
    pub(super) windows: Vec<Window>,
}

fn entry(is_guard: bool) -> impl Strategy<Value = Entry> {
    let rarely = || prop::bool::weighted(0.12);
    let parts = select(&["a", "a", "b", "B", "{}", "{}", "{}", "{}.x", "{}:go", "{}.X", "{}x"][..]);
    let key = (
        prop::option::weighted(0.5, select(&["one", "one", "two", "host"][..])),
        select(&["GET", "GET", "HEAD", "POST", "*", "*", "*"][..]),
        (prop::collection::vec(parts, 0..3), prop::bool::weighted(0.55)),
        prop::option::weighted(0.2, select(&["x", "y"][..])),
    );
    let when = prop::option::weighted(0.4, subsequence(CONDITIONS.map(|(name, _)| name).to_vec(), 1..3));
    let needs = (subsequence(&PATTERNS[..], 0..2), subsequence(&PATTERNS[..], 0..3), when);
    (key, needs, [(); 6].map(|()| rarely())).prop_map(
        move |((app, method, (mut path, rest), query), (require, any, when), on)| {
            path.extend(rest.then_some("**"));
            let has_parameter = path.iter().any(|part| part.starts_with("{}"));
            let public = on[0] && !is_guard;
            let mut when = when.unwrap_or_default();
            when.retain(|name| !public || matches!(*name, "office" | "home"));
            Entry {
                app,
                method,
                path,
                query: query.filter(|_| !is_guard),
                public,
                require,
                any,
                when,
                own: on[1] && has_parameter,
                tenant: on[2] && has_parameter,
                flag: on[3],
                same_origin: on[4],
                enforce: !on[5],
            }
        },
    )
}

pub(crate) fn policy() -> impl Strategy<Value = Policy> {
    let distinct = |entries: Vec<Entry>| {
        let mut kept: Vec<Entry> = Vec::new();
        for entry in entries {
            if !kept.iter().any(|other| (other.app, other.key()) == (entry.app, entry.key())) {
                kept.push(entry);
            }
        }
        kept
    };
    let entries = |is_guard, sizes| prop::collection::vec(entry(is_guard), sizes).prop_map(distinct);
    let places: [(_, _, &[&str]); 3] =
        [("one", None, &["a"]), ("two", None, &["a", "b"]), ("host", Some("h.example"), &["b"])];
    let mounts = (subsequence(places.to_vec(), 0..=3), any::<bool>()).prop_map(|(places, strips)| {
        places.into_iter().map(|(name, host, path)| Mount { name, host, path, strips }).collect()
    });
    (roles::model(), mounts, entries(false, 10..36), entries(true, 0..4), any::<[bool; 2]>()).prop_map(
        |(roles, mounts, routes, guards, [format_suffixes, member_lapsed])| Policy {
            roles,
            mounts,
            routes,
            guards,
            format_suffixes,
            member_lapsed,
        },
    )
}

pub(crate) fn visit() -> impl Strategy<Value = Visit> {
    const PLAIN: [&str; 6] = ["a", "a", "b", "B", "A", "me"];
    const ODD: [&str; 14] = [
        "b;v", "me;v", "a;v", "%61", "%6De", "b%3Bv", "me.x", "a.x", "b.X", "a%2Ex", "me:go", "me%3Ago",
        "a.x;v", "a.y.x",
    ];
    let often = |odds, values: &'static [&'static str]| prop::option::weighted(odds, select(values));
    let request = (
        select(&["GET", "GET", "HEAD", "POST", "LOCK"][..]),
        select(&["h.example", "H.Example.:8443", "other.example"][..]),
        prop::collection::vec(prop_oneof![2 => select(&PLAIN[..]), 1 => select(&ODD[..])], 0..4),
        subsequence(&["x", "y", "z"][..], 0..3),
        often(0.9, &["10.200.0.1", "::ffff:10.0.0.1", "2001:db8::1", "11.0.0.0", "::a00:1"]),
        often(0.9, &["DE", "FR", "US"]),
    );
    let person = (
        prop::option::weighted(0.92, roles::token()),
        subsequence(&["green", "red", "blue"][..], 0..3),
        often(0.8, &["mfa", "mfa", "pwd"]),
        prop::option::weighted(0.9, select(&[0, 300, 301, -3_600][..])),
    );
    let window = (
        any::<bool>(),
        often(0.5, &["a", "b"]),
        subsequence(&["one", "two"][..], 0..2),
        subsequence(&PATTERNS[..], 0..3),
    )
        .prop_map(|(is_open, path, apps, suspend)| Window { is_open, path, apps, suspend });
    (request, person, prop::collection::vec(window, 0..3), [0.7, 0.7, 0.3].map(prop::bool::weighted))
        .prop_map(
            |(
                (method, host, path, values, address, country),
                (token, teams, acr, signed_in_ago),
                windows,
                [from_site, flag, is_member],
            )| {
                Visit {
                    method,
                    host,
                    path,
                    values,
                    from_site,
                    address,
                    country,
                    token,
                    flag,
                    is_member,
                    teams,
                    acr,
                    signed_in_ago,
                    windows,
                }
            },
        )
}

impl Entry {
    fn key(&self) -> String {
        let mut parameters = 0..;
        let name = |part: &&str| match part.strip_prefix("{}") {
            Some(suffix) => format!("{{p{}}}{suffix}", parameters.next().unwrap()),
            None => part.to_string(),
        };
        let query = self.query.map(|value| format!("?k={value}")).unwrap_or_default();
        format!("{} /{}{query}", self.method, self.path.iter().map(name).collect::<Vec<_>>().join("/"))
    }

    fn line(&self, section: &str) -> String {
        let list = |key: &str, names: &Names| (!names.is_empty()).then(|| format!("{key} = {names:?}"));
        let mut keys = vec![format!("same_origin = {}", self.same_origin)];
        keys.extend(list("when", &self.when));
        if self.public {
            keys.push("public = true".into());
        } else {
            keys.push(list("require", &self.require).unwrap_or("require = \"authenticated\"".into()));
            keys.extend(list("any", &self.any));
            let switches = [
                (self.own, "self = \"p0\""),
                (self.tenant, "tenant = \"p0\""),
                (self.flag, "flags = [\"f\"]"),
                (!self.enforce, "enforce = false"),
            ];
            keys.extend(switches.iter().filter(|(on, _)| *on).map(|(_, text)| text.to_string()));
        }
        let app = self.app.map(|app| format!("apps.{app}.")).unwrap_or_default();
        format!("{app}{section}.\"{}\" = {{ {} }}", self.key(), keys.join(", "))
    }
}

impl Policy {
    /// Each line stands by itself, so they can come in any order.
    pub(crate) fn lines(&self) -> Vec<String> {
        let until = if self.member_lapsed { "2027-01-15T08:00:00Z" } else { "2027-01-15T08:00:01Z" };
        let mut lines = self.roles.lines();
        lines.push(format!("settings.format_suffixes = {}", self.format_suffixes));
        lines.push(format!("members.\"ann@corp.example\" = {{ roles = \"r0\", until = {until} }}"));
        lines.push("members.\"*@CORP.example\" = \"r1\"".into());
        lines.extend(CONDITIONS.map(|(name, test)| format!("conditions.{name} = {{ {test} }}")));
        lines.extend(self.guards.iter().map(|guard| guard.line("guards")));
        lines.extend(self.routes.iter().map(|route| route.line("routes")));
        lines
    }
}

impl Visit {
    /// The KV value with its windows.
    pub(crate) fn state(&self) -> String {
        let window = |(id, window): (usize, &Window)| {
            let Window { is_open, path, apps, suspend } = window;
            let paths: Vec<String> = path.iter().map(|first| format!("/{first}")).collect();
            let edge = if *is_open { "starts_at" } else { "ends_at" };
            format!(
                r#"{{"id":"{id}","{edge}":"2027-01-15T08:00:00Z","paths":{paths:?},"apps":{apps:?},"suspend":{suspend:?}}}"#
            )
        };
        let windows: Vec<String> = self.windows.iter().enumerate().map(window).collect();
        format!(r#"{{"format":1,"maintenance":[{}]}}"#, windows.join(","))
    }
}
