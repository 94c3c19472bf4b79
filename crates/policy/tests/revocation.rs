//! Which credentials a stored `state` refuses.
#![cfg(test)]

use edgegate_policy::{Credential, State, StateData, StateRecord};

const ISSUER: &str = "https://id.example.com/";
/// 2030-01-01T00:00:00Z
const THEN: i64 = 1_893_456_000;

fn state(members: &str) -> State {
    State::from_json(format!(r#"{{"format":1,{members}}}"#).as_bytes()).unwrap()
}

fn issued(subject: &str, at: i64) -> Credential<'_> {
    let mut credential = Credential::new(ISSUER, subject);
    credential.issued_at = Some(at);
    credential
}

#[test]
fn an_address_is_matched_in_any_ascii_case_and_a_block_covers_later_tokens() {
    let state = state(
        r#""revocations":[{"email":"Ann@corp.example","revoked_at":"2030-01-01T00:00:00Z"},
            {"email":"kim@corp.example"},{"subject":"cy@corp.example"}]"#,
    );
    for (address, at, is_refused) in [
        ("ann@CORP.example", THEN, true),
        ("ann@corp.example", THEN + 1, false),
        ("KIM@corp.example", i64::MAX, true),
        ("\u{212a}im@corp.example", THEN, false),
        ("cy@corp.example", THEN, false),
    ] {
        let addresses = ["other@corp.example".to_owned(), address.to_owned()];
        let mut credential = issued("7", at);
        credential.addresses = &addresses;
        assert_eq!(state.refuses(&credential), is_refused, "{address} at {at}");
        assert_eq!(state.blocks(ISSUER, "7", &addresses), address.starts_with("KIM"), "{address}");
    }
    assert!(!state.refuses(&issued("kim@corp.example", THEN)), "a subject is no address");
}

#[test]
fn a_sign_out_ends_the_session_that_it_names_or_all_of_a_subject() {
    let entry = |names: &str, at| format!(r#"{{"issuer":"{ISSUER}",{names}"at":{at},"until":0}}"#);
    let entries = [
        entry(r#""subject":"ann","sid":"a1","#, THEN),
        entry(r#""subject":"bo","#, THEN),
        entry(r#""sid":"c1","#, THEN),
        entry("", THEN - 100),
    ];
    let state = state(&format!(r#""sign_outs":[{}]"#, entries.join(",")));
    for (subject, sid, issued_at, signed_in_at, is_refused) in [
        ("ann", Some("a1"), THEN + 9, None, true),
        ("ann", Some("a1"), THEN + 9, Some(THEN + 9), false),
        ("ann", Some("a2"), THEN, None, false),
        ("ann", None, THEN, None, true),
        ("ann", None, THEN + 1, None, false),
        ("bo", Some("b1"), THEN, None, true),
        ("bo", Some("b1"), THEN + 9, Some(THEN), true),
        ("bo", Some("b2"), THEN + 1, Some(THEN + 1), false),
        ("cy", Some("c1"), THEN, None, true),
        ("c1", None, THEN, Some(THEN), false),
        ("di", None, THEN, Some(THEN - 100), true),
        ("di", None, THEN - 100, None, false),
    ] {
        let mut credential = issued(subject, issued_at);
        (credential.sid, credential.signed_in_at) = (sid, signed_in_at);
        assert_eq!(state.refuses(&credential), is_refused, "{credential:?}");
        credential.issuer = "https://other.example/";
        assert!(!state.refuses(&credential), "{credential:?}");
    }
    assert!(!state.blocks(ISSUER, "bo", &[]));
    assert_eq!(state.revocation_count(), 0);
}

#[test]
fn sign_outs_take_none_of_the_room_for_revocations() {
    let with = |jti_bytes: usize, sid_bytes: usize| {
        let (jti, sid) = ("j".repeat(jti_bytes), "s".repeat(sid_bytes));
        let sign_out = format!(r#"{{"issuer":"i","sid":"{sid}","at":{0},"until":{0}}}"#, i64::MIN);
        let text = format!(r#"{{"format":1,"revocations":[{{"jti":"{jti}"}}],"sign_outs":[{sign_out}]}}"#);
        State::from_json(text.as_bytes()).is_ok()
    };
    assert!(with(StateRecord::MAX_BYTES - 50, StateData::MAX_SIGN_OUT_BYTES - 200));
    assert!(!with(StateRecord::MAX_BYTES + 50, 1));
}
