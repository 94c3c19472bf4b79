//! Other programs. No shell reads their arguments.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::host::Ended;

/// The file that runs this command.
pub(crate) fn own_path() -> io::Result<PathBuf> {
    std::env::current_exe()
}

/// Runs a program to its end, with no input and these variables added.
pub(crate) fn output(program: &Path, arguments: &[&str], variables: &[(&str, &str)]) -> io::Result<Ended> {
    let mut command = Command::new(program);
    let output = command.args(arguments).envs(variables.iter().copied()).stdin(Stdio::null()).output()?;
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    Ok(Ended { succeeded: output.status.success(), stdout: output.stdout, stderr })
}

/// Starts a program, and leaves it running.
pub(in crate::host) fn start(program: &str, arguments: &[&str]) -> io::Result<()> {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().map(drop)
}

/// Node takes this process's place where it can, so that signals reach it. Gives whether the script succeeded.
pub(crate) fn hand_over_to_node(script: &Path, argument: &str, folder: &Path) -> io::Result<bool> {
    let mut node = Command::new("node");
    node.arg(script).arg(argument).current_dir(folder);
    #[cfg(unix)]
    return Err(std::os::unix::process::CommandExt::exec(&mut node));
    #[cfg(not(unix))]
    return node.status().map(|status| status.success());
}
