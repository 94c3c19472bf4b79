//! On WebAssembly, `Path` follows POSIX whatever the machine. A Windows path is therefore held with `/`, as in
//! `C:/site/policy.toml`, which Windows takes too. These functions know that such a path is absolute.

use std::path::{Path, PathBuf};

use super::is_windows;

/// A path that a user wrote. Those on the command line have been through this.
pub(crate) fn from_text(text: &str) -> PathBuf {
    if cfg!(not(windows)) && is_windows() { text.replace('\\', "/").into() } else { text.into() }
}

/// Whether it starts from a root or a drive, and so from no folder that it is joined to.
pub(crate) fn is_absolute(path: &Path) -> bool {
    let has_drive =
        matches!(path.as_os_str().as_encoded_bytes(), [letter, b':', ..] if letter.is_ascii_alphabetic());
    path.has_root() || (has_drive && is_windows())
}

pub(crate) fn join(folder: &Path, path: &Path) -> PathBuf {
    if is_absolute(path) { path.to_owned() } else { folder.join(path) }
}

/// An absolute path and each folder above it, as far as its drive or network share.
pub(crate) fn ancestors(path: &Path) -> impl Iterator<Item = &Path> {
    // The root, the server and the share.
    let fewest = if cfg!(not(windows)) && is_windows() && path.has_root() { 3 } else { 1 };
    path.ancestors().take_while(move |above| above.components().count() >= fewest)
}

/// The way from one absolute path to another, with `/`. On another drive, that is the whole path.
pub(crate) fn relative(from: &Path, to: &Path) -> String {
    let Some((up, shared)) = ancestors(from).enumerate().find(|(_, above)| to.starts_with(above)) else {
        return to.display().to_string();
    };
    let down = to.iter().skip(shared.iter().count()).map(|part| part.to_string_lossy());
    std::iter::repeat_n("..".into(), up).chain(down).collect::<Vec<_>>().join("/")
}
