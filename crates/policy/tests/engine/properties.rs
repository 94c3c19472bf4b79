use std::collections::BTreeMap;

use edgegate_policy::compile::compile;
use edgegate_policy::{
    Claims, Destination, Facts, Mount, Mounts, Pattern, Profile, State, Table, Target, TenantRecord,
};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};

use crate::reference::cases::{self, ADDRESS, NOW, Policy, Visit};
use crate::{table, words};

/// `"allow"` or the refusal's code, and the app that the request is for.
fn engine_answer(policy: &Policy, table: &Table, visit: &Visit) -> (&'static str, Option<String>) {
    let mount =
        |app: &cases::Mount| Mount::new(app.name, app.host, &format!("/{}", app.path.join("/")), app.strips);
    let mounts = Mounts::new(policy.mounts.iter().map(|app| mount(app).unwrap()).collect()).unwrap();
    let query: Vec<String> = visit.values.iter().map(|value| format!("k={value}")).collect();
    let target = format!("/{}?{}", visit.path.join("/"), query.join("&"));
    let mut facts = Facts::new(visit.method, &target);
    facts.destination = Destination::Host(&mounts, visit.host);
    facts.address = visit.address.map(|address| address.parse().unwrap());
    (facts.country, facts.now, facts.from_site) = (visit.country, Some(NOW), visit.from_site);

    let caller = visit.token.as_ref().map(|token| {
        let [roles, permissions, scope] =
            [&token.roles, &token.permissions, &token.scope].map(|it| words(&it.join(" ")));
        let (flags, tenant) = (words(if visit.flag { "f" } else { "" }), token.has_tenant.then_some("a"));
        let (roles, permissions, flags, scope) = (&roles[..], &permissions[..], &flags[..], &scope[..]);
        let claims = Claims { subject: "me", self_counts: true, tenant, roles, permissions, flags, scope };
        let read = |pointer: &str| (pointer == "/team").then(|| visit.teams.clone().into());
        let mut profile = Profile::default();
        (profile.email, profile.domain_counts) = (visit.is_member.then_some(ADDRESS), true);
        (profile.acr, profile.auth_time) = (visit.acr, visit.signed_in_ago.map(|ago| NOW - ago));
        profile.claim = Some(&read);
        profile.now = NOW;
        let record = TenantRecord::from_json(policy.roles.record().as_bytes()).unwrap();
        table.caller_with(&claims, &profile, Some(&record))
    });
    let state = State::from_json(visit.state().as_bytes()).unwrap();
    let evaluation = table.evaluate(facts);
    let decision = evaluation.decide(caller.as_ref(), state.maintenance(NOW));
    (decision.map_or_else(|denial| denial.answer().1, |_| "allow"), evaluation.app().map(String::from))
}

fn odd_text() -> impl Strategy<Value = String> {
    let pieces = [
        "/", "/", "/", ".", "..", "%2e", "%2E", "a", "É", "%25", "%2F", ";", "%3b", "%3A", "%20", "?", "=",
        "&", "+", "%2A", "{x}", "**",
    ];
    prop::collection::vec(select(pieces.to_vec()), 0..10).prop_map(|pieces| format!("/{}", pieces.concat()))
}

/// `PROPTEST_CASES` sets how many policies are tried.
#[test]
fn the_compiled_table_agrees_with_a_naive_evaluator() {
    let mut runner = TestRunner::deterministic();
    let (policies, visits) = (cases::policy(), cases::visit());
    let mut seen = BTreeMap::<&str, usize>::new();
    for _ in 0..runner.config().cases {
        let policy = policies.new_tree(&mut runner).unwrap().current();
        let source = policy.lines().join("\n");
        let table = table(&source);
        for _ in 0..50 {
            let visit = visits.new_tree(&mut runner).unwrap().current();
            let (answer, app) = engine_answer(&policy, &table, &visit);
            let expected = policy.answers(&visit);
            assert!(
                expected.contains(&answer) && app.as_deref() == policy.app_of(&visit),
                "{answer} in {app:?}, not {expected:?}: {visit:?} with {:?} under\n{source}\n{}",
                policy.mounts,
                policy.roles.record(),
            );
            *seen.entry(answer).or_default() += 1;
        }
    }
    assert!(
        seen.len() == 7 && seen.values().all(|&count| count >= 50),
        "some answer is hardly tried: {seen:?}"
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn reordering_a_policy_changes_no_byte_of_its_table(
        (written, reordered) in cases::policy().prop_flat_map(|policy| (Just(policy.lines()), Just(policy.lines()).prop_shuffle())),
    ) {
        prop_assert_eq!(compile(&written.join("\n")).unwrap().json, compile(&reordered.join("\n")).unwrap().json);
    }

    #[test]
    fn normalising_twice_equals_once(texts in prop::collection::vec(odd_text(), 20), encoded_slashes: bool) {
        for once in texts.iter().filter_map(|text| Target::parse(text, encoded_slashes).ok()) {
            let twice = Target::parse(once.path(), encoded_slashes).unwrap();
            prop_assert_eq!(twice.path(), once.path());
            prop_assert!(twice.segments().eq(once.segments()));
            prop_assert!(once.segments().all(|segment| !matches!(segment, "" | "." | "..")));
        }
    }

    #[test]
    fn a_key_means_the_same_in_its_canonical_spelling(texts in prop::collection::vec(odd_text(), 20)) {
        for pattern in texts.iter().filter_map(|text| Pattern::parse(text).ok()) {
            prop_assert_eq!(Pattern::parse(&pattern.to_string()), Ok(pattern));
        }
    }
}
