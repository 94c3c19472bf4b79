//! What a token may and may not make of its holder, across providers.
#![cfg(test)]

#[allow(dead_code)]
#[path = "token/support.rs"]
mod support;

use edgegate_token::flow::Tokens;
use edgegate_token::{Discovery, KeptClaims, KeySource, SignInFacts, Untrusted, cookies};
use proptest::prelude::*;
use serde_json::{Value, json};
use support::*;

const ANN: &str = "ann@corp.example";

fn member(settings: Value, claims: Value) -> Option<String> {
    read(settings, patched(json!({ "email": ANN }), claims)).unwrap().member_email.clone()
}

#[test]
fn an_address_counts_for_members_only_on_its_issuers_word() {
    for mark in ["email_verified", "emailVerified", "verified_email", "xms_edov"] {
        for yes in [json!(true), json!("true"), json!("True"), json!(1)] {
            assert_eq!(member(json!({}), json!({ mark: yes })).as_deref(), Some(ANN), "{mark}");
        }
        for no in [json!(false), json!("False"), json!(0), json!("no")] {
            assert_eq!(member(json!({ "trust_email": true }), json!({ mark: no })), None, "{mark}");
        }
    }
    let verified = || json!({ "email_verified": true });
    assert_eq!(member(json!({}), json!({})), None);
    assert_eq!(member(json!({ "trust_email": true }), json!({})).as_deref(), Some(ANN));
    assert_eq!(member(json!({}), json!({ "email_verified": true, "emailVerified": false })), None);
    assert_eq!(member(json!({ "members": false }), verified()), None);
    assert_eq!(member(json!({ "limits": { "email_domains": "partner.example" } }), verified()), None);
    assert_eq!(member(json!({}), json!({ "user_metadata": { "email_verified": true } })), None);
    assert!(member(json!({ "claims": { "email_verified": "/ok" } }), json!({ "ok": true })).is_some());
}

#[test]
fn a_mark_vouches_only_for_the_address_that_it_is_about() {
    let at = |pointer: &str| json!({ "claims": { "email": pointer } });
    assert_eq!(member(at("/upn"), json!({ "upn": "boss@corp.example", "email_verified": true })), None);
    let nested = |mark| json!({ "email": { "address": ANN, "is_verified": mark } });
    assert_eq!(member(at("/email/address"), nested(true)).as_deref(), Some(ANN));
    assert_eq!(read(at("/email/address"), nested(false)).unwrap().email, None);
    let namespaced = json!({ "email": null, "https://a/email": ANN, "https://a/email_verified": true });
    assert_eq!(member(at("/https:~1~1a~1email"), namespaced).as_deref(), Some(ANN));
    assert_eq!(member(json!({}), json!({ "custom:email_verified": true })), None);
}

#[test]
fn members_come_from_the_first_issuer_unless_another_is_marked() {
    let flags = |second: Value| {
        let list =
            parse_issuers(json!([issuer(json!({})), issuer(patched(json!({ "issuer": "b" }), second))]));
        list.unwrap().iter().map(|issuer| issuer.members).collect::<Vec<_>>()
    };
    assert_eq!([flags(json!({})), flags(json!({ "members": true }))], [[true, false], [false, true]]);
}

#[test]
fn googles_domain_counts_only_where_google_hosts_it() {
    for settings in [json!({ "preset": "google" }), json!({})] {
        let settings = patched(settings, json!({ "issuer": "https://accounts.google.com" }));
        for (hd, counts) in
            [(json!("Corp.example"), true), (json!("other.example"), false), (json!(null), false)]
        {
            let claims = json!({ "iss": settings["issuer"], "email": ANN, "email_verified": true, "hd": hd });
            let identity = read(settings.clone(), claims).unwrap();
            assert_eq!((identity.member_email.as_deref(), identity.domain_counts), (Some(ANN), counts));
        }
    }
}

#[test]
fn a_block_sees_every_address_whatever_the_limits() {
    let claims = json!({
        "email": "Ann@Corp.example", "email_verified": false, "upn": "a@corp.example", "emails": ["b@x.example"],
        "preferred_username": "ann",
    });
    assert_eq!(
        read(json!({ "limits": {} }), claims).unwrap().addresses,
        [ANN, "b@x.example", "a@corp.example"]
    );
}

