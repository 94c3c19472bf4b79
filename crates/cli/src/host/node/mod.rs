//! The machine, through Node. Each function means what its twin in `native` does, and npm/host has the
//! operations that they name.

mod call;
pub(super) mod fs;
pub(super) mod http;
pub(crate) mod loopback;
pub(crate) mod process;
pub(super) mod terminal;

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::json;

use self::call::call;

#[derive(Default, serde::Deserialize)]
struct Start {
    system: String,
    own_path: PathBuf,
    arguments: Vec<String>,
    /// On Windows, the names are in upper case.
    variables: HashMap<String, String>,
}

static START: LazyLock<Start> = LazyLock::new(|| call("start", json!([])).unwrap_or_default());

pub(crate) fn run(main: fn() -> ExitCode) -> ExitCode {
    std::panic::set_hook(Box::new(|panic| eprintln!("{panic}")));
    let code = main();
    let _ = call::<()>("exit", json!([(0..=u8::MAX).find(|number| code == ExitCode::from(*number))]));
    code
}

pub(super) fn arguments() -> &'static [String] {
    &START.arguments
}

pub(super) fn name() -> &'static str {
    &START.system
}

pub(crate) fn is_windows() -> bool {
    name() == "windows"
}

pub(crate) fn var(name: &str) -> Option<String> {
    START.variables.get(&if is_windows() { name.to_uppercase() } else { name.to_owned() }).cloned()
}

pub(crate) fn unix_time() -> Duration {
    Duration::from_millis(call("now", json!([])).unwrap_or_default())
}

pub(crate) fn sleep(time: Duration) {
    let _ = call::<()>("sleep", json!([time.as_millis()]));
}
