use edgegate_policy::{Destination, Facts, Maintenance, Mount, Mounts, State, Table};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::{advice, outcome, table, with_roles};

/// Each role opens the app of its name, and `rest` what no app claims.
const POLICY: &str = r#"
    settings = { encoded_slashes = "allow", format_suffixes = true }
    permissions = { rest = "", wiki = "", vault = "", shop = "", staff = "" }
    roles = { rest.grants = "rest", wiki.grants = "wiki", vault.grants = "vault", shop.grants = "shop", staff.grants = "staff" }
    guards."/staff/**" = "staff"
    routes."* /**" = "rest"
    apps.wiki.routes."* /**" = "wiki"
    apps.vault.routes."* /**" = "vault"
    apps.shop.routes."* /**" = "shop"
    apps.shop.guards."/till/**" = "staff"
"#;

fn mounts() -> Mounts {
    let list = [
        ("wiki", None, "/wiki/", true),
        ("vault", None, "/wiki/vault", false),
        ("shop", Some("Shop.example.:443"), "/", false),
        ("closed", None, "/closed", false),
    ];
    Mounts::new(list.map(|(name, host, path, strip)| Mount::new(name, host, path, strip).unwrap()).into())
        .unwrap()
}

fn at<'a>(mounts: &'a Mounts, host: &'a str, path: &'a str) -> Facts<'a> {
    let mut facts = Facts::new("GET", path);
    facts.destination = Destination::Host(mounts, host);
    facts
}

#[test]
fn a_named_host_wins_then_the_longest_path_and_only_a_stripping_app_loses_its_path() {
    let (table, mounts) = (table(POLICY), mounts());
    let caller = with_roles(&table, "rest wiki vault shop");
    for (host, path, app, forwarded) in [
        ("a.example", "/wikipedia", None, "/wikipedia"),
        ("a.example", "/wiki", Some("wiki"), "/"),
        ("a.example", "//x/../%77iki//a%20b/?q", Some("wiki"), "/a%20b/"),
        ("a.example", "/WIKI/a", None, "/WIKI/a"),
        ("a.example", "/wiki/vault/a", Some("vault"), "/wiki/vault/a"),
        ("SHOP.example.:8443", "/wiki/vault/a", Some("shop"), "/wiki/vault/a"),
        ("www.shop.example", "/", None, "/"),
    ] {
        let evaluation = table.evaluate(at(&mounts, host, path));
        let permit = evaluation.decide(Some(&caller), Maintenance::default()).unwrap();
        assert_eq!((permit.app(), permit.origin_path()), (app, forwarded), "{host}{path}");
        assert_eq!(permit.mount(), mounts.pick(host, permit.target()));
    }
}

#[test]
fn an_app_has_its_own_rules_the_top_level_guards_and_those_of_any_app_that_a_reading_falls_into() {
    let (table, mounts) = (table(POLICY), mounts());
    for (host, path, roles, expected) in [
        ("a", "/wiki/a", "rest", "forbidden"),
        ("a", "/closed/a", "rest wiki vault shop staff", "no_route"),
        ("a", "/CLOSED/a", "rest wiki vault shop staff", "no_route"),
        ("a", "/wiki/staff/a", "wiki", "forbidden"),
        ("a", "/wiki/Staff;x/a", "wiki", "forbidden"),
        ("a", "/wiki/staff/a", "wiki staff", "allow"),
        ("a", "/wiki/vault/staff", "vault", "allow"),
        ("a", "/till", "rest", "allow"),
        ("shop.example", "/till", "shop", "forbidden"),
        ("shop.example", "/staff", "shop", "forbidden"),
        ("a", "/wiki/Vault/a", "wiki", "forbidden"),
        ("a", "/wiki/vault;x/a", "vault", "forbidden"),
        ("a", "/wiki/vault;x/a", "wiki vault", "allow"),
    ] {
        assert_eq!(
            outcome(&table, at(&mounts, host, path), Some(&with_roles(&table, roles))),
            expected,
            "{path} {roles}"
        );
    }
}

