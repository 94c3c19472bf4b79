//! One token in each provider's documented shape.

use edgegate_token::KeySource;
use serde_json::{Value, json};

use crate::support::*;

/// Subject, tenant, roles, permissions and scope, or the error.
fn summary(settings: &Value, base: &Value, changes: Value) -> Result<String, String> {
    let token = sign(&json!({ "alg": "HS256" }), &patched(claims(base.clone()), changes), SECRET);
    let identity = verify(&token, &issuers(settings.clone())).map_err(|error| error.to_string())?;
    let tenant = identity.tenant.as_deref().unwrap_or("-");
    let lists = [&identity.roles, &identity.permissions, &identity.scope].map(|names| names.join(","));
    Ok(format!("{} {tenant} [{}]", identity.subject, lists.join("] [")))
}

fn provider(settings: Value, base: Value) -> impl Fn(Value) -> Result<String, String> {
    move |changes| summary(&settings, &base, changes)
}

#[test]
fn keycloak_gives_realm_roles_and_those_of_this_client_alone() {
    let read = provider(
        json!({ "preset": "keycloak" }),
        json!({
            "aud": "account", "azp": "app", "typ": "Bearer", "scope": "openid organization",
            "realm_access": { "roles": ["viewer"] },
            "resource_access": { "app": { "roles": ["editor"] }, "billing": { "roles": ["admin"] } },
            "organization": { "acme": { "id": "42c3e46f" } },
        }),
    );
    for changes in [
        json!({}),
        json!({ "aud": null }),
        json!({ "aud": ["account", "app"], "azp": "mobile" }),
        json!({ "organization": ["acme"] }),
        json!({ "organization": "acme" }),
    ] {
        assert_eq!(read(changes).unwrap(), "ann acme [viewer,editor] [] [openid,organization]");
    }
    assert_fails(read(json!({ "azp": "billing" })), "audience");
    assert_fails(read(json!({ "organization": { "acme": {}, "globex": {} } })), "one tenant");
    assert_fails(read(json!({ "typ": "ID" })), "not meant for access");
    assert_fails(read(json!({ "typ": "Logout" })), "not meant for access");
}

#[test]
fn auth0_gives_permissions_and_the_organization() {
    let read = provider(
        json!({ "preset": "auth0", "claims": { "roles": "/https:~1~1app.example~1roles" } }),
        json!({
            "sub": "auth0|61f", "aud": ["app", "https://id.example/userinfo"], "org_id": "org_9y",
            "permissions": ["doc:read"], "https://app.example/roles": ["editor"], "scope": "openid",
        }),
    );
    assert_eq!(read(json!({})).unwrap(), "auth0|61f org_9y [editor] [doc:read] [openid]");
}

#[test]
fn entra_names_the_user_by_object_id() {
    let read = provider(
        json!({ "preset": "entra", "groups": { "5d1c-77": "auditor" } }),
        json!({ "oid": "690b", "tid": "72f9", "roles": ["editor"], "groups": ["5d1c-77"], "scp": "a.read a.write" }),
    );
    assert_eq!(read(json!({})).unwrap(), "690b 72f9 [editor,auditor] [] [a.read,a.write]");
    assert_fails(read(json!({ "oid": null })), "subject");
}

#[test]
fn okta_groups_are_roles_until_there_is_a_map() {
    let token =
        json!({ "sub": "ann@a.example", "uid": "00u1", "groups": ["Everyone", "admin"], "scp": ["openid"] });
    let read = provider(json!({ "preset": "okta" }), token.clone());
    assert_eq!(read(json!({})).unwrap(), "00u1 - [Everyone,admin] [] [openid]");
    assert_eq!(read(json!({ "uid": null, "sub": "0oa2", "groups": null })).unwrap(), "0oa2 - [] [] [openid]");
    let mapped = provider(json!({ "preset": "okta", "groups": { "Everyone": "viewer" } }), token);
    assert_eq!(mapped(json!({})).unwrap(), "00u1 - [viewer] [] [openid]");
}

#[test]
fn cognito_checks_the_client_and_the_use() {
    let token =
        json!({ "aud": null, "client_id": "app", "token_use": "access", "cognito:groups": ["editor"] });
    let id_token = json!({ "aud": "app", "client_id": null, "token_use": "id" });
    let read = provider(json!({ "preset": "cognito" }), token.clone());
    assert_eq!(read(json!({})).unwrap(), "ann - [editor] [] []");
    assert_fails(read(json!({ "client_id": "other" })), "`client_id` is `other`");
    assert_fails(read(json!({ "token_use": null })), "token_use");
    assert_fails(read(id_token.clone()), "not meant for access");
    let by_id =
        provider(json!({ "preset": "cognito", "sign_in": { "client_id": "app", "token": "id" } }), token);
    assert!(by_id(id_token).is_ok());
}

