//! Great numbers of sign-outs and of API keys, in the same world but in fair weather.

use edgegate_control::api_key::{ApiKey, KeyRecord, KeyStamp};
use edgegate_control::{Call, IssuerTimes, Operator, Platform, serve, sign_out};
use edgegate_policy::compile::compile;
use edgegate_policy::{Credential, SignOut, State};
use serde_json::{Value, json};

use crate::world::{World, until_restart};

const POLICY: &str = r#"
revision = 1
admin = { revocations = "all", keys = "all" }
permissions.all = "Everything"
routes."GET /" = "public"
"#;

struct Gate {
    world: World,
    table: String,
}

impl Gate {
    fn new() -> Self {
        let world = World::new(0);
        world.inner().staleness_ms = 0;
        Self { world, table: compile(POLICY).unwrap().json }
    }

    fn call(&self, method: &str, path: &str, query: &str, body: &Value) -> Value {
        let call = Call {
            method: method.into(),
            path: vec![path.into()],
            query: query.into(),
            operator: Operator { permissions: vec!["all".into()], ..Operator::default() },
            issuers: vec![IssuerTimes::default()],
            ..Call::default()
        };
        let answer = until_restart(serve(&self.world, &call, body.to_string().as_bytes(), &self.table));
        serde_json::from_str(&answer.unwrap().unwrap()).unwrap()
    }

    /// Gives its time.
    fn sign_out(&self, subject: &str, sid: &str) -> i64 {
        let at = (self.world.now_ms() / 1_000) as i64;
        let entry = SignOut::new("id", Some(subject), Some(sid), at, at + 86_400);
        until_restart(sign_out(&self.world, entry)).unwrap().unwrap();
        at
    }

    fn state(&self) -> State {
        self.world.wait(5_000);
        State::from_json(self.world.inner().in_kv("state").unwrap().as_bytes()).unwrap()
    }
}

fn session<'a>(subject: &'a str, sid: &'a str, began: i64) -> Credential<'a> {
    let mut credential = Credential::new("id", subject);
    (credential.sid, credential.issued_at, credential.signed_in_at) = (Some(sid), Some(began), Some(began));
    credential
}

#[test]
fn sign_outs_that_fill_their_room_crowd_out_no_revocation_and_bring_no_session_back() {
    let gate = Gate::new();
    let long = |number: usize| format!("{number:x<3900}");
    let others =
        (0..520).map(|number| json!({ "issuer": "id", "sid": long(number), "at": 5, "until": i64::MAX }));
    let state =
        json!({ "format": 1, "revocations": [{ "jti": "old" }], "sign_outs": others.collect::<Value>() });
    gate.world.inner().put("state", Some(state.to_string()), true);
    let times: Vec<i64> = (520..526).map(|number| gate.sign_out("ann", &long(number))).collect();
    gate.call("POST", "revocations", "", &json!({ "jti": "new" }));

    let state = gate.state();
    assert!(!gate.world.inner().in_kv("state").unwrap().contains(&long(0)), "the room was not full");
    assert!(["old", "new"].iter().all(|jti| state.revokes("id", "bo", Some(jti), None)));
    assert!(
        state.refuses(&session("bo", &long(0), 5)) && state.refuses(&session("ann", &long(525), times[5]))
    );
    assert!(!state.refuses(&session("bo", "later", 6)) && !state.revokes("id", "machine", None, Some(5)));
    assert_eq!(gate.call("GET", "audit", "", &json!({}))["events"].as_array().unwrap().len(), 1);
}

#[test]
fn one_person_who_signs_out_again_and_again_takes_little_room() {
    let gate = Gate::new();
    let times: Vec<i64> = (0..100).map(|number| gate.sign_out("ann", &number.to_string())).collect();
    let state = gate.state();
    assert!(times.iter().zip(0..).all(|(at, number)| state.refuses(&session(
        "ann",
        &number.to_string(),
        *at
    ))));
    assert!(gate.world.inner().in_kv("state").unwrap().matches("ann").count() <= 20);
}

/// `EDGEGATE_KEYS` chooses how many.
#[test]
fn every_one_of_many_keys_is_listed_and_is_found_by_its_text() {
    let count: usize = std::env::var("EDGEGATE_KEYS").map_or(1_100, |count| count.parse().unwrap());
    let gate = Gate::new();
    let make =
        |number: usize| gate.call("POST", "keys", "", &json!({ "name": number.to_string(), "roles": [] }));
    let texts: Vec<String> = (0..count).map(|number| make(number)["key"].as_str().unwrap().into()).collect();

    let (mut listed, mut cursor) = (0, Some(String::new()));
    while let Some(after) = cursor {
        let page = gate.call("GET", "keys", &format!("cursor={after}"), &json!({}));
        listed += page["keys"].as_array().unwrap().len();
        cursor = page["cursor"].as_str().map(String::from);
    }
    assert_eq!(listed, count);
    let inner = gate.world.inner();
    let stamp = KeyStamp::from_json(inner.in_kv("key_stamp").unwrap().as_bytes()).unwrap();
    for (number, text) in texts.iter().enumerate() {
        let key = ApiKey::parse(text).filter(|key| stamp.is_on(key)).unwrap().proof();
        let record =
            KeyRecord::from_json(inner.in_kv(&format!("key/{}", key.id)).unwrap().as_bytes()).unwrap();
        assert_eq!(
            (record.check(&key.hash, &State::default(), 0), record.name),
            (Ok(()), number.to_string())
        );
    }
}
