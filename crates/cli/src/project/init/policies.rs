//! The policy that a new project starts from, with its tests.

use std::path::Path;

use super::NewFile;
use super::first_cases::first_cases;
use crate::failure::Failure;
use crate::policy::file::{PolicyFile, SourceFile};
use crate::policy::openapi::description::Description;
use crate::policy::openapi::import::import;

pub(crate) const POLICY: &str = "policy.toml";
const TESTS: &str = "policy.test.toml";

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(crate) enum Template {
    #[default]
    Starter,
    AgentPlatform,
    GraphAnalytics,
    WorkplaceModules,
    SupplyChain,
}

macro_rules! sample {
    ($name:literal $(, $extra:literal)?) => {
        ($name, vec![
            (POLICY, include_str!(concat!("../../../../../policy/", $name, ".toml"))),
            (TESTS, include_str!(concat!("../../../../../policy/", $name, ".test.toml"))),
            $((concat!($name, $extra), include_str!(concat!("../../../../../policy/", $name, $extra))),)?
        ])
    };
}

pub(crate) fn from_template(template: Template) -> Vec<NewFile> {
    let (name, files) = match template {
        Template::Starter => sample!("starter"),
        Template::AgentPlatform => sample!("agent-platform"),
        Template::GraphAnalytics => sample!("graph-analytics"),
        Template::WorkplaceModules => sample!("workplace-modules", ".migration.toml"),
        Template::SupplyChain => sample!("supply-chain", ".tenant.json"),
    };
    // Their comments show commands with the paths of edgegate's own repository.
    let moved = |text: &str| {
        text.replace(&format!("policy/{name}.toml"), POLICY)
            .replace(&format!("policy/{name}."), &format!("{name}."))
    };
    files.into_iter().map(|(file, text)| (file, moved(text))).collect()
}

pub(crate) fn from_openapi(spec: &Path) -> Result<Vec<NewFile>, Failure> {
    let text = import(&Description::read(spec, None)?).policy;
    with_first_cases(SourceFile { name: "the imported policy".into(), text })
}

/// A template's tests would fail against the policy that the folder already has. One with errors gets none.
pub(crate) fn from_existing(path: &Path) -> Vec<NewFile> {
    SourceFile::read(path).and_then(with_first_cases).unwrap_or_else(|_| vec![(POLICY, String::new())])
}

fn with_first_cases(file: SourceFile) -> Result<Vec<NewFile>, Failure> {
    let policy = PolicyFile::from_file(file)?;
    let cases = first_cases(&policy.table);
    Ok(vec![(POLICY, policy.file.text), (TESTS, cases)])
}
