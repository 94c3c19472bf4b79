//! Which configuration wrangler reads when no `--config` names one.

use std::path::{Path, PathBuf};

use crate::host::{fs, path};

/// Wrangler looks for each in every folder above before it tries the next.
pub(super) const CONFIGURATIONS: [&str; 3] = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];
/// Left by build tools. It sends `wrangler deploy` to a configuration that they made.
const REDIRECT: &str = ".wrangler/deploy/config.json";

/// The file that wrangler would prefer to `config`, when run in that one's folder.
pub(super) fn preferred_to(config: &Path) -> Option<PathBuf> {
    let name = config.file_name()?;
    let rank = CONFIGURATIONS.iter().position(|usual| name == *usual)?;
    let folder = fs::canonicalize(fs::absolute(config).ok()?.parent()?).ok()?;
    let mut rivals = CONFIGURATIONS.into_iter().take(rank).chain([REDIRECT]);
    rivals.find_map(|rival| {
        path::ancestors(&folder).map(|above| above.join(rival)).find(|file| fs::is_file(file))
    })
}
