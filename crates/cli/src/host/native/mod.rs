//! The machine, through the standard library.

pub(super) mod fs;
pub(super) mod http;
pub(crate) mod loopback;
pub(crate) mod process;
pub(super) mod terminal;

use std::process::ExitCode;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub(super) use std::env::args_os as arguments;

pub(crate) fn run(main: fn() -> ExitCode) -> ExitCode {
    main()
}

pub(super) fn name() -> &'static str {
    std::env::consts::OS
}

pub(crate) fn is_windows() -> bool {
    cfg!(windows)
}

pub(crate) fn var(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

pub(crate) fn unix_time() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}

pub(crate) fn sleep(time: Duration) {
    std::thread::sleep(time);
}
