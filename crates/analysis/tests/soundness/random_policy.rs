//! Small random policies over few names, so that their rules often meet.

use std::collections::BTreeMap;

use fastrand::Rng;

pub(crate) const PERMISSIONS: [&str; 4] = ["p", "q", "r", "s"];
pub(crate) const ROLES: [&str; 3] = ["one", "two", "three"];
pub(crate) const FLAGS: [&str; 2] = ["f", "g"];

pub(crate) const APPS: [&str; 2] = ["wiki", "shop"];
pub(crate) const UNTIL: [&str; 2] = ["2030-01-01T00:00:00Z", "2031-01-01T00:00:00Z"];
const CONDITIONS: [&str; 3] = ["c", "d", "e"];
const TESTS: [&str; 14] = [
    "{ networks = ['10.0.0.0/24'] }",
    "{ networks = ['10.0.0.0/25'] }",
    "{ networks = ['10.0.0.128/25', '2001:db8::/32'] }",
    "{ networks = ['10.0.0.0/23'] }",
    "{ countries = ['DE'] }",
    "{ countries = ['DE', 'FR'] }",
    "{ countries = ['FR', 'IT'] }",
    "{ claim = '/team', values = ['a'] }",
    "{ claim = '/team', values = ['a', 'b'] }",
    "{ claim = '/site', values = ['a'] }",
    "{ acr = ['mfa'] }",
    "{ acr = ['mfa', 'pwd'] }",
    "{ signed_in_within = 60 }",
    "{ signed_in_within = 600 }",
];
const LIMITS: [&str; 5] = [
    "{ requests = 10, seconds = 60, per = 'address' }",
    "{ requests = 20, seconds = 60, per = 'address' }",
    "{ requests = 10, seconds = 30, per = 'address' }",
    "{ requests = 10, seconds = 60, per = 'address', on_failure = 'deny' }",
    "{ requests = 10, seconds = 60, per = 'subject' }",
];

/// What a policy is mostly made of. With everything at once, rules would seldom meet.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Theme {
    #[default]
    Plain,
    Suffixes,
    Terms,
    Apps,
    People,
}

pub(crate) fn pick<'a>(rng: &mut Rng, options: &[&'a str]) -> &'a str {
    options[rng.usize(..options.len())]
}

/// Each option with a chance of one in `odds`.
pub(crate) fn some(rng: &mut Rng, options: &[&str], odds: u8) -> Vec<String> {
    options.iter().filter(|_| rng.u8(..odds) == 0).map(|&option| option.to_owned()).collect()
}