#[test]
fn claims_by_pointer_obey_the_limits_and_hide_an_unverified_address() {
    let claims = || {
        json!({
            "org": { "unit": ["finance", 7, true], "boss": "bo" }, "acr": "mfa", "auth_time": NOW,
            "email": ANN, "email_verified": false, "preferred_username": "ANN@corp.example",
        })
    };
    let free = read(json!({}), claims()).unwrap();
    assert_eq!(free.claims().texts("/org/unit"), ["finance", "7", "true"]);
    assert_eq!((free.acr.as_deref(), free.auth_time), (Some("mfa"), Some(NOW)));
    assert!(free.claims().get("/email").or(free.claims().get("/preferred_username")).is_none());

    let limited = read(json!({ "limits": { "claims": ["/org/unit"] } }), claims()).unwrap();
    assert_eq!(limited.claims().texts("/org/unit/0"), ["finance"]);
    assert!(limited.claims().get("/org").or(limited.claims().get("/org/boss")).is_none());
    assert_eq!((limited.acr.as_deref(), limited.auth_time), (None, None));
    assert_eq!(read(json!({}), json!({ "auth_time": NOW + 31 })).unwrap().auth_time, None);
    assert!(read(json!({}), json!({ "email": ANN })).unwrap().claims().get("/email").is_none());
}

#[test]
fn the_newer_presets_read_their_providers_tokens() {
    let workos = json!({
        "aud": null, "client_id": "app", "org_id": "org_1", "role": "member", "roles": ["member", "billing"],
        "permissions": ["posts:read"], "entitlements": ["audit-logs"], "sid": "session_1",
    });
    let identity = read(json!({ "preset": "workos" }), workos).unwrap();
    assert_eq!((identity.tenant.as_deref(), identity.sid.as_deref()), (Some("org_1"), Some("session_1")));
    assert_eq!(
        [&identity.roles[..], &identity.permissions, &identity.flags].concat(),
        ["member", "billing", "posts:read", "audit-logs"]
    );

    assert_eq!(
        read(json!({ "preset": "authentik" }), json!({ "groups": ["editor"] })).unwrap().roles,
        ["editor"]
    );

    let b2c = json!({ "sub": "Not supported currently. Use oid claim.", "oid": "88", "emails": [ANN], "scp": "a b" });
    let identity = read(json!({ "preset": "azure-b2c" }), b2c).unwrap();
    assert_eq!((&*identity.subject, identity.email.as_deref(), identity.scope.len()), ("88", Some(ANN), 2));

    let main = "repo:acme/site:ref:refs/heads/main";
    let actions =
        json!({ "preset": "github-actions", "groups": { main: "deployer", "acme/site": "viewer" } });
    let roles =
        |sub| read(actions.clone(), json!({ "sub": sub, "repository": "acme/site" })).unwrap().roles.clone();
    assert_eq!(roles(main), ["viewer", "deployer"]);
    assert_eq!(roles("repo:acme/site:pull_request"), ["viewer"]);

    let google = json!({ "preset": "google", "issuer": "https://accounts.google.com" });
    assert_eq!(
        &*read(google, json!({ "iss": "accounts.google.com" })).unwrap().issuer,
        "https://accounts.google.com"
    );
}

#[test]
fn the_newer_presets_know_their_keys_and_who_can_get_a_token() {
    for (preset, name, keys, open) in [
        (
            "workos",
            "https://api.workos.com/user_management/client_1",
            "https://api.workos.com/sso/jwks/client_1",
            false,
        ),
        ("workos", "https://a.authkit.app", "https://a.authkit.app/.well-known/openid-configuration", false),
        (
            "github-actions",
            "https://token.actions.githubusercontent.com",
            "https://token.actions.githubusercontent.com/.well-known/jwks",
            true,
        ),
        (
            "google",
            "https://accounts.google.com",
            "https://accounts.google.com/.well-known/openid-configuration",
            true,
        ),
    ] {
        let issuers = issuers(json!({ "preset": preset, "issuer": name, "secret": null }));
        let issuer = issuers.get(0).unwrap();
        assert!(
            matches!(&issuer.keys, KeySource::Jwks(url) | KeySource::Discovery(url) if url == keys),
            "{name}"
        );
        assert_eq!(issuer.is_open_to_anyone().is_some(), open, "{name}");
    }
    let confined = issuers(json!({ "preset": "github-actions", "limits": { "tenants": "42" } }));
    assert_eq!(confined.get(0).unwrap().is_open_to_anyone(), None);
}

