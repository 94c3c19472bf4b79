//! Parameters with a suffix, and `format_suffixes`.

use edgegate_policy::{Claims, Facts};

use crate::{answer, errors, table};

const POLICY: &str = r#"
    permissions.hr = ""
    guards."/shop/salaries/**" = "hr"
    [routes]
    "GET /shop/**" = "authenticated"
    "GET /files/all.tar.gz" = "authenticated"
    "GET /files/{name}.tar.gz" = "authenticated"
    "GET /files/{name}.gz" = "authenticated"
    "GET /files/{name}" = "authenticated"
    "POST /jobs/{id}:cancel" = { self = "id" }
    "POST /jobs/{id}:purge" = "hr"
    "GET /people/{id}" = { self = "id" }
    "GET /people/{id}.json" = { self = "id" }
"#;

fn answer_to(policy: &str, subject: &str, line: &str) -> &'static str {
    answer(&table(policy), line, Some(&Claims { subject, self_counts: true, ..Claims::default() }))
}

#[test]
fn a_suffix_ranks_between_a_literal_and_a_bare_parameter_and_the_longer_first() {
    let table = table(POLICY);
    for (path, key, value) in [
        ("/files/all.tar.gz", "GET /files/all.tar.gz", None),
        ("/files/a.b.tar.gz", "GET /files/{name}.tar.gz", Some("a.b")),
        ("/files/%C3%A9%2Egz", "GET /files/{name}.gz", Some("é")),
        ("/files/.tar.gz", "GET /files/{name}.gz", Some(".tar")),
        ("/files/.gz", "GET /files/{name}", Some(".gz")),
    ] {
        let evaluation = table.evaluate(Facts::new("GET", path));
        let first = evaluation.matches().unwrap().rules[0];
        assert_eq!((&*first.route.key, first.parameter("name")), (key, value), "{path}");
    }
}

#[test]
fn each_verb_has_its_own_rule_in_every_spelling() {
    let wider = format!("{POLICY}'POST /jobs/{{id}}' = 'authenticated'");
    for (policy, line, expected) in [
        (POLICY, "POST /jobs/me:cancel", "allow"),
        (POLICY, "POST /jobs/you:cancel", "forbidden"),
        (POLICY, "POST /jobs/me:pause", "no_route"),
        (&wider, "POST /jobs/me:pause", "allow"),
        (&wider, "POST /jobs/me:PURGE", "forbidden"),
        (&wider, "POST /jobs/me%3Apurge", "forbidden"),
        (&wider, "POST /jobs/me:purge;x", "forbidden"),
    ] {
        assert_eq!(answer_to(policy, "me", line), expected, "{line}");
    }
    assert!(errors("routes = { 'GET /{a}.x' = 'public', 'GET /{b}.x' = 'public' }").contains("tie"));
    for key in ["/{a}.{b}", "/x{a}", "/{a}.*"] {
        assert!(errors(&format!("routes.'GET {key}' = 'public'")).contains("would never match"), "{key}");
    }
}

#[test]
fn with_format_suffixes_a_path_must_also_pass_without_its_format() {
    let on = format!("settings.format_suffixes = true\n{POLICY}");
    for (subject, line, without, with) in [
        ("me", "GET /shop/salaries.csv", "allow", "forbidden"),
        ("me", "GET /shop/Salaries%2Ecsv.gz/", "allow", "forbidden"),
        ("me", "GET /shop/salaries.csv;x", "allow", "forbidden"),
        ("me", "GET /shop/s~61laries", "forbidden", "forbidden"),
        ("me", "GET /shop/s%7E61l~41ries.csv", "allow", "forbidden"),
        ("me", "GET /shop/~salaries~", "allow", "allow"),
        ("me", "GET /shop/prices.csv", "allow", "allow"),
        ("me", "GET /people/me.json", "allow", "allow"),
        ("you.xml", "GET /people/you.xml", "allow", "forbidden"),
    ] {
        assert_eq!([POLICY, &on].map(|policy| answer_to(policy, subject, line)), [without, with], "{line}");
    }
}
