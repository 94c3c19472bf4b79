//! The workflow of `init --ci github`. It goes to the root of the repository, wherever in that the gate is.

use std::path::{Path, PathBuf};

use super::policies::POLICY;
use super::{filled, quoted};
use crate::host::{fs, path};

const TEMPLATE: &str = include_str!("../../../templates/github.yml");
/// Where the template checks out a pull request's base.
const BASE: &str = ".edgegate-base";

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(super) enum Service {
    Github,
}

pub(super) struct Workflow {
    /// From the gate's folder.
    pub(super) file: String,
    pub(super) path: PathBuf,
    pub(super) text: String,
    name: String,
}

impl Workflow {
    /// `folder` is absolute. Outside a repository, it is taken for the root of a future one.
    pub(super) fn new(folder: &Path, name: &str) -> Result<Self, String> {
        let root = path::ancestors(folder).find(|above| fs::is_taken(&above.join(".git"))).unwrap_or(folder);
        let in_repository = |place: &Path| path::relative(root, place);
        // Filters and expressions give most other characters a meaning.
        let is_plain = |c: char| c.is_alphanumeric() || " -_./@".contains(c);
        if let Some(odd) = in_repository(folder).chars().find(|c| !is_plain(*c)) {
            return Err(format!("a workflow cannot name a folder with `{odd}` in its path"));
        }
        let mut upwards = folder.ancestors().take_while(|above| above.starts_with(root));
        let packages = upwards.find(|above| fs::is_file(&above.join("package-lock.json"))).unwrap_or(folder);

        let path = root.join(format!(".github/workflows/{name}.yml"));
        let policy = in_repository(&folder.join(POLICY));
        let base_policy = format!("{BASE}/{policy}");
        let as_folder = |place| quoted(&format!("./{}", in_repository(place)));
        let fields = [
            ("{name}", quoted(name)),
            ("{policy}", quoted(&policy)),
            ("{cases}", quoted(&policy.replace(POLICY, "policy.test.toml"))),
            ("{workflow}", quoted(&in_repository(&path))),
            ("{folder}", as_folder(folder)),
            ("{packages}", as_folder(packages)),
            ("{base_policy}", format!("'{base_policy}'")),
            ("{base_policy_from_folder}", quoted(&path::relative(folder, &root.join(&base_policy)))),
        ];
        let (file, text) = (path::relative(folder, &path), filled(TEMPLATE, &fields));
        Ok(Self { file, path, text, name: name.to_owned() })
    }

    pub(super) fn advice(&self) -> String {
        format!(
            "For the workflow to publish, deploy the gate once. Then, in the repository's settings, make the environment\n\
             `{}`, limit it to the default branch, and give it:\n  \
             the variable EDGEGATE_URL: the gate's address\n  \
             the secret EDGEGATE_TOKEN: an API key (`npx edgegate key create`) with a role that holds [admin] policy\n\
             It runs `npm ci`, so commit package-lock.json, and edgegate's tarball if you installed from one.",
            self.name
        )
    }
}
