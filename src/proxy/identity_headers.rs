//! The headers that the origin may believe, and those that a client must not slip past the gate.

use percent_encoding::percent_encode_byte;

use crate::authn::verified::Profile;

/// Names without their punctuation: CGI and its heirs read `X_Request.Id` as `X-Request-Id`.
const RESERVED: [&str; 24] = [
    // Set by the gate, or another way to say the same.
    "xrequestid",
    "xforwardedhost",
    "xforwardedproto",
    "forwarded",
    // Override the method.
    "xhttpmethodoverride",
    "xhttpmethod",
    "xmethodoverride",
    "xforwardedmethod",
    "xoriginalmethod",
    // Override the path.
    "xoriginalurl",
    "xoriginaluri",
    "xoriginalpath",
    "xrewriteurl",
    "xoverrideurl",
    "xforwardeduri",
    "xforwardedurl",
    "xforwardedpath",
    "xforwardedprefix",
    "xscriptname",
    "scriptname",
    "xenvoyoriginalpath",
    "xinvokepath",
    "xmatchedpath",
    "xmiddlewaresubrequest",
];

/// Whether a client's header of this lower-case name is removed.
pub(super) fn is_reserved(name: &str) -> bool {
    let letters = || name.bytes().filter(u8::is_ascii_alphanumeric);
    matches!(letters().next(), Some(b'x' | b'f' | b's'))
        && (letters().take(9).eq(*b"xedgegate")
            || RESERVED.iter().any(|reserved| letters().eq(reserved.bytes())))
}

/// A line for each header, each starting with a line break.
pub(super) fn of(profile: Profile<'_>) -> String {
    let mut lines = String::with_capacity(256);
    let mut add = |name: &str, values: &mut dyn Iterator<Item = &str>| {
        for (position, value) in values.enumerate() {
            lines.extend(if position == 0 { ["\nx-edgegate-", name, ":"] } else { [",", "", ""] });
            encode_into(&mut lines, value);
        }
    };
    add("subject", &mut [profile.claims.subject].into_iter());
    add("issuer", &mut [profile.issuer].into_iter());
    add("tenant", &mut profile.claims.tenant.into_iter());
    add("email", &mut profile.email.into_iter());
    add("roles", &mut profile.claims.roles.iter().map(String::as_str));
    lines
}

/// HTTP drops spaces at the ends of a value, which would turn the subject ` admin` into `admin`.
fn encode_into(out: &mut String, value: &str) {
    for (position, byte) in value.bytes().enumerate() {
        let inner_space = byte == b' ' && position != 0 && position != value.len() - 1;
        if inner_space || (byte.is_ascii_graphic() && byte != b'%' && byte != b',') {
            out.push(char::from(byte));
        } else {
            out.push_str(percent_encode_byte(byte));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_cannot_break_out_of_its_header_or_its_place_in_a_list() {
        for (value, expected) in [
            ("Data Analyst", "Data Analyst"),
            (" admin ", "%20admin%20"),
            ("a,b%c", "a%2Cb%25c"),
            ("a\r\nx-evil: 1", "a%0D%0Ax-evil: 1"),
            ("zoë\u{7F}", "zo%C3%AB%7F"),
        ] {
            let mut encoded = String::new();
            encode_into(&mut encoded, value);
            assert_eq!(encoded, expected);
        }
    }

    #[test]
    fn reserved_names_are_known_in_any_punctuation() {
        for name in
            ["x-edgegate-subject", "x_edgegate_roles", "x.edgegate~new", "x_request-id", "x-original-url"]
        {
            assert!(is_reserved(name), "{name}");
        }
        for name in ["x-forwarded-for", "x-request-idea", "sec-fetch-site", "x", "-"] {
            assert!(!is_reserved(name), "{name}");
        }
    }
}
