//! A folder that has edgegate's npm package installed.

use std::path::{Path, PathBuf};

use crate::host::{fs, path};

/// Where Node finds the package from `folder`, which is absolute.
pub(crate) fn installed_package(folder: &Path) -> Option<PathBuf> {
    // The ancestors of `../other` would include the current folder.
    let folder = fs::canonicalize(folder).ok()?;
    path::ancestors(&folder)
        .map(|above| above.join("node_modules/edgegate"))
        .find(|package| fs::is_dir(package))
}

/// The package is in no registry, where its name could be somebody else's.
pub(crate) const HOW_TO_INSTALL: &str = "npm install --save-dev TARBALL_OR_GIT_URL";