/// Values by section and key. A rule or role is a table of its own; a plain value has the key "".
#[derive(Clone, Default)]
pub(crate) struct Draft(BTreeMap<(&'static str, String), BTreeMap<&'static str, String>>, pub(crate) Theme);

impl Draft {
    /// With the names that the theme's rules refer to.
    pub(crate) fn new(rng: &mut Rng, theme: Theme) -> Self {
        let mut draft = Self(BTreeMap::new(), theme);
        let mut set = |section, key: &str, value: &str| {
            draft.0.insert((section, key.into()), [("", value.into())].into())
        };
        if matches!(theme, Theme::Terms | Theme::Apps | Theme::People) {
            CONDITIONS.into_iter().for_each(|name| drop(set("conditions", name, pick(rng, &TESTS))));
            ["l", "m"].into_iter().for_each(|name| drop(set("rate_limits", name, LIMITS[0])));
        }
        if theme == Theme::People {
            ["policy", "tenants", "keys"]
                .into_iter()
                .for_each(|key| drop(set("admin", key, &format!("'{}'", pick(rng, &PERMISSIONS)))));
        }
        if theme == Theme::Suffixes && rng.u8(..3) > 0 {
            set("settings", "format_suffixes", "true");
        }
        draft
    }

    pub(crate) fn text(&self) -> String {
        let mut text = "permissions = { p = '', q = '', r = '', s = '' }\n".to_owned();
        for ((section, key), fields) in &self.0 {
            let table: Vec<_> = fields.iter().map(|(name, value)| format!("{name} = {value}")).collect();
            let value = fields.get("").cloned().unwrap_or(format!("{{ {} }}", table.join(", ")));
            text += &format!("{section}.'{key}' = {value}\n");
        }
        text
    }

    /// Adds, changes or removes one thing. The result may not compile.
    pub(crate) fn mutate(&mut self, rng: &mut Rng, may_remove: bool) {
        let existing = rng.choice(self.0.keys()).cloned();
        let slot = match (rng.u8(..10), existing) {
            (0..2, Some(slot)) if may_remove => return drop(self.0.remove(&slot)),
            (2..6, Some(slot)) => slot,
            _ => themed_slot(rng, self.1).unwrap_or_else(|| new_slot(rng, self.1)),
        };
        let (name, value) =
            themed_field(rng, self.1, slot.0, &slot.1).unwrap_or_else(|| field(rng, slot.0, &slot.1));
        let fields = self.0.entry(slot).or_default();
        fields.remove("");
        if fields.remove(name).is_none() || rng.bool() {
            fields.insert(name, value);
        }
    }
}

fn themed_slot(rng: &mut Rng, theme: Theme) -> Option<(&'static str, String)> {
    Some(match (theme, rng.u8(..20)) {
        (Theme::Suffixes, 0) => ("settings", "format_suffixes".into()),
        (Theme::Suffixes | Theme::Terms, 1..8) => ("routes", path(rng, theme)),
        (Theme::Apps, 0..9) => (pick(rng, &["apps.wiki.routes", "apps.shop.routes"]), path(rng, theme)),
        (Theme::Apps, 9..13) => {
            (pick(rng, &["apps.wiki.guards", "apps.shop.guards", "guards", "guards"]), path(rng, theme))
        }
        (Theme::People, 0..5) => {
            ("members", pick(rng, &["ann@a.example", "*@a.example", "bo@b.example"]).into())
        }
        (Theme::People, 5..10) => {
            let below = pick(rng, &["**", "**", "policy", "keys/**", "tenants/{x0}", "tenants/a/**", "{x0}"]);
            ("guards", format!("{} /.edgegate/admin/{below}", pick(rng, &["*", "*", "GET", "PUT"])))
        }
        _ => return None,
    })
}

fn themed_field(rng: &mut Rng, theme: Theme, section: &str, key: &str) -> Option<(&'static str, String)> {
    let has_terms = (section.ends_with("routes") || section.ends_with("guards"))
        && !matches!(theme, Theme::Plain | Theme::Suffixes);
    Some(match (section, rng.u8(..if theme == Theme::Terms { 12 } else { 24 })) {
        ("settings", _) if key == "format_suffixes" => ("", "true".into()),
        ("conditions", _) => ("", pick(rng, &TESTS).into()),
        ("rate_limits", _) => ("", pick(rng, &LIMITS).into()),
        ("members", 0..8) => ("until", format!("'{}'", pick(rng, &UNTIL))),
        ("members", _) => ("roles", format!("{:?}", some(rng, &ROLES, 2))),
        (_, 0..4) if has_terms => ("when", format!("{:?}", some(rng, &CONDITIONS, 2))),
        (_, 4) if has_terms => ("rate_limit", pick(rng, &["'l'", "'m'"]).into()),
        (_, 5) if has_terms => ("cache", "'shared'".into()),
        (_, 6) if has_terms => ("public", "true".into()),
        _ => return None,
    })
}

fn new_slot(rng: &mut Rng, theme: Theme) -> (&'static str, String) {
    let (section, keys): (_, &[&str]) = match rng.u8(..20) {
        0..9 => {
            let query = pick(rng, &["", "", "", "", "", "?k=1", "?k=2", "?k", "?j", "?j&k=1"]);
            return ("routes", path(rng, theme) + query);
        }
        9..11 => return ("guards", path(rng, theme)),
        11..15 => ("roles", &ROLES),
        15 => ("implies", &PERMISSIONS),
        16 => ("settings", &["cross_tenant", "cross_tenant", "maintenance_bypass", "encoded_slashes"]),
        17 => ("custom_roles", &["ceiling"]),
        18 => ("admin", &["policy"]),
        _ if rng.bool() => ("aliases", &["other"]),
        _ => ("actions", &["act"]),
    };
    (section, pick(rng, keys).into())
}

fn path(rng: &mut Rng, theme: Theme) -> String {
    let methods = pick(rng, &["GET", "GET", "GET", "*", "*", "POST", "HEAD", "GET,POST"]);
    let (lengths, options): (_, &[&str]) = match theme {
        Theme::Suffixes => (
            1..3,
            &["a", "a", "a.z", "a.y", ".z", "{}", "{}", "{}.z", "{}.z", "{}.Z", "{}.y", "{}.y.z", "{}:c"],
        ),
        Theme::Plain => (0..4, &["a", "a", "A", "b", "{}", "{}", "{}"]),
        _ => (0..3, &["a", "a", "A", "b", "{}", "{}", "{}"]),
    };
    let mut parts: Vec<String> =
        (0..rng.usize(lengths)).map(|at| pick(rng, options).replace("{}", &format!("{{x{at}}}"))).collect();
    parts.extend((rng.u8(..3) == 0).then(|| "**".into()));
    format!("{methods} /{}", parts.join("/"))
}

fn field(rng: &mut Rng, section: &str, key: &str) -> (&'static str, String) {
    let one = format!("'{}'", pick(rng, &PERMISSIONS));
    let list = format!("{:?}", some(rng, &PERMISSIONS, 2));
    let parameter = format!(
        "'{}'",
        rng.choice(key.split(['{', '}']).skip(1).step_by(2).collect::<Vec<_>>()).unwrap_or("none")
    );
    match (section, rng.u8(..16)) {
        ("settings", _) if key == "encoded_slashes" => ("", "'allow'".into()),
        ("settings" | "admin" | "aliases" | "implies", _) => ("", one),
        ("custom_roles", _) => ("", list),
        ("roles", choice) => match choice {
            0..7 => ("grants", list),
            7..10 => ("inherits", format!("'{}'", pick(rng, &ROLES))),
            10..13 => ("scoped", one),
            _ => ("except", one),
        },
        (_, 0) => ("", "'public'".into()),
        (_, 1) => ("", "'authenticated'".into()),
        (_, 2..4) => ("require", one),
        (_, 4) => ("require", list),
        (_, 5) => ("any", list),
        (_, 6..9) => ("self", parameter),
        (_, 9..11) => ("tenant", parameter),
        (_, 11) => ("flags", format!("'{}'", pick(rng, &FLAGS))),
        (_, 12) => ("same_origin", "true".into()),
        (_, 13) => ("on_deny", pick(rng, &["'hide'", "'login'"]).into()),
        (_, 14) => ("enforce", "false".into()),
        _ => ("mcp", "true".into()),
    }
}