#[test]
fn firebase_refuses_anonymous_users() {
    let read = provider(
        json!({ "preset": "firebase" }),
        json!({ "roles": ["editor"], "firebase": { "sign_in_provider": "password", "tenant": "acme-x1" } }),
    );
    assert_eq!(read(json!({})).unwrap(), "ann acme-x1 [editor] [] []");
    assert_fails(read(json!({ "firebase": { "sign_in_provider": "anonymous" } })), "anonymous");
}

#[test]
fn clerk_permissions_come_from_the_bit_masks() {
    let read = provider(
        json!({ "preset": "clerk", "audience": "https://app.example" }),
        json!({
            "aud": null, "azp": "https://app.example", "v": 2, "fea": "o:doc,u:theme,ou:team",
            "o": { "id": "org_1", "rol": "member", "per": "manage,read", "fpm": "3,2" },
        }),
    );
    assert_eq!(read(json!({})).unwrap(), "ann org_1 [member] [doc:manage,doc:read,team:read] []");
    assert_eq!(read(json!({ "o": { "id": "org_1", "per": "manage" } })).unwrap(), "ann org_1 [] [] []");
    assert_fails(read(json!({ "azp": "https://other.example" })), "audience");
    assert_fails(read(json!({ "azp": null })), "no `azp`");
    assert_fails(read(json!({ "sts": "pending" })), "pending");
}

#[test]
fn supabase_refuses_the_anon_key_and_ignores_the_database_role() {
    let read = provider(
        json!({ "preset": "supabase", "audience": null }),
        json!({
            "aud": "authenticated", "role": "authenticated", "user_role": "editor", "is_anonymous": false,
            "user_metadata": { "roles": ["admin"] },
        }),
    );
    assert_eq!(read(json!({})).unwrap(), "ann - [editor] [] []");
    assert_fails(read(json!({ "is_anonymous": true })), "anonymous");
    assert!(read(json!({ "role": "anon", "aud": null, "sub": null })).is_err());
}

#[test]
fn a_zitadel_role_counts_in_the_users_own_organization_alone() {
    const OWNER: &str = "urn:zitadel:iam:user:resourceowner:id";
    let read = provider(
        json!({ "preset": "zitadel" }),
        json!({
            "aud": ["web", "app"], OWNER: "201",
            "urn:zitadel:iam:org:project:app:roles": {
                "admin": { "999": "globex.example" },
                "editor": { "201": "acme.example", "999": "globex.example" },
            },
        }),
    );
    assert_eq!(read(json!({})).unwrap(), "ann 201 [editor] [] []");
    assert_eq!(read(json!({ OWNER: null })).unwrap(), "ann - [] [] []");
}

#[test]
fn a_cloudflare_access_service_token_is_named_by_its_client_id() {
    let read = provider(json!({ "preset": "cloudflare-access" }), json!({ "aud": ["app"], "type": "app" }));
    assert_eq!(read(json!({})).unwrap(), "ann - [] [] []");
    assert_eq!(read(json!({ "sub": "", "common_name": "e367.access" })).unwrap(), "e367.access - [] [] []");
    assert_fails(read(json!({ "sub": "" })), "subject");
}

#[test]
fn presets_know_where_keys_and_tokens_are() {
    let google = "https://www.googleapis.com/service_accounts/v1/jwk/securetoken@system.gserviceaccount.com";
    for (preset, keys, cookie, header) in [
        ("clerk", "https://id.example/.well-known/jwks.json", Some("__session"), None),
        (
            "cloudflare-access",
            "https://id.example/cdn-cgi/access/certs",
            None,
            Some("cf-access-jwt-assertion"),
        ),
        ("cognito", "https://id.example/.well-known/jwks.json", None, None),
        ("firebase", google, None, None),
        ("supabase", "https://id.example/.well-known/jwks.json", None, None),
    ] {
        let issuers = issuers(json!({ "preset": preset, "secret": null }));
        let issuer = issuers.get(0).unwrap();
        assert!(matches!(&issuer.keys, KeySource::Jwks(url) if url == keys), "{:?}", issuer.keys);
        assert_eq!((issuer.cookie.as_deref(), issuer.header.as_deref()), (cookie, header));
    }
}
