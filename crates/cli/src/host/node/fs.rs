use std::io;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::call::{call, call_for_bytes};
use crate::host::fs::Kind;

pub(in crate::host) fn kind(path: &Path) -> Option<Kind> {
    call("kind", json!([path])).ok()
}

pub(crate) fn is_taken(path: &Path) -> bool {
    call("isTaken", json!([path])).unwrap_or(false)
}

pub(crate) fn canonicalize(path: &Path) -> io::Result<PathBuf> {
    call("canonicalize", json!([path]))
}

pub(crate) fn absolute(path: &Path) -> io::Result<PathBuf> {
    call("absolute", json!([path]))
}

pub(crate) fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    call("list", json!([folder]))
}

pub(crate) fn create_dir_all(folder: &Path) -> io::Result<()> {
    call("createFolder", json!([folder]))
}

pub(crate) fn remove_file(path: &Path) -> io::Result<()> {
    call("removeFile", json!([path]))
}

pub(crate) fn read(path: &Path, most: u64) -> io::Result<Vec<u8>> {
    call_for_bytes("read", json!([path, most]))
}

pub(crate) fn replace(path: &Path, text: &str) -> io::Result<()> {
    call("replace", json!([path, text]))
}

pub(crate) fn create_private(path: &Path, text: &str) -> io::Result<()> {
    call("createPrivate", json!([path, text]))
}

pub(crate) fn replace_private(path: &Path, text: &str) -> io::Result<()> {
    call("replacePrivate", json!([path, text]))
}

pub(crate) fn create_private_dir(folder: &Path) -> io::Result<()> {
    call("createFolder", json!([folder, 0o700]))
}
