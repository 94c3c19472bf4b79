use std::net::{IpAddr, Ipv4Addr};

use edgegate_policy::{
    Caller, Cause, Claims, Facts, Maintenance, Profile, Table, Tenant, TenantRecord, Test,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::{advice, outcome, table, with_roles, words};

const POLICY: &str = r#"
    permissions.pay = ""
    roles.payer.grants = "pay"
    [conditions]
    office = { networks = ["203.0.113.0/24", "2001:db8::/32"] }
    level = { claim = "/a/b", values = ["x", 7, true] }
    strong = { acr = ["key", "mfa", "otp"] }
    stronger = { acr = ["mfa", "key"] }
    other = { acr = "pwd" }
    fresh = { signed_in_within = 300 }
    fresher = { signed_in_within = 60 }
    [rate_limits]
    api = { requests = 100, seconds = 60, per = "tenant" }
    net = { requests = 5, seconds = 1, per = "address", on_failure = "deny" }
    [guards]
    "/pay/**" = { when = ["strong", "fresh"], rate_limit = "api" }
    [routes]
    "GET /office" = { when = "office" }
    "GET /level" = { when = "level" }
    "GET /pay/big" = { require = "pay", when = ["stronger", "fresher"], rate_limit = "net" }
    "GET /pay/small" = { require = "pay", enforce = false, rate_limit = "api" }
    "GET /pay/odd" = { when = "other" }
    "GET /pay/hidden" = { require = "pay", on_deny = "hide" }
    "* /files/**" = { public = true, cache = "shared" }
    "GET /files/own" = "public"
"#;

fn signed_in(table: &Table, roles: &str, acr: &str, auth_time: i64) -> Caller {
    let mut profile = Profile::default();
    (profile.acr, profile.auth_time) = (Some(acr), Some(auth_time));
    table.caller_with(&Claims { roles: &words(roles), ..Claims::default() }, &profile, None)
}

fn at_1000(path: &str) -> Facts<'_> {
    let mut facts = Facts::new("GET", path);
    facts.now = Some(1_000);
    facts
}

#[test]
fn a_step_up_asks_for_one_sign_in_that_meets_every_rule_and_only_where_that_would_help() {
    let table = table(POLICY);
    let evaluation = table.evaluate(at_1000("/pay/big"));
    let denial =
        evaluation.decide(Some(&signed_in(&table, "payer", "mfa", 900)), Maintenance::default()).unwrap_err();
    let Cause::StepUp(asked) = denial.cause else { panic!("{denial:?}") };
    assert_eq!(
        (&*asked.failed.name, asked.acr_values, asked.max_age),
        ("fresher", vec!["mfa", "key"], Some(60))
    );
    for (path, roles, acr, auth_time, expected) in [
        ("/pay/big", "payer", "mfa", 940, "allow"),
        ("/pay/big", "payer", "mfa", 1_060, "allow"),
        ("/pay/big", "payer", "mfa", 1_000_000, "insufficient_user_authentication"),
        ("/pay/big", "payer", "mfa", i64::MIN, "insufficient_user_authentication"),
        ("/pay/big", "", "pwd", 0, "forbidden"),
        ("/pay/small", "", "pwd", 1_000, "insufficient_user_authentication"),
        ("/pay/odd", "payer", "pwd", 1_000, "forbidden"),
        ("/pay/hidden", "payer", "pwd", 1_000, "no_route"),
    ] {
        let caller = signed_in(&table, roles, acr, auth_time);
        assert_eq!(
            outcome(&table, at_1000(path), Some(&caller)),
            expected,
            "{path} {roles} {acr} {auth_time}"
        );
    }
}

#[test]
fn a_claim_counts_whole_or_by_one_item_and_no_name_in_a_token_or_record_asserts_a_condition() {
    let table = table(POLICY);
    let passes = |claim: Value| {
        let read = |pointer: &str| (pointer == "/a/b").then(|| claim.clone());
        let mut profile = Profile::default();
        profile.claim = Some(&read);
        outcome(&table, at_1000("/level"), Some(&table.caller_with(&Claims::default(), &profile, None)))
            == "allow"
    };
    assert_eq!([json!("x"), json!(["y", "x"]), json!(7), json!(true)].map(passes), [true; 4]);
    assert_eq!(
        [json!("X"), json!("x y"), json!([["x"]]), json!({"x": "x"}), json!(null)].map(passes),
        [false; 5]
    );

    let names = words("office level");
    let claims = Claims {
        tenant: Some("t"),
        roles: &names,
        permissions: &names,
        flags: &names,
        scope: &names,
        ..Claims::default()
    };
    let caller =
        table.caller(&claims, Some(&TenantRecord { flags: names.clone(), ..TenantRecord::default() }));
    assert_eq!(
        ["/office", "/level"].map(|path| outcome(&table, at_1000(path), Some(&caller))),
        ["forbidden"; 2]
    );
}

#[test]
fn a_permit_names_each_limit_once_and_is_shared_only_if_every_reading_is() {
    let table = table(POLICY);
    let caller = signed_in(&table, "payer", "mfa", 1_000);
    for (method, path, limits, shared) in [
        ("GET", "/pay/big", "net api", false),
        ("GET", "/pay/small", "api", false),
        ("HEAD", "/files/a", "", true),
        ("POST", "/files/a", "", false),
        ("GET", "/files/OWN", "", false),
    ] {
        let mut facts = at_1000(path);
        facts.method = method;
        let evaluation = table.evaluate(facts);
        let permit = evaluation.decide(Some(&caller), Maintenance::default()).unwrap();
        let names: Vec<&str> = permit.rate_limits().iter().map(|limit| &*limit.name).collect();
        assert_eq!((&*names.join(" "), permit.is_shared()), (limits, shared), "{method} {path}");
    }
}

