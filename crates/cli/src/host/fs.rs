//! Files and folders. `crate::files` reads and writes text with these.

use std::path::Path;

use super::system::fs::kind;
pub(crate) use super::system::fs::{
    absolute, canonicalize, create_dir_all, create_private, create_private_dir, is_taken, list, read,
    remove_file, replace, replace_private,
};

#[derive(PartialEq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Kind {
    File,
    Folder,
    Other,
}

pub(crate) fn exists(path: &Path) -> bool {
    kind(path).is_some()
}

pub(crate) fn is_file(path: &Path) -> bool {
    kind(path) == Some(Kind::File)
}

pub(crate) fn is_dir(path: &Path) -> bool {
    kind(path) == Some(Kind::Folder)
}
