use crate::scratch::Ran;
use crate::{CEILING, POLICY, assert_has, edited, with_policy, with_route};

fn diff(old: &str, new: &str, options: &[&str]) -> Ran {
    let scratch = with_policy(new);
    scratch.write("old.toml", old);
    scratch.run(&[&["diff", "old.toml", "policy.toml", "--fail-on-gain"], options].concat())
}

#[test]
fn another_way_to_say_the_same_thing_is_no_difference() {
    let login = "\"GET /login\" = \"public\"\n";
    for new in [
        edited(login, "").replace("[actions]", &format!("{login}[actions]")),
        edited("{id}", "{key}").replace("\"id\"", "\"key\""),
        edited("\"PUT,PATCH /docs/{id}\"", "\"PUT /docs/{a}\" = \"doc:write\"\n\"PATCH /docs/{b}\""),
        edited("doc:w*", "doc:write").replace("revision = 1", "revision = 2"),
        edited("require = \"doc:read\", same", "require = [\"site:manage\", \"doc:read\"], same"),
        with_route(r#""GET /docs/{id}/history" = "doc:read""#),
    ] {
        let ran = diff(POLICY, &new, &[]);
        assert_eq!((ran.code, ran.stdout.as_str()), (0, "No difference in access.\n"), "{new}");
    }
}

#[test]
fn a_role_that_gains_a_permission_is_shown_with_the_requests_that_it_opens() {
    let ran =
        diff(POLICY, &edited("except = [\"doc:purge\"]", "").replace("revision = 1", "revision = 2"), &[]);
    let expected = "role admin\n+ gained by admin:\n+   doc:purge\n+   DELETE /docs/{id}\n\n\
        Revision 1 to 2: 1 change, 1 with a gain, 0 with a loss.\n";
    assert_eq!((ran.code, ran.stdout.as_str()), (3, expected));
}

#[test]
fn each_way_to_widen_access_is_a_gain_and_its_reverse_only_a_loss() {
    for (new, shown) in [
        (with_route(r#""GET /docs/open" = "public""#), "anyone without a token, bot: GET /docs/open"),
        (with_route(r#""GET /users/{id}?brief" = "doc:read""#), "GET /users/{id}?brief"),
        (with_route(r#""HEAD /docs/**" = "authenticated""#), "anyone signed in, bot: HEAD /docs/**"),
        (edited("\"/admin/**\" = \"site:manage\"", ""), "chief, editor, viewer: POST /admin/reset"),
        (edited("tenant = \"org\", ", ""), "chief, editor, viewer (in another tenant): GET /orgs/{org}"),
        (edited(", flags = [\"beta\"]", ""), "(without the flag beta): GET /orgs/{org}"),
        (edited(", same_origin = true", ""), "admin (from another site): POST /admin/reset"),
        (edited("= \"doc:purge\"", "= { require = \"doc:purge\", enforce = false }"), "anyone signed in"),
        (
            edited("= \"doc:purge\"", "= { require = \"doc:purge\", self = \"id\" }"),
            "(where the path names them)",
        ),
        (edited("scoped", "grants"), "gained by bot:"),
        (
            edited("[implies]", "[implies]\n\"site:manage\" = \"doc:read\""),
            "whoever is given site:manage: doc:read",
        ),
        (edited("[settings]", "[settings]\nencoded_slashes = \"allow\""), "%2F"),
        (format!("{POLICY}{CEILING}"), "gained by custom roles:"),
        (format!("{POLICY}[admin]\npolicy = \"doc:write\""), "admin, chief, editor: the policy endpoints"),
        (edited("publish = \"doc:write\"", "publish = \"doc:read\""), "viewer: action publish"),
    ] {
        // A route that `self` opened and that now asks for a permission also loses callers.
        let is_mixed = new.contains("?brief");
        let ran = diff(POLICY, &new, &[]);
        assert_has(&ran.stdout, &["+ gained by", shown]);
        assert_eq!(ran.code, 3);
        let reverse = diff(&new, POLICY, &[]);
        assert_has(&reverse.stdout, &["- lost by", &shown.replace("gained", "lost")]);
        assert_eq!(reverse.code, if is_mixed { 3 } else { 0 }, "{}", reverse.stdout);
    }
}

#[test]
fn a_new_route_names_the_wider_one_that_it_takes_requests_from() {
    let ran = diff(POLICY, &with_route(r#""GET /docs/drafts" = "doc:write""#), &[]);
    let expected = "route GET /docs/drafts, in place of GET /docs/**\n  was route GET /docs/** = doc:read\n  \
        now route GET /docs/drafts = doc:write\n- lost by viewer: GET /docs/drafts\n\nRevision";
    assert!(ran.stdout.starts_with(expected), "{}", ran.stdout);
    assert_eq!(ran.code, 0, "doc:write implies doc:read, so nobody gains");
}

#[test]
fn a_gain_for_two_roles_together_is_found() {
    let old = with_route(r#""GET /a" = "site:manage""#);
    let ran = diff(&old, &with_route(r#""GET /a" = ["doc:purge", "doc:read"]"#), &[]);
    assert_has(
        &ran.stdout,
        &["+ gained by a token with the permission doc:purge and the permission doc:read"],
    );
}

#[test]
fn roles_come_before_made_up_tokens_of_which_few_are_shown() {
    let lines = |line: fn(u8) -> String| (0..5).map(line).collect::<String>();
    let old = with_route(&lines(|n| format!("'GET /admin/{n}' = 'p{n}'\n")))
        .replace("[implies]", &(lines(|n| format!("p{n} = ''\n")) + "[implies]"));
    let new = old.replace("\"/admin/**\" = \"site:manage\"", "");
    let pieces =
        ["viewer: POST /admin/reset\n+ gained by a token with the permission p0:", "+ and by 2 others"];
    assert_has(&diff(&old, &new, &[]).stdout, &pieces);
    assert_has(&diff(&old, &new, &["--all"]).stdout, &["permission p4: GET /admin/4"]);
}

#[test]
fn removing_a_route_is_a_gain_only_where_a_laxer_one_can_be_read_as_it() {
    let strict = |key: &str| with_route(&format!("\"{key}\" = \"doc:purge\""));
    let ran = diff(&strict("PUT /docs"), POLICY, &[]);
    assert_has(
        &ran.stdout,
        &["possibly gained: spellings of PUT,PATCH /docs/{id} that an origin can read as /docs"],
    );
    assert_eq!(ran.code, 3);
    let guarded = |text: &str| {
        text.replace(
            "[routes]",
            "\"PUT /docs\" = \"doc:purge\"
[routes]",
        )
    };
    for (old, new) in [
        (&strict("DELETE /docs"), POLICY),
        (&strict("PUT /other"), POLICY),
        (&strict("PUT /docs"), &guarded(POLICY)),
    ] {
        let ran = diff(old, new, &[]);
        assert_eq!(ran.code, 0, "{}", ran.stdout);
    }
}

#[test]
fn a_compiled_table_gives_the_same_report_as_its_source() {
    let new = with_route(r#""GET /a" = "public""#);
    let table = |text| with_policy(text).run(&["compile", "policy.toml"]).stdout;
    let expected = diff(POLICY, &new, &["--json"]).json();
    assert_eq!(expected["changes"][0]["example"], "GET /a");
    assert_eq!(diff(&table(POLICY), &table(&new), &["--json"]).json(), expected);
    diff("{\"format\":2}", &new, &[]).assert_refused("old.toml is not a compiled table: it has format 2");
}

#[test]
fn markdown_keeps_names_inside_its_code_block() {
    let new = format!("{POLICY}\"x\\n````\\n<img src=x>\" = \"doc:read\"");
    let text = diff(POLICY, &new, &["--markdown"]).stdout;
    assert!(text.starts_with("### Policy change: access widens\n") && text.ends_with("\n`````\n"), "{text}");
    assert_has(&text, &["\n`````diff\naction x ```` <img src=x> (added)\n"]);
}

#[test]
fn one_change_among_ten_thousand_routes_is_one_entry() {
    let routes = (0..10_000).map(|n| format!("\"GET /api/s{}/{{id}}/r{n}\" = \"doc:write\"\n", n % 100));
    let old = with_route(&routes.collect::<String>());
    let ran = diff(&old, &old.replace("r77\" = \"doc:write", "r77\" = \"doc:read"), &[]);
    assert_has(&ran.stdout, &["+ gained by viewer: GET /api/s77/{id}/r77\n", " 1 change,"]);
}

#[test]
fn a_removed_route_for_all_methods_bound_other_spellings_of_any_method() {
    let kept = "permissions = { p = '' }\n[routes]\n'POST /{a}/{b}' = 'authenticated'\n";
    let scratch = with_policy(&format!("{kept}'* /{{a}}' = 'p'\n"));
    scratch.write("new.toml", kept);
    // `POST /x;y/z` can be read as `POST /x`.
    assert_eq!(scratch.run(&["diff", "policy.toml", "new.toml", "--fail-on-gain"]).code, 3);
}