#[test]
fn each_bad_new_setting_is_named() {
    let client = json!({ "client_id": "a", "client_secret": "KEY" });
    for (changes, expected) in [
        (json!({ "preset": "azure-b2c", "secret": null }), "discovery_url: is required"),
        (json!({ "discovery_url": "http://id.example/x" }), "discovery_url: must use https"),
        (json!({ "claims": { "audience": [] } }), "claims.audience: must name a claim"),
        (
            json!({ "limits": { "claims": ["department"] } }),
            "limits.claims: `department` is not a JSON Pointer",
        ),
        (json!({ "mcp_scopes": ["a\"b"] }), "mcp_scopes"),
        (json!({ "introspection": { "client_id": "a" } }), "introspection.client_secret: is required"),
        (
            json!({ "sign_in": patched(client.clone(), json!({ "auth_method": "x" })) }),
            "auth_method: must be",
        ),
    ] {
        assert_fails(parse_issuers(json!([issuer(changes)])), expected);
    }
    let two = ["https://a.example", "https://b.example"]
        .map(|name| issuer(json!({ "issuer": name, "introspection": client })));
    assert_fails(parse_issuers(json!(two)), "ISSUERS[1].introspection: only one");
}

#[test]
fn keycloak_and_zitadel_are_asked_for_what_gives_a_tenant_and_roles() {
    let scope = |preset: &str| {
        let issuers = issuers(json!({ "preset": preset, "sign_in": { "client_id": "web" } }));
        let document = json!({ "issuer": ISSUER, "jwks_uri": ISSUER, "scopes_supported": ["organization"] });
        let issuer = issuers.get(0).unwrap();
        issuer
            .sign_in
            .as_ref()
            .unwrap()
            .scope(&Discovery::parse(document.to_string().as_bytes(), issuer).unwrap())
    };
    assert_eq!(scope("keycloak"), "openid organization");
    assert!(
        scope("zitadel")
            .ends_with("urn:zitadel:iam:org:projects:roles urn:zitadel:iam:org:project:id:app:aud")
    );
}

#[test]
fn a_token_endpoints_error_is_a_dead_grant_a_refused_client_or_an_outage() {
    for (status, error, expected) in [
        (400, "invalid_request", "spent"),
        (403, "access_denied", "spent"),
        (400, "interaction_required", "spent"),
        (401, "invalid_grant", "spent"),
        (400, "invalid_client", "client"),
        (401, "access_denied", "client"),
        (401, "unauthorized_client", "client"),
        (400, "temporarily_unavailable", "outage"),
        (429, "too_many_requests", "outage"),
        (500, "invalid_request", "outage"),
    ] {
        let kind =
            match Tokens::parse(status, json!({ "error": error }).to_string().as_bytes()).err().unwrap() {
                edgegate_token::flow::ExchangeError::Spent(_) => "spent",
                other if other.is_client_refused() => "client",
                _ => "outage",
            };
        assert_eq!(kind, expected, "{status} {error}");
    }
}

#[test]
fn joined_cookie_lines_come_apart_and_commas_in_values_stay() {
    for (header, expected) in [
        ("a=1, s=t; b=2, c=3, d=4", "a=1; s=t; b=2; c=3; d=4"),
        ("when=Mon, 21 Dec; j={\"a\": 1, \"b\": 2}", "when=Mon, 21 Dec; j={\"a\": 1, \"b\": 2}"),
        ("q=\"x, y=z\", s=t", "q=\"x, y=z\"; s=t"),
        ("lang=en, s=planted; s=real", "lang=en; s=real"),
        ("lang=en, s=planted; s.0=re; s.1=al", "lang=en; s.0=re; s.1=al"),
    ] {
        assert_eq!(cookies::one_line(header), expected);
    }
}

