//! The policy that a new project starts from, with its tests.

use std::collections::BTreeMap;
use std::path::Path;

use super::first_cases::first_cases;
use super::{Answers, NewFile, filled, quoted};
use crate::failure::Failure;
use crate::policy::file::{PolicyFile, SourceFile};
use crate::policy::openapi::description::Description;
use crate::policy::openapi::import::import;

pub(super) const POLICY: &str = "policy.toml";
const TESTS: &str = "policy.test.toml";

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(super) enum Template {
    Starter,
    WholeApp,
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

pub(super) fn from_template(answers: &Answers) -> Result<Vec<NewFile>, Failure> {
    let (name, files) = match answers.template() {
        Template::WholeApp => return Ok(whole_app(answers)),
        _ if answers.has_members() => {
            return Err("--admin and --domain give the roles of `--template whole-app`; in another policy, \
                        list people under [members]"
                .to_owned()
                .into());
        }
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
    // A sample's own login page would take the place of the gate's sign-in.
    let is_kept = |line: &&str| !(answers.sign_in && line.starts_with("login_url ="));
    let adapted = |text: &str| moved(text).split_inclusive('\n').filter(is_kept).collect();
    Ok(files.into_iter().map(|(file, text)| (file, adapted(text))).collect())
}

fn whole_app(answers: &Answers) -> Vec<NewFile> {
    let admins = answers.admin.iter().map(|address| (address.clone(), "admin"));
    let domains = answers.domain.iter().map(|domain| (format!("*@{domain}"), "member"));
    let members: BTreeMap<String, &str> = admins.chain(domains).collect();
    let mut lines: Vec<_> =
        members.iter().map(|(who, role)| format!("{} = \"{role}\"", quoted(who))).collect();
    lines.extend(answers.admin.is_empty().then(|| r#"# "ann@example.com" = "admin""#.into()));
    lines.extend(answers.domain.is_empty().then(|| r#"# "*@example.com" = "member""#.into()));
    let policy =
        filled(include_str!("../../../templates/whole-app.toml"), &[("{members}", lines.join("\n"))]);
    vec![(POLICY, policy), (TESTS, include_str!("../../../templates/whole-app.test.toml").into())]
}

pub(super) fn from_openapi(spec: &Path) -> Result<Vec<NewFile>, Failure> {
    let text = import(&Description::read(spec, None)?).policy;
    with_first_cases(SourceFile { name: "the imported policy".into(), text })
}

/// A template's tests would fail against the policy that the folder already has. One with errors gets none.
pub(super) fn from_existing(path: &Path) -> Vec<NewFile> {
    SourceFile::read(path).and_then(with_first_cases).unwrap_or_else(|_| vec![(POLICY, String::new())])
}

fn with_first_cases(file: SourceFile) -> Result<Vec<NewFile>, Failure> {
    let policy = PolicyFile::from_file(file)?;
    let cases = first_cases(&policy.table);
    Ok(vec![(POLICY, policy.file.text), (TESTS, cases)])
}
