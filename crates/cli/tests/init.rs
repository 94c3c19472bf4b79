//! `edgegate init`, and what `edgegate dev` makes of the folder. tests/e2e/package.test.mjs runs the result.
#![cfg(test)]

mod scratch;

use scratch::{Scratch, in_repository};
use serde_json::{Value, json};

fn init(folder: &Scratch, flags: &[&str]) -> String {
    let ran = folder.run(&[&["init"], flags].concat());
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    ran.stdout
}

fn configuration(folder: &Scratch, file: &str) -> Value {
    toml::from_str(&folder.read(file)).unwrap()
}

#[test]
fn every_template_and_an_api_description_give_a_policy_that_passes_its_tests() {
    let spec = in_repository("crates/cli/tests/fixtures/openapi/library.yaml");
    let templates =
        ["starter", "whole-app", "agent-platform", "graph-analytics", "workplace-modules", "supply-chain"];
    for source in templates.map(|name| ["--template", name]).into_iter().chain([["--openapi", &spec]]) {
        let folder = Scratch::new();
        init(&folder, &source);
        let tested = folder.run(&["test", "policy.toml", "--fail-on-uncovered"]);
        assert_eq!(tested.code, 0, "{source:?}: {}{}", tested.stdout, tested.stderr);
        assert!(!folder.read("policy.test.toml").contains("edgegate test policy/"));
    }
}

#[test]
fn the_configuration_is_the_committed_one_but_for_the_answers_and_the_build() {
    let folder = Scratch::new();
    let audience = "a\"\n[vars]\u{7f}{origin}";
    let (origin, issuer) = ("https://app.example", "https://id.example/");
    init(
        &folder,
        &[
            "My Shop/gate",
            "--origin",
            origin,
            "--provider",
            "auth0",
            "--issuer",
            issuer,
            "--audience",
            audience,
        ],
    );
    let made = configuration(&folder, "My Shop/gate/wrangler.toml");
    let issuers = json!([{ "preset": "auth0", "issuer": issuer, "audience": audience }]);
    assert_eq!(
        made["vars"],
        json!({ "ORIGIN": origin, "HTTPS_ONLY": true, "TENANT_REFRESH_SECONDS": 600, "ISSUERS": issuers })
    );
    assert_eq!(made["name"], "my-shop-gate");
    let committed = configuration(&folder, &in_repository("wrangler.toml"));
    for (key, value) in committed.as_object().unwrap() {
        assert!(["name", "main", "vars"].contains(&key.as_str()) || made[key] == *value, "{key} differs");
    }
}

#[test]
fn another_worker_as_the_origin_is_a_service_binding() {
    let folder = Scratch::new();
    init(&folder, &["--service", "shop"]);
    let made = configuration(&folder, "wrangler.toml");
    assert_eq!(made["services"], json!([{ "binding": "ORIGIN", "service": "shop" }]));
    assert_eq!(made["vars"].get("ORIGIN"), None);
}

#[test]
fn a_route_covers_its_whole_host_and_needs_no_origin() {
    let folder = Scratch::new();
    let said = init(
        &folder,
        &["--route", "https://App.acme.test/", "--issuer", "https://id.test", "--audience", "app"],
    );
    let made = configuration(&folder, "wrangler.toml");
    assert_eq!((&made["routes"], made["vars"].get("ORIGIN")), (&json!(["app.acme.test/*"]), None));
    assert!(!said.contains("503"), "{said}");
}

#[test]
fn sign_in_takes_the_place_of_a_samples_login_page_and_keeps_existing_secrets() {
    let folder = Scratch::new();
    folder.write(".dev.vars", "MINE=1\n");
    let said = init(
        &folder,
        &["--sign-in", "--provider", "auth0", "--audience", "api", "--template", "agent-platform"],
    );
    assert!(!folder.read("policy.toml").contains("login_url"));
    assert_eq!(folder.read(".dev.vars"), "MINE=1\n");
    assert!(said.contains("ORIGIN, issuer, client_id.") && said.contains("prints as SESSION_KEY"), "{said}");
}