#[test]
fn a_tenants_record_replaces_a_limit_and_still_refuses_unknown_keys() {
    let table = table(POLICY);
    let read = |keys: &str| Tenant::from_json(format!(r#"{{"format":1,{keys}}}"#).as_bytes());
    let tenant = read(r#""rate_limits":{"api":1000,"gone":1},"flags":["f"]"#).unwrap();
    assert_eq!(
        table.rate_limits().iter().map(|limit| tenant.requests(limit)).collect::<Vec<_>>(),
        [1_000, 5]
    );
    assert_eq!((tenant.unknown_limits(&table), &tenant.flags), (vec!["gone"], &words("f")));
    assert_eq!(Tenant::from_json(&serde_json::to_vec(&tenant).unwrap()).unwrap(), tenant);
    for keys in [
        r#""rate_limit":{}"#,
        r#""rate_limits":{"a":-1}"#,
        r#""rate_limits":{"a":1000000001}"#,
        r#""rate_limits":{},"rate_limits":{}"#,
    ] {
        assert!(read(keys).is_err(), "{keys}");
    }
}

#[test]
fn a_slip_is_an_error_at_its_place_with_a_suggestion() {
    for (line, expected) in [
        (
            r#"conditions.a.networks = ["10.0.0.1/8"]"#,
            "p:1:26: `10.0.0.1/8` is not a network (did you mean `10.0.0.0/8`",
        ),
        (r#"conditions.a.networks = "10.0.0.0/33""#, "from 0 to 32"),
        (r#"conditions.a.networks = "010.0.0.0/8""#, "such as `203.0.113.0/24`"),
        (r#"conditions.a.networks = "::ffff:10.0.0.0/104""#, "as such: `10.0.0.0`"),
        ("conditions.a.networks = []", "the list is empty"),
        (r#"conditions.a.countries = ["DE", "UK"]"#, "p:1:33: unknown country `UK` (did you mean `GB`?)"),
        (r#"conditions.a.countries = "de""#, "did you mean `DE`?"),
        (r#"conditions.a = { claim = "team", values = "a" }"#, "did you mean `/team`?"),
        (r#"conditions.a.acr = "a b""#, "list each value alone"),
        ("conditions.a = {}", "exactly one of"),
        (
            "conditions.office.acr = 'a'\nroutes.'GET /' = { when = 'ofice' }",
            "p:2:27: unknown condition `ofice` (did you mean `office`?)",
        ),
        (
            "conditions.a.acr = 'a'\nroutes.'GET /' = { public = true, when = 'a' }",
            "a public route has no token",
        ),
        (
            "rate_limits.api = { requests = 1, seconds = 1 }\nroutes.'GET /' = { rate_limit = 'apy' }",
            "did you mean `api`?",
        ),
        (
            "rate_limits.a = { requests = 1, seconds = 1 }\nroutes.'GET /' = { public = true, rate_limit = 'a' }",
            "per = \"address\"",
        ),
        ("rate_limits.a = { requests = 1 }", "has no `seconds`"),
        ("rate_limits.'a\"b' = { requests = 1, seconds = 1 }", "not a valid name"),
        ("routes.'GET /' = { public = true, on_deny = 'hide' }", "cannot have `on_deny`"),
        ("routes.'GET /' = { public = false }", "demands nothing"),
        ("routes.'GET /' = { cache = 'shared' }", "demands nothing"),
        ("routes.'POST /' = { public = true, cache = 'shared' }", "only answers to GET"),
        ("routes.'* /' = { mcp = true, cache = 'shared' }", "cannot be shared"),
        ("actions.a = { require = 'authenticated', when = 'a' }", "unknown rule key `when`"),
    ] {
        let advice = advice(line);
        assert!(advice.contains(expected) && advice.lines().count() == 1, "{line}: {advice}");
    }
}

#[test]
fn each_family_of_addresses_has_its_own_networks() {
    for (network, inside, outside) in [
        ("::/0", "ffff::1", "0.0.0.1"),
        ("0.0.0.0/0", "::ffff:255.255.255.255", "::1"),
        ("::1", "::1", "::2"),
    ] {
        let table = table(&format!("conditions.a.networks = '{network}'\nroutes.'GET /' = {{ when = 'a' }}"));
        let from = |address: &str| {
            let mut facts = at_1000("/");
            facts.address = address.parse().ok();
            outcome(&table, facts, Some(&with_roles(&table, "")))
        };
        assert_eq!([inside, outside, "none"].map(from), ["allow", "forbidden", "forbidden"], "{network}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn networks_hold_the_addresses_of_their_list(lists in [(); 2].map(|()| prop::collection::vec((0..64u32, 0..6u32), 1..12))) {
        let written = lists.each_ref().map(|list| {
            list.iter().map(|(at, free)| format!("0.0.0.{}/{}", at >> free << free, 32 - free)).collect::<Vec<_>>()
        });
        let table = table(&format!("conditions.a.networks = {:?}\nconditions.b.networks = {:?}", written[0], written[1]));
        let has = |list: usize, address: u32| lists[list].iter().any(|(at, free)| at >> free == address >> free);
        let [a, b] = table.conditions() else { panic!("two conditions") };
        let Test::Networks(networks) = &a.test else { panic!("networks") };
        for address in 0..70 {
            prop_assert_eq!(networks.contains(IpAddr::V4(Ipv4Addr::from_bits(address))), has(0, address));
        }
        prop_assert_eq!(a.test.implies(&b.test), (0..70).all(|address| !has(0, address) || has(1, address)));
    }
}
