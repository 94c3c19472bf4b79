//! The headers that tell an origin who is calling.

use std::cell::LazyCell;

use edgegate_settings::{IdentityHeader, IdentityValue};
use edgegate_token::Identity;
use percent_encoding::percent_encode_byte;

use crate::authn::principal::Principal;

/// A line for each header that has a value, each starting with a line break.
pub(super) fn of(principal: &Principal, configured: &[IdentityHeader]) -> String {
    let profile = principal.profile();
    let mut lines = String::with_capacity(256);
    let mut add = |name: &str, values: &mut dyn Iterator<Item = &str>| {
        for (position, value) in values.enumerate() {
            lines.extend(if position == 0 { ["\n", name, ":"] } else { [",", "", ""] });
            encode_into(&mut lines, value);
        }
    };
    let roles = || profile.claims.roles.iter().map(String::as_str);
    add("x-edgegate-subject", &mut [profile.claims.subject].into_iter());
    add("x-edgegate-issuer", &mut [profile.issuer].into_iter());
    add("x-edgegate-tenant", &mut profile.claims.tenant.into_iter());
    add("x-edgegate-email", &mut profile.email.into_iter());
    add("x-edgegate-roles", &mut roles());

    let claims = LazyCell::new(|| principal.verified().identity().map(Identity::claims));
    for IdentityHeader { name, value, .. } in configured {
        match value {
            IdentityValue::Subject => add(name, &mut [profile.claims.subject].into_iter()),
            // An application may sign a user in by this, so an address that merely is not denied will not do.
            IdentityValue::Email => add(name, &mut profile.member_email.into_iter()),
            IdentityValue::Tenant => add(name, &mut profile.claims.tenant.into_iter()),
            IdentityValue::Roles => add(name, &mut roles()),
            IdentityValue::Claim(pointer) => {
                let values = claims.as_ref().map(|claims| claims.texts(pointer)).unwrap_or_default();
                add(name, &mut values.iter().map(String::as_str));
            }
        }
    }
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
}
