//! What a caller holds, against a slow reading of the manual: `scoped`, aliases, token permissions and custom roles.

use edgegate_policy::{Claims, Maintenance, Request, TenantRecord};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::reference::roles::{PERMISSIONS, model, token};
use crate::table;

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_caller_holds_what_the_manual_says(model in model(), tokens in prop::collection::vec(token(), 20)) {
        let routes = PERMISSIONS.iter().enumerate().map(|(index, name)| {
            format!("routes.\"GET /name/{index}\" = {name:?}\nroutes.\"GET /alias/{index}\" = \"alias{index}\"")
        });
        let policy = model.lines().into_iter().chain(routes).collect::<Vec<_>>().join("\n");
        let table = table(&policy);
        let record = TenantRecord::from_json(model.record().as_bytes()).unwrap();
        for token in tokens {
            let [roles, permissions, scope] = [&token.roles, &token.permissions, &token.scope]
                .map(|names| names.iter().map(ToString::to_string).collect::<Vec<_>>());
            let tenant = token.has_tenant.then_some("acme");
            let claims = Claims { tenant, roles: &roles, permissions: &permissions, scope: &scope, ..Claims::default() };
            let caller = table.caller(&claims, Some(&record));
            for wanted in 0..PERMISSIONS.len() {
                for address in [format!("/name/{wanted}"), format!("/alias/{wanted}")] {
                    let target = table.target(&address).unwrap();
                    let request = Request { method: "GET", target: &target, from_site: false, cookie_write: false };
                    let allowed = table.decide(request, Some(&caller), Maintenance::default()).is_ok();
                    prop_assert_eq!(allowed, model.holds(&token, wanted), "{} for {:?} under\n{}\n{}", address, token, policy, model.record());
                }
            }
        }
    }
}