#[test]
fn an_address_that_the_id_token_marks_unverified_grants_nothing_in_the_session() {
    let issuers = issuers(json!({ "sign_in": { "client_id": "web" }, "trust_email": true }));
    let id_token = token(json!({ "aud": "web", "email": ANN, "email_verified": false }));
    let id_token = Untrusted::parse(&id_token, &issuers).unwrap().check_renewed_id_token(NOW).unwrap();
    let facts = SignInFacts::of(&id_token.verify_hmac().unwrap());
    for own in [json!({ "email": ANN, "roles": [ANN] }), json!({ "upn": ANN }), json!({ "roles": [ANN] })] {
        let kept = KeptClaims::of(&verify(&token(own), &issuers).unwrap(), facts.clone());
        let identity = kept.identity(&issuers, NOW).unwrap();
        assert_eq!((&identity.email, &identity.member_email, identity.roles.len()), (&None, &None, 0));
        assert_eq!(identity.claims().texts("/upn"), [""; 0]);
    }
}

#[test]
fn an_unverified_address_in_a_list_grants_nothing() {
    let claims = json!({ "emails": [ANN], "email_verified": false, "roles": [ANN, "reader"] });
    assert_eq!(read(json!({ "claims": { "email": "/emails" } }), claims).unwrap().roles, ["reader"]);
}

#[test]
fn an_id_token_fills_in_what_the_access_token_leaves_out_and_overrules_no_refusal() {
    let issuers = issuers(json!({ "sign_in": { "client_id": "web" } }));
    let said = json!({ "aud": "web", "sid": "s1", "acr": "mfa", "email": ANN, "email_verified": true });
    let id_token = token(said);
    let id_token = Untrusted::parse(&id_token, &issuers).unwrap().check_renewed_id_token(NOW).unwrap();
    let facts = SignInFacts::of(&id_token.verify_hmac().unwrap());
    let whole = |own| facts.complete(&verify(&token(own), &issuers).unwrap(), issuers.get(0).unwrap(), NOW);
    let bare = whole(json!({}));
    assert_eq!(
        [&bare.sid, &bare.acr, &bare.member_email].map(|it| it.as_deref().unwrap()),
        ["s1", "mfa", ANN]
    );
    assert_eq!((&bare.email, &bare.addresses[..]), (&None, &[ANN.to_owned()][..]));
    assert_eq!(whole(json!({ "email": ANN, "email_verified": false })).member_email, None);
    assert_eq!(whole(json!({ "email": "other@corp.example" })).member_email, None);
    assert_eq!(whole(json!({ "acr": "password" })).acr.as_deref(), Some("password"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn condensed_claims_give_the_same_known_roles_and_no_other(held in proptest::collection::vec(0..400_u32, 0..200)) {
        let name = |number: u32| format!("{number:040}");
        let issuers = issuers(json!({ "preset": "keycloak", "groups": { name(7): "seventh" } }));
        let names: Vec<_> = held.iter().copied().map(name).collect();
        let text = token(json!({
            "typ": "Bearer", "groups": names, "resource_access": { "app": { "roles": names }, "other": { "roles": names } },
            "organization": { "acme": { "about": "x".repeat(500) } }, "picture": "x".repeat(3_000),
        }));
        let full = Untrusted::parse_from_provider(&text, &issuers)?.check_claims(NOW)?.verify_hmac()?;
        let in_policy = |role: &str| role == "seventh" || role.ends_with("00");
        let mut kept = KeptClaims::of(&full, SignInFacts::default());
        kept.condense(&full, issuers.get(0).unwrap(), in_policy);
        let small = kept.identity(&issuers, NOW)?;
        let known = |roles: &[String]| roles.iter().filter(|role| in_policy(role)).cloned().collect::<std::collections::BTreeSet<_>>();
        prop_assert_eq!(known(&small.roles), known(&full.roles));
        prop_assert!(small.roles.iter().all(|role| full.roles.contains(role)));
        prop_assert_eq!(small.tenant.as_deref(), Some("acme"));
        prop_assert!(serde_json::to_string(&kept)?.len() < 2_500);
    }
}
