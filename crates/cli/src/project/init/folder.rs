//! Writes a new project into a folder. All that can be refused is refused before the first file is written.

use std::io;
use std::path::{Path, PathBuf};

use super::manifest::{self, Manifest};
use super::policies::{self, POLICY};
use super::worker::{self, LOCAL_SECRETS};
use super::workflow::Workflow;
use super::{Answers, NewFile, advice};
use crate::failure::Failure;
use crate::files;
use crate::host::{fs, path};
use crate::project::lookup::CONFIGURATIONS;

const MANIFEST: &str = "package.json";

pub(crate) struct Folder {
    /// As the user gave it.
    pub(super) dir: PathBuf,
    pub(super) absolute: PathBuf,
    /// The Worker's.
    name: String,
    pub(super) manifest: Manifest,
    /// The wrangler configurations that were there before.
    pub(super) configurations: Vec<&'static str>,
}

impl Folder {
    pub(crate) fn open(dir: PathBuf, name: Option<String>) -> Result<Self, Failure> {
        let absolute = resolved(&dir)?;
        let name = name.unwrap_or_else(|| worker::name_after(&absolute));
        let path = dir.join(MANIFEST);
        let text = if fs::is_taken(&path) { read_unchanged(&path) } else { Ok(manifest::blank(&name)) };
        let edited = text.map_err(|error| error.to_string()).and_then(|text| manifest::with_scripts(&text));
        let manifest =
            edited.map_err(|cause| format!("cannot add scripts to {}: {cause}", path.display()))?;
        let configurations =
            CONFIGURATIONS.into_iter().filter(|file| fs::is_taken(&dir.join(file))).collect();
        Ok(Self { dir, absolute, name, manifest, configurations })
    }

    /// Whether the answers will be written down.
    pub(crate) fn is_new(&self) -> bool {
        !self.configurations.contains(&worker::CONFIGURATION)
    }

    pub(crate) fn has_policy(&self) -> bool {
        fs::is_taken(&self.dir.join(POLICY))
    }

    /// Empty for a file that cannot be read.
    pub(super) fn read(&self, file: &str) -> String {
        read_unchanged(&self.dir.join(file)).unwrap_or_default()
    }

    /// Gives what it did, and what to do next.
    pub(crate) fn fill(&self, answers: &Answers) -> Result<String, Failure> {
        if answers.service.as_ref() == Some(&self.name) {
            return Err(
                format!("the gate would replace the Worker `{}`: give it another --name", self.name).into()
            );
        }
        let mut new_files = self.policy_files(answers)?;
        let assets = answers.assets.as_deref().map(|assets| self.path_to_assets(assets)).transpose()?;
        new_files.extend(worker::files(&self.name, answers, assets.as_deref()));
        if answers.sign_in && self.is_new() {
            new_files.push(worker::local_secrets());
        }
        let workflow = answers.ci.map(|_| Workflow::new(&self.absolute, &self.name)).transpose()?;

        make_folder(&self.dir)?;
        let mut lines = new_files.iter().map(|file| self.write(file)).collect::<Result<Vec<_>, _>>()?;
        lines.push(self.write_manifest()?);
        lines.extend(workflow.as_ref().map(write_workflow).transpose()?);
        let paragraphs = [lines.join("\n")]
            .into_iter()
            .chain(workflow.as_ref().map(Workflow::advice))
            .chain(advice::paragraphs(self, answers));
        Ok(paragraphs.collect::<Vec<_>>().join("\n\n") + "\n")
    }

    fn policy_files(&self, answers: &Answers) -> Result<Vec<NewFile>, Failure> {
        if !self.has_policy() {
            return answers
                .openapi
                .as_deref()
                .map_or_else(|| policies::from_template(answers), policies::from_openapi);
        }
        if answers.has_members() && self.is_new() {
            return Err(
                format!("{POLICY} exists and is never overwritten: list people under its [members]").into()
            );
        }
        Ok(policies::from_existing(&self.dir.join(POLICY)))
    }

    /// From this folder, as wrangler reads it.
    fn path_to_assets(&self, assets: &Path) -> Result<String, Failure> {
        let served = resolved(assets)?;
        if self.absolute.starts_with(&served) {
            let cause = "would serve the gate's own files too, with its policy and secrets";
            return Err(
                format!("--assets {} {cause}: give the site a folder of its own", assets.display()).into()
            );
        }
        Ok(path::relative(&self.absolute, &served))
    }

    fn write(&self, (file, text): &NewFile) -> Result<String, Failure> {
        let path = self.dir.join(file);
        match *file {
            _ if fs::is_taken(&path) => return Ok(format!("kept  {file}")),
            LOCAL_SECRETS => files::create_private(&path, text)?,
            _ => files::replace(&path, text)?,
        }
        Ok(format!("wrote {file}"))
    }

    fn write_manifest(&self) -> Result<String, Failure> {
        let (path, Manifest { text, changed, .. }) = (self.dir.join(MANIFEST), &self.manifest);
        if changed.is_empty() {
            return Ok(format!("kept  {MANIFEST}"));
        }
        let existed = fs::is_taken(&path);
        files::replace(&path, text)?;
        Ok(if existed {
            format!("set scripts in {MANIFEST}: {}", changed.join(", "))
        } else {
            format!("wrote {MANIFEST}")
        })
    }
}

fn write_workflow(Workflow { file, path, text, .. }: &Workflow) -> Result<String, Failure> {
    if fs::is_taken(path) {
        return Ok(format!("kept  {file}"));
    }
    make_folder(&path.with_file_name(""))?;
    files::replace(path, text)?;
    Ok(format!("wrote {file}"))
}

fn make_folder(folder: &Path) -> Result<(), String> {
    fs::create_dir_all(folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))
}

/// With any byte-order mark and its own line ends, since it is written back.
fn read_unchanged(path: &Path) -> io::Result<String> {
    String::from_utf8(fs::read(path, u64::MAX)?).map_err(|_| io::Error::other("it is not UTF-8 text"))
}

/// An absolute path with no `..`, also for a folder that is not there yet.
fn resolved(path: &Path) -> Result<PathBuf, String> {
    let absolute = fs::canonicalize(path).or_else(|_| fs::absolute(path));
    absolute.map_err(|error| format!("cannot use the folder {}: {error}", path.display()))
}
