use std::io;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::call::{call, last_bytes};
use crate::host::Ended;

pub(crate) fn own_path() -> io::Result<PathBuf> {
    Ok(super::START.own_path.clone())
}

pub(crate) fn output(program: &Path, arguments: &[&str], variables: &[(&str, &str)]) -> io::Result<Ended> {
    let (succeeded, stderr) = call("output", json!([program, arguments, variables]))?;
    Ok(Ended { succeeded, stdout: last_bytes(), stderr })
}

pub(in crate::host) fn start(program: &str, arguments: &[&str]) -> io::Result<()> {
    call("startProgram", json!([program, arguments]))
}

pub(crate) fn hand_over_to_node(script: &Path, argument: &str, folder: &Path) -> io::Result<bool> {
    call("handOver", json!([script, argument, folder]))
}
