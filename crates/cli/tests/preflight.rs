//! `edgegate preflight`, with a script in wrangler's place that answers as an account would.
#![cfg(test)]
#![cfg(unix)]

mod scratch;

use std::os::unix::fs::PermissionsExt;

use scratch::{Ran, Scratch};

const POLICY: &str = "revision = 5\n[routes]\n\"GET /\" = \"public\"\n";
const CONFIG: &str = r#"
routes = ["app.acme.test/*"]
workers_dev = false
preview_urls = false
kv_namespaces = [{ binding = "POLICY", id = "1" }]
durable_objects.bindings = [{ name = "CONTROL", class_name = "Control" }]
migrations = [{ tag = "v1", new_sqlite_classes = ["Control"] }]
[vars]
HTTPS_ONLY = true
ISSUERS = [{ issuer = "https://id.test/", audience = "app", secret = "HMAC_KEY" }]
"#;
const HAS_SECRET: &str = r#"echo '[{ "name": "HMAC_KEY", "type": "secret_text" }]'"#;
const NO_WORKER: &str = r#"echo 'Worker "edgegate" not found.' >&2; exit 1"#;
const NO_TABLE: &str = "echo 'Failed to fetch /values/policy - 404: Not Found' >&2; exit 1";

/// `secrets` and `kv` are what wrangler does when asked for each.
fn preflight(config: &str, secrets: &str, kv: &str, flags: &[&str]) -> Ran {
    let scratch = Scratch::new();
    scratch.write("policy.toml", POLICY);
    scratch.write("wrangler.toml", config);
    scratch.write("failing.toml", "[[case]]\nwho = \"anonymous\"\n401 = \"GET /\"\n");
    for revision in ["5", "6"] {
        scratch.write("other.toml", POLICY.replace('5', revision));
        scratch.run(&["compile", "other.toml", "--output", &format!("{revision}.json")]);
    }
    // Copied by another process: a file that this one has open for writing cannot be run.
    scratch.write("script", format!("#!/bin/sh\nif [ $1 = secret ]; then {secrets}; else {kv}; fi\n"));
    let program = scratch.path("stand-in");
    assert!(
        std::process::Command::new("cp")
            .arg(scratch.path("script"))
            .arg(&program)
            .status()
            .unwrap()
            .success()
    );
    std::fs::set_permissions(&program, PermissionsExt::from_mode(0o755)).unwrap();
    scratch.run(&[&["preflight", "policy.toml", "--wrangler", program.to_str().unwrap()], flags].concat())
}

#[track_caller]
fn assert_not_ready(ran: &Ran, cause: &str) {
    assert!(ran.code == 3 && ran.stdout.contains(cause), "`{cause}` is not in: {}{}", ran.stdout, ran.stderr);
}

#[test]
fn a_sound_deployment_is_ready_unless_kv_has_a_higher_revision() {
    for kv in [NO_TABLE, "cat 5.json"] {
        let ran = preflight(CONFIG, HAS_SECRET, kv, &[]);
        assert_eq!((ran.code, ran.stdout.as_str()), (0, "Ready to deploy.\n"), "{}", ran.stderr);
    }
    assert_not_ready(&preflight(CONFIG, HAS_SECRET, "cat 6.json", &[]), "revision 6 in KV would outrank it");
}

#[test]
fn what_cannot_be_checked_stops_the_deploy() {
    let denied = "echo 'Failed to fetch /values/policy - 401: Unauthorized' >&2; exit 1";
    assert_not_ready(&preflight(CONFIG, HAS_SECRET, denied, &[]), "401: Unauthorized");
    assert_not_ready(&preflight(CONFIG, HAS_SECRET, "echo '{'", &[]), "`policy` cannot be used");
    assert_not_ready(&preflight(CONFIG, "echo offline >&2; exit 1", NO_TABLE, &[]), "offline");
}

#[test]
fn a_missing_secret_or_a_failing_test_stops_the_deploy() {
    for secrets in ["echo '[]'", NO_WORKER] {
        assert_not_ready(&preflight(CONFIG, secrets, NO_TABLE, &[]), "wrangler secret put HMAC_KEY");
    }
    assert_not_ready(&preflight(CONFIG, HAS_SECRET, NO_TABLE, &["--cases", "failing.toml"]), "tests fail");
}

#[test]
fn a_first_deploy_has_no_namespace_to_ask() {
    let config = CONFIG.replace(", id = \"1\"", "").replace(", secret = \"HMAC_KEY\"", "");
    assert_eq!(preflight(&config, NO_WORKER, "exit 1", &[]).code, 0);
}

#[test]
fn each_fault_of_the_configuration_is_named() {
    for (sound, faulty, cause) in [
        ("audience = \"app\", ", "", "ISSUERS[0].audience"),
        ("[vars]", "[vars]\nREFRESH_SECONDS = 0", "REFRESH_SECONDS"),
        ("[vars]", "[vars]\nAUDIT_READ_RATE = 2", "AUDIT_READ_RATE"),
        ("[vars]", "[vars]\nHMAC_KEY = \"x\"", "HMAC_KEY is in [vars]"),
        ("[vars]", "cache.enabled = true\n[vars]", "[cache]"),
        ("binding = \"POLICY\"", "binding = \"POLICIES\"", "POLICY, which is not bound"),
        ("new_sqlite_classes", "new_classes", "needs a migration"),
        ("class_name = \"Control\"", "class_name = \"Other\"", "class_name"),
    ] {
        assert_not_ready(&preflight(&CONFIG.replace(sound, faulty), HAS_SECRET, NO_TABLE, &[]), cause);
    }
}

#[test]
fn a_secret_written_in_place_of_its_name_is_not_printed() {
    let secret = "0123456789abcdefghij0123456789abcdefghij";
    let ran = preflight(&CONFIG.replace("HMAC_KEY", secret), HAS_SECRET, NO_TABLE, &[]);
    assert_not_ready(&ran, "must be the name of a secret");
    assert!(!ran.stdout.contains(secret));
}

#[test]
fn an_environment_inherits_the_cache_setting_but_not_variables() {
    let config = format!("cache.enabled = true\n{CONFIG}[env.staging]\n");
    let ran = preflight(&config, HAS_SECRET, NO_TABLE, &["--env", "staging"]);
    assert_not_ready(&ran, "[cache]");
    assert_not_ready(&ran, "ISSUERS: is required");
}

#[test]
fn an_admin_host_is_recommended_where_browsers_carry_tokens_and_is_then_checked() {
    let with = |issuer: &str, vars: &str, routes: &str| {
        let config = CONFIG
            .replace("audience =", &format!("{issuer} audience ="))
            .replace("[vars]", &format!("[vars]\n{vars}"))
            .replace("routes = [", &format!("routes = [{routes}"));
        preflight(&config, HAS_SECRET, NO_TABLE, &[])
    };
    let (cookie, header) = ("cookie = \"session\",", "header = \"X-Token\",");
    let (host, route) = ("ADMIN_HOST = \"admin.acme.test\"", "\"admin.acme.test/*\", ");
    for (ran, code, said) in [
        (with(cookie, "", ""), 0, "set `ADMIN_HOST`"),
        (with(header, host, ""), 0, "add `admin.acme.test/*` to `routes`"),
        (with(cookie, host, route), 0, "no browser can open the console"),
        (with(header, "ADMIN_HOST = \"app.acme.test\"", ""), 3, "the gate's only host"),
    ] {
        assert!(ran.code == code && ran.stdout.contains(said), "`{said}` is not in: {}", ran.stdout);
    }
    assert_eq!(with(header, host, route).stdout, "Ready to deploy.\n");
}