#[test]
fn capabilities_count_the_windows_of_the_path_or_app_that_they_are_asked_for() {
    let (table, mounts) = (table(POLICY), mounts());
    let state = r#"{"format":1,"maintenance":[
        {"id":"1","paths":["/other"],"suspend":["rest"]}, {"id":"2","apps":["wiki"],"suspend":["wiki"]}]}"#;
    let (state, caller) = (State::from_json(state.as_bytes()).unwrap(), with_roles(&table, "rest wiki"));
    let held = |windows| table.capabilities(&caller, windows).permissions().collect::<Vec<_>>().join(" ");
    let [docs, other, wiki] =
        ["/docs", "/other/1", "/wiki/a"].map(|path| table.evaluate(at(&mounts, "a", path)));
    let windows = state.maintenance(0);
    assert_eq!([&docs, &other, &wiki].map(|it| held(windows.at(it).unwrap())), ["rest wiki", "wiki", "rest"]);
    assert_eq!([windows, windows.in_app(None), windows.in_app(Some("wiki"))].map(held), ["", "wiki", ""]);
}

#[test]
fn a_place_that_could_not_work_is_refused_by_its_key() {
    for (name, host, path, key) in [
        ("a b", None, "/", "`name`"),
        ("a", Some("https://a.example"), "/", "`host`"),
        ("a", Some("*.example"), "/", "`host`"),
        ("a", Some(""), "/", "`host`"),
        ("a", None, "wiki", "`path`"),
        ("a", None, "/wiki/*", "`path`"),
        ("a", None, "/a/../b", "`path`"),
        ("a", None, "/a;b", "`path`"),
        ("a", None, "/.edgegate/x", "`path`"),
    ] {
        assert!(Mount::new(name, host, path, false).unwrap_err().starts_with(key), "{name} {host:?} {path}");
    }
    let pair = |name, path| {
        Mounts::new([("a", "/x"), (name, path)].map(|(n, p)| Mount::new(n, None, p, false).unwrap()).into())
    };
    assert!(pair("a", "/y").unwrap_err().contains("named `a`"));
    assert!(pair("b", "/X/").unwrap_err().contains("same `host` and `path`"));
    assert!(advice("apps.wiki.route = {}").contains("did you mean `routes`"));
}

/// The app whose pages a lenient server on this host could serve for the path.
fn as_lenient_servers_read(host: &str, path: &str) -> &'static str {
    let decoded = percent_encoding::percent_decode_str(path).decode_utf8_lossy().to_lowercase();
    let mut names: Vec<&str> =
        decoded.split('/').filter_map(|it| it.split(';').next()).filter(|it| !it.is_empty()).collect();
    if let Some(last) = names.last_mut() {
        *last = last.split('.').next().unwrap();
    }
    match names[..] {
        _ if host.to_lowercase().starts_with("shop.example") => "shop",
        ["wiki", "vault", ..] => "vault",
        ["wiki", ..] => "wiki",
        _ => "rest",
    }
}

fn opened(table: &Table, facts: Facts<'_>, role: &str) -> Option<(String, String)> {
    let evaluation = table.evaluate(facts);
    let permit = evaluation.decide(Some(&with_roles(table, role)), Maintenance::default()).ok()?;
    Some((permit.app().unwrap_or("rest").into(), permit.target().path().into()))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 30, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_spelling_has_one_apps_rules_open_another(requests in prop::collection::vec((
        select(&["a.example", "a.example:1", "shop.example", "SHOP.EXAMPLE", "shop.example.", "shop.example.:80", "x.shop.example"][..]),
        prop::collection::vec((
            select(&["/", "/", "/", "//", "%2F", "/./", "/x/../", "/%2e/", "/;x/"][..]),
            select(&["wiki", "wiki", "WIKI", "%77iki", "wi\u{212A}i", "vault", "vault", "Vault", "v%61ult", "a"][..]),
            select(&["", "", "", "", ";x", "%3Bx", ".json"][..]),
        ), 1..4),
    ), 300)) {
        let (table, mounts) = (table(POLICY), mounts());
        let mut allowed = 0;
        for (host, pieces) in requests {
            let path: String = ["/"].into_iter().chain(pieces.into_iter().flat_map(|(a, b, c)| [a, b, c])).collect();
            for role in ["rest", "wiki", "vault", "shop"] {
                if let Some((app, forwarded)) = opened(&table, at(&mounts, host, &path), role) {
                    prop_assert_eq!((&*app, as_lenient_servers_read(host, &forwarded)), (role, role), "{}{}", host, path);
                    allowed += 1;
                }
            }
        }
        prop_assert!(allowed > 100);
    }
}
