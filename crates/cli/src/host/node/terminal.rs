use std::io;

use serde_json::json;

use super::call::{call, call_for_bytes};
use crate::host::terminal::Stream;

pub(crate) fn is_terminal(stream: Stream) -> bool {
    call("isTerminal", json!([stream])).unwrap_or(false)
}

pub(crate) fn write(stream: Stream, text: &str) -> io::Result<()> {
    call("write", json!([stream, text]))
}

pub(crate) fn read_input(most: u64) -> io::Result<Vec<u8>> {
    call_for_bytes("readInput", json!([most]))
}

pub(crate) fn read_line() -> io::Result<String> {
    call("readLine", json!([]))
}