#[test]
fn each_placeholder_alone_makes_the_settings_invalid() {
    let all =
        [["--origin", "https://app.example"], ["--issuer", "https://id.example"], ["--audience", "app"]];
    for (left_out, setting) in ["ORIGIN", "issuer", "audience"].into_iter().enumerate() {
        let (folder, mut given) = (Scratch::new(), all.to_vec());
        given.remove(left_out);
        assert!(init(&folder, &given.concat()).contains(&format!("wrangler.toml: {setting}.")));
        let variables = configuration(&folder, "wrangler.toml")["vars"].take();
        let environment = edgegate_settings::Environment { variables, ..Default::default() };
        let error = edgegate_settings::Settings::parse(&environment).unwrap_err().to_string();
        assert!(error.contains(setting), "{error}");
    }
}

#[test]
fn existing_files_stay_and_an_existing_policy_gets_tests_of_its_own() {
    let folder = Scratch::new();
    let policy = "revision = 7\n[permissions]\nlook = \"\"\n[routes]\n\"GET /a/{id}?all\" = \"look\"\n";
    let mine = [
        ("policy.toml", policy),
        ("wrangler.toml", "name = \"app\""),
        ("gate.mjs", ""),
        (".gitignore", "/node_modules/"),
    ];
    mine.iter().for_each(|(file, text)| folder.write(file, text));
    let said = init(&folder, &[]);
    mine.iter().for_each(|(file, text)| assert_eq!(folder.read(file), *text));
    assert!(said.contains("warning: wrangler.toml is another Worker's"), "{said}");
    assert!(said.contains("Add to .gitignore: .wrangler "), "{said}");
    assert_eq!(folder.run(&["test", "policy.toml", "--fail-on-uncovered"]).code, 0);
    assert!(!init(&folder, &[]).contains("wrote"));
}

#[test]
fn an_existing_manifest_gains_the_scripts_it_lacks_and_changes_in_no_other_way() {
    let folder = Scratch::new();
    let start =
        "\u{feff}{\r\n\t\"z\": 1.50,\r\n\t\"scripts\": {\r\n\t\t\"dev\": \"vite\",\r\n\t\t\"deploy\": \"x\"";
    let end = "\r\n\t},\r\n\t\"a\": {\"scripts\": {}}\r\n}\r\n";
    folder.write("package.json", [start, end].concat());
    assert!(init(&folder, &[]).contains("  npx edgegate dev\n  npm run test\n"));
    assert_eq!(
        folder.read("package.json"),
        [start, ",\r\n\t\t\"test\": \"edgegate test policy.toml\"", end].concat()
    );

    let of_npm_init = r#"{"scripts": {"test": "echo \"Error: no test specified\" && exit 1"}}"#;
    for manifest in ["{}", " {\"scripts\":{ }}", "{\"name\":\"a\"}\n", of_npm_init] {
        folder.write("package.json", manifest);
        init(&folder, &[]);
        let edited: Value = serde_json::from_str(&folder.read("package.json")).unwrap();
        assert_eq!(edited["scripts"]["dev"], "edgegate dev");
        assert_eq!(edited["scripts"]["test"], "edgegate test policy.toml");
    }
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    for (flags, manifest, cause) in [
        (&["--origin", "http://app.example"][..], "{}", "must use https"),
        (&["--provider", "auth"], "{}", "did you mean `auth0`?"),
        (&["--issuer", "id.example"], "{}", "must begin with https://"),
        (&["--service", "shop", "--name", "shop"], "{}", "would replace the Worker `shop`"),
        (&["--route", "app.example.com/admin"], "{}", "must be a whole host"),
        (&["--route", "203.0.113.7"], "{}", "must be a whole host"),
        (&["--assets", "."], "{}", "would serve the gate's own files"),
        (&["--assets", "public", "--service", "shop"], "{}", "cannot be used with"),
        (&["--client-id", "web"], "{}", "--sign-in"),
        (&["--admin", "ann"], "{}", "must be one e-mail address"),
        (&["--admin", "*@corp.example"], "{}", "must be one e-mail address"),
        (&["--domain", "ann@corp.example"], "{}", "after the @"),
        (&["--domain", "corp.example", "--template", "starter"], "{}", "--template whole-app"),
        (&["--openapi", "absent.yaml"], "{}", "absent.yaml"),
        (&[], "{,}", "package.json: it is not a JSON object"),
        (&[], "{\"scripts\": []}", "`scripts` is not an object"),
    ] {
        let folder = Scratch::new();
        folder.write("package.json", manifest);
        let ran = folder.run(&[&["init"], flags].concat());
        assert!(ran.code != 0 && ran.stderr.contains(cause), "{flags:?}: {}", ran.stderr);
        assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 1);
    }
}

