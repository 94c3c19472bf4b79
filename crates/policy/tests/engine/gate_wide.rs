//! What acts on the whole gate: the ceiling's exceptions, and guards on the admin endpoints.

use edgegate_policy::compile::compile;
use edgegate_policy::{Facts, Table};

use crate::{errors, table, with_roles};

const POWERS: &str = r#"
    permissions = { "x:bypass" = "", "x:cross" = "", "x:keys" = "", "x:policy" = "", "x:roles" = "" }
    settings = { maintenance_bypass = "x:bypass", cross_tenant = "x:cross" }
    admin = { keys = "x:keys", policy = "x:policy", tenants = "x:roles" }
"#;

fn ceiling(table: &Table) -> String {
    table.ceiling().iter().map(|id| table.catalogue().name(id)).collect::<Vec<_>>().join(" ")
}

#[test]
fn only_its_own_name_puts_the_bypass_or_the_keys_permission_in_a_ceiling() {
    for (names, expected) in [
        (r#"["*"]"#, "x:roles"),
        (r#"["x:*", "x:bypass*", "x:**"]"#, "x:roles"),
        (r#"["*", "x:keys"]"#, "x:keys x:roles"),
        (r#"["x:bypass", "x:cross", "x:policy"]"#, "x:bypass"),
    ] {
        assert_eq!(ceiling(&table(&format!("{POWERS}custom_roles.ceiling = {names}"))), expected, "{names}");
    }
}

#[test]
fn a_stored_table_that_does_not_say_how_the_bypass_got_into_its_ceiling_loses_it() {
    let stored = r#"{"format":1,"revision":1,"settings":{"maintenance_bypass":0},"admin":{},"permissions":["bypass","read"],
        "aliases":{},"implies":[],"roles":[],"ceiling":[0,1],"rules":[],"guards":{},"routes":{},"actions":{}}"#;
    assert_eq!(ceiling(&Table::from_json(stored.as_bytes()).unwrap()), "read");
}

#[test]
fn the_admin_endpoints_pass_the_guards_that_name_them_and_no_others() {
    let policy = r#"
        permissions.staff = ""
        roles.staff.grants = "staff"
        guards."/**" = { flags = "never" }
        guards."POST /.edgegate/admin/**" = "staff"
    "#;
    let compiled = compile(policy).unwrap();
    for table in [&compiled.table, &Table::without_routes(compiled.json.as_bytes()).unwrap()] {
        for (method, path, roles, admitted) in [
            ("POST", "/.edgegate/admin/revocations", "", false),
            ("POST", "/x/../%2Eedgegate//%61dmin/revocations", "", false),
            ("POST", "/.edgegate/admin/revocations", "staff", true),
            ("GET", "/.edgegate/admin/revocations", "", true),
            ("POST", "/.edgegate/check", "", true),
        ] {
            let evaluation = table.evaluate(Facts::new(method, path));
            assert_eq!(
                evaluation.admit(&with_roles(table, roles)).is_ok(),
                admitted,
                "{method} {path} {roles}"
            );
        }
    }
    for key in [
        "guards.'/.edgegate/**'",
        "guards.'/.edgegate/me'",
        "routes.'* /.edgegate/admin/**'",
        "apps.a.guards.'/.edgegate/admin/**'",
    ] {
        assert!(errors(&format!("{key} = 'authenticated'")).contains("the gate answers"), "{key}");
    }
}
