//! No deployment's variables panic or put a secret into an error, and each app's own place leads to it.
#![no_main]

use edgegate_policy::Target;
use edgegate_settings::{Environment, Settings};
use serde_json::{Map, Value, json};

const SECRET: &str = "a secret that is long enough for HS256, and that no seed holds";

libfuzzer_sys::fuzz_target!(|input: &str| {
    let mut variables = Map::new();
    variables.insert("ISSUERS".into(), json!([{ "issuer": "i", "audience": "a", "secret": "S" }]));
    // Each line is `NAME=value`, as JSON or else as text, so that one broken value leaves the others.
    for (name, value) in input.lines().filter_map(|line| line.split_once('=')) {
        variables.insert(name.into(), serde_json::from_str(value).unwrap_or_else(|_| Value::from(value)));
    }
    variables.insert("S".into(), SECRET.into());
    let environment = Environment { variables: variables.into(), bindings: vec!["WIKI".into()] };
    match Settings::parse(&environment) {
        Err(error) => assert!(!error.to_string().contains(SECRET) || input.contains(SECRET)),
        Ok(settings) => {
            for (position, mount) in settings.mounts.list().iter().enumerate() {
                let path = [mount.path(), "/"].concat();
                let target = Target::parse(&path, false).unwrap();
                assert_eq!(settings.mounts.pick(mount.host().unwrap_or("no host"), &target), Some(position));
            }
        }
    }
});