/// A folder whose package prints the plan that it is handed, and runs nothing.
fn folder_for_dev(flags: &[&str]) -> Scratch {
    let folder = Scratch::new();
    init(&folder, flags);
    folder.write("node_modules/edgegate/lib/dev.js", "console.log(process.argv[2])");
    folder
}

#[test]
fn development_requests_leave_this_machine_only_when_asked_to_and_never_for_a_placeholder() {
    for (configured, by_default, when_asked) in [
        (["--origin", "http://localhost:3000"], "url_if_listening", Some("url")),
        (["--origin", "https://app.acme.test"], "echo", Some("url")),
        (["--service", "shop"], "echo", Some("binding")),
        (["--origin", "https://Origin.Example.com.:8443/x"], "echo", None),
        (["--name", "no-origin"], "echo", None),
        (["--route", "app.acme.test"], "echo", None),
        (["--vpc-service", "1"], "echo", None),
        (["--assets", "public"], "binding", Some("binding")),
    ] {
        let folder = folder_for_dev(&configured);
        assert_eq!(folder.run(&["dev"]).json()["origin"]["kind"], by_default, "{configured:?}");
        let asked = folder.run(&["dev", "--no-echo"]);
        match when_asked {
            Some(kind) => assert_eq!(asked.json()["origin"]["kind"], kind),
            None => asked.assert_refused("name one on this machine with --origin URL"),
        }
    }
}

#[test]
fn each_app_gets_a_local_name_and_an_origin_of_its_own() {
    let folder = folder_for_dev(&["--route", "wiki.acme.test"]);
    let apps = r#"
        [[vars.APPS]]
        name = "wiki"
        host = "wiki.acme.test"
        [[vars.APPS]]
        name = "api"
        path = "/api"
        origin = "https://api.internal.test"
    "#;
    folder.write("wrangler.toml", folder.read("wrangler.toml") + apps);
    let plan = folder.run(&["dev", "--origin", "wiki=http://localhost:3000"]).json();
    let [wiki, api] = [&plan["apps"][0], &plan["apps"][1]];
    assert_eq!(wiki["settings"], json!({ "name": "wiki", "host": "wiki.localhost" }));
    assert_eq!(wiki["origin"], json!({ "kind": "url", "url": "http://localhost:3000", "keeps_host": true }));
    assert_eq!((api["settings"].get("host"), &api["origin"]["kind"]), (None, &json!("echo")));
    folder.run(&["dev", "--origin", "wikki=http://localhost:3000"]).assert_refused("did you mean `wiki`?");
    folder
        .run(&["dev", "--origin=http://localhost:1", "--origin=http://localhost:2"])
        .assert_refused("twice");
    folder.run(&["dev", "--no-echo"]).assert_refused("--origin wiki=URL");
}

#[test]
fn development_keeps_the_issuers_that_can_work_here_and_names_the_rest() {
    let folder = folder_for_dev(&["--issuer", "https://id.example.com/", "--audience", "app"]);
    let hmac =
        |name| format!("[[vars.ISSUERS]]\nissuer = \"{name}\"\naudience = \"app\"\nsecret = \"{name}\"\n");
    folder.write("wrangler.toml", folder.read("wrangler.toml") + &hmac("ABSENT") + &hmac("PRESENT"));
    folder.write(".dev.vars", format!("PRESENT={}", "x".repeat(32)));
    let ran = folder.run(&["dev"]);
    let kept = json!([{ "issuer": "PRESENT", "audience": "app", "secret": "PRESENT", "self": false, "members": false }]);
    assert_eq!(ran.json()["issuers"], kept);
    assert!(ran.stderr.contains("ISSUERS[0]") && ran.stderr.contains("ISSUERS[1]"), "{}", ran.stderr);
}

#[test]
fn development_says_what_the_folder_lacks() {
    let folder = Scratch::new();
    folder.run(&["dev"]).assert_refused("edgegate init");
    init(&folder, &[]);
    folder.run(&["dev"]).assert_refused("npm install");
}
