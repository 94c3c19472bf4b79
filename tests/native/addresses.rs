//! Expected values follow RFC 3986 (references), RFC 8288 (`Link`) and RFC 6265 (cookies).

use super::AddressMap;

fn mapped(origin: &str, public: &str, line: &str) -> String {
    AddressMap::new(origin, public).answer(line).unwrap_or_else(|| line.into())
}

#[test]
fn the_origin_s_address_and_base_path_become_the_public_ones() {
    for (line, expected) in [
        ("location:https://o.internal/base/a?b#c", "location:https://app.test/a?b#c"),
        ("location:HTTP://O.Internal:80/base", "location:https://app.test/"),
        ("location://o.internal./base/a", "location:https://app.test/a"),
        ("location:/base/a", "location:/a"),
        ("location:/base?page=2", "location:/?page=2"),
        ("location:/base/\t/evil.test", "location:https://app.test/\t/evil.test"),
        ("location:/base//evil.test", "location:https://app.test//evil.test"),
        ("location:/base/\\evil.test", "location:https://app.test/\\evil.test"),
        (
            "link:<http://o.internal/base/a?p=2>; rel=\"next\", </base/b>; rel=up",
            "link:<https://app.test/a?p=2>; rel=\"next\", </b>; rel=up",
        ),
        ("refresh:5; URL=https://o.internal/base/a", "refresh:5; URL=https://app.test/a"),
        ("refresh:0;url='/base/a'", "refresh:0;url='/a'"),
        ("service-worker-allowed:/base/", "service-worker-allowed:/"),
        ("access-control-allow-origin:https://o.internal", "access-control-allow-origin:https://app.test"),
        ("operation-location:https://o.internal/base/jobs/7", "operation-location:https://app.test/jobs/7"),
        (
            "www-authenticate:Bearer realm=\"https://o.internal/base/token\"",
            "www-authenticate:Bearer realm=\"https://app.test/token\"",
        ),
        (
            "content-security-policy:img-src https://o.internal/base/img/ data:; connect-src ws://o.internal;",
            "content-security-policy:img-src https://app.test/img/ data:; connect-src wss://app.test;",
        ),
        ("set-cookie:a=1; Domain=.O.internal; Path=/base/x; Secure", "set-cookie:a=1; Path=/x; Secure"),
        ("set-cookie:a=/base/x; path=/base", "set-cookie:a=/base/x; path=/"),
    ] {
        assert_eq!(mapped("https://o.internal/base", "https://app.test", line), expected);
    }
}

#[test]
fn other_places_stay_as_they_are() {
    for line in [
        "location:https://o.internal.evil.test/base/a",
        "location:https://o.internal@evil.test/base/a",
        "location:https://o.internal:8443/base/a",
        "location:https://o.internal/basement",
        "location:https://id.test/login?next=https://o.internal/base/a",
        "location:ftp://o.internal/base/a",
        "location:/other",
        "location:base/a",
        "x-note:/base/a",
        "set-cookie:a=1; Domain=app.test; Path=/",
        "set-cookie:a=1; Domain=ternal; Expires=Wed, 21 Oct 2030 07:28:00 GMT",
    ] {
        assert_eq!(
            AddressMap::new("https://o.internal/base", "https://app.test").answer(line),
            None,
            "{line}"
        );
    }
}

#[test]
fn a_stripped_path_is_put_back_once() {
    for (line, expected) in [
        ("location:/login", "location:/wiki/login"),
        ("location:https://app.test/", "location:https://app.test/wiki/"),
        ("location:/wiki/login", "location:/wiki/login"),
        ("set-cookie:a=1; Path=/", "set-cookie:a=1; Path=/wiki"),
        ("set-cookie:__Host-a=1; Path=/; Secure", "set-cookie:__Host-a=1; Path=/; Secure"),
    ] {
        assert_eq!(mapped("https://app.test", "https://app.test/wiki", line), expected);
    }
}

#[test]
fn only_the_site_itself_is_passed_off_as_the_origin() {
    let inward = AddressMap::new("https://app.test", "http://localhost:3000/base");
    for (sent, expected) in [
        ("https://app.test", Some("http://localhost:3000")),
        ("https://app.test/a?b", Some("http://localhost:3000/base/a?b")),
        ("http://app.test", None),
        ("https://app.test.evil.test", None),
        ("https://app.test:8443", None),
        ("null", None),
    ] {
        assert_eq!(inward.of_own_site(sent).as_deref(), expected, "{sent}");
    }
}
