//! A folder that has edgegate's npm package installed.

use std::path::{Path, PathBuf};

/// Where Node finds the package from `folder`, which is absolute.
pub(crate) fn installed_package(folder: &Path) -> Option<PathBuf> {
    // The ancestors of `../other` would include the current folder.
    let folder = folder.canonicalize().ok()?;
    folder.ancestors().map(|above| above.join("node_modules/edgegate")).find(|package| package.is_dir())
}

/// The package is in no registry, where its name could be somebody else's.
pub(crate) const HOW_TO_INSTALL: &str = "npm install --save-dev TARBALL_OR_GIT_URL";
