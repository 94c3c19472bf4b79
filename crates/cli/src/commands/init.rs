//! `edgegate init`.

use std::fs;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::failure::{Failure, Outcome, printable};
use crate::files;
use crate::project::init::answers::{Answers, worker_name};
use crate::project::init::manifest::{self, Manifest, SCRIPTS};
use crate::project::init::policies::{self, POLICY, Template};
use crate::project::init::{NewFile, worker};
use crate::project::package;

const MANIFEST: &str = "package.json";
/// In the order in which wrangler looks for them.
const CONFIGURATIONS: [&str; 3] = ["wrangler.json", "wrangler.jsonc", "wrangler.toml"];

/// Start a gate in a folder: a policy, its tests, wrangler.toml, an entry module and npm scripts
#[derive(clap::Args)]
#[command(after_help = "No file is overwritten; an existing package.json gains the scripts that it lacks.
On a terminal it asks for what the flags leave out. What is still unknown becomes a placeholder,
and the deployed gate answers 503 until it is replaced.

Examples:
  edgegate init
  edgegate init gate --origin https://app.example.com --provider auth0 \\
    --issuer https://acme.auth0.com/ --audience https://api.example.com
  edgegate init --service my-worker --template supply-chain
  edgegate init --openapi openapi.yaml")]
pub(crate) struct Args {
    /// The folder, which is made if need be
    #[arg(default_value = ".")]
    dir: PathBuf,
    #[command(flatten)]
    answers: Answers,
    /// The gate's name as a Worker [default: the folder's name and -gate]
    #[arg(long, value_parser = worker_name)]
    name: Option<String>,
    /// The policy to start from
    #[arg(long, value_name = "NAME", value_enum, default_value_t)]
    template: Template,
    /// Start from an OpenAPI description instead
    #[arg(long, value_name = "FILE", conflicts_with = "template")]
    openapi: Option<PathBuf>,
}

impl Args {
    /// All that can be refused is refused before the first file is written.
    pub(crate) fn run(mut self) -> Outcome {
        let folder = fs::canonicalize(&self.dir)
            .or_else(|_| std::path::absolute(&self.dir))
            .map_err(|error| format!("cannot use the folder {}: {error}", self.dir.display()))?;
        let name = self.name.take().unwrap_or_else(|| worker::name_after(&folder));
        let mut new_files = self.policy_files()?;
        let manifest = self.manifest(&name)?;
        let configuration = CONFIGURATIONS.into_iter().find(|file| self.has(file));
        if configuration.is_none() && io::stdin().is_terminal() && io::stderr().is_terminal() {
            let asked = self.answers.ask(&mut io::stdin().lock(), &mut io::stderr());
            asked.map_err(|error| format!("cannot read the answer: {error}"))?;
        }
        if self.answers.service.as_ref() == Some(&name) {
            return Err(format!("the gate would replace the Worker `{name}`: give it another --name").into());
        }
        new_files.extend(worker::files(&name, &self.answers));

        fs::create_dir_all(&self.dir)
            .map_err(|error| format!("cannot make {}: {error}", self.dir.display()))?;
        let mut report = self.write(&new_files, &manifest)?;
        report.extend(self.warnings(configuration));
        report.extend(self.next_steps(&folder, &manifest));
        files::write_output(None, &printable(&(report.join("\n") + "\n")))?;
        Ok(ExitCode::SUCCESS)
    }

    /// A link that leads nowhere counts.
    fn has(&self, file: &str) -> bool {
        self.dir.join(file).symlink_metadata().is_ok()
    }

    fn policy_files(&self) -> Result<Vec<NewFile>, Failure> {
        match &self.openapi {
            _ if self.has(POLICY) => Ok(policies::from_existing(&self.dir.join(POLICY))),
            Some(spec) => policies::from_openapi(spec),
            None => Ok(policies::from_template(self.template)),
        }
    }

    fn manifest(&self, name: &str) -> Result<Manifest, Failure> {
        let path = self.dir.join(MANIFEST);
        let text = if self.has(MANIFEST) { fs::read_to_string(&path) } else { Ok(manifest::blank(name)) };
        let edited = text.map_err(|error| error.to_string()).and_then(|text| manifest::with_scripts(&text));
        edited.map_err(|cause| format!("cannot add scripts to {}: {cause}", path.display()).into())
    }

    fn write(&self, new_files: &[NewFile], manifest: &Manifest) -> Result<Vec<String>, Failure> {
        let mut report = Vec::new();
        for (file, text) in new_files {
            let path = self.dir.join(file);
            let verb =
                if self.has(file) { "kept " } else { files::replace(&path, text).map(|()| "wrote")? };
            report.push(format!("{verb} {file}"));
        }
        let existed = self.has(MANIFEST);
        if manifest.added.is_empty() {
            report.push(format!("kept  {MANIFEST}"));
        } else {
            files::replace(&self.dir.join(MANIFEST), &manifest.text)?;
            let added = format!("added scripts to {MANIFEST}: {}", manifest.added.join(", "));
            report.push(if existed { added } else { format!("wrote {MANIFEST}") });
        }
        Ok(report)
    }

    /// `configuration` is the one that was there before.
    fn warnings(&self, configuration: Option<&str>) -> Vec<String> {
        let read = |file: &str| fs::read_to_string(self.dir.join(file)).unwrap_or_default();
        let (mut warnings, missing) = (Vec::new(), self.answers.missing());
        match configuration {
            Some(file) if !read(file).contains("edgegate compile") => warnings.push(format!(
                "warning: {file} is another Worker's, and `wrangler deploy` here ships that one, with no gate.\n\
                 Give the gate a folder of its own: edgegate init gate --service THAT_WORKER"
            )),
            Some(file) => warnings.push(format!("The settings in {file} are as they were.")),
            None if missing.is_empty() => {}
            None => warnings.push(format!(
                "Once deployed, the gate answers 503 until you set these in wrangler.toml: {}.",
                missing.join(", ")
            )),
        }
        let ignored = read(".gitignore");
        let is_listed = |name: &&str| ignored.lines().any(|line| line.trim().trim_matches('/') == *name);
        let unlisted: Vec<&str> = worker::IGNORED.into_iter().filter(|name| !is_listed(name)).collect();
        if !unlisted.is_empty() {
            warnings.push(format!("Add to .gitignore: {}", unlisted.join(" ")));
        }
        warnings.into_iter().map(|warning| format!("\n{warning}")).collect()
    }

    fn next_steps(&self, folder: &Path, manifest: &Manifest) -> Vec<String> {
        let mut steps = vec![match self.dir.to_str() {
            Some(".") => "\nNext:".to_owned(),
            _ => format!("\nNext, in {}:", self.dir.display()),
        }];
        if package::installed_package(folder).is_none() {
            steps.push(format!("  {}   # edgegate's package, which has the Worker", package::HOW_TO_INSTALL));
        }
        steps.extend(SCRIPTS.map(|(name, command)| match manifest.taken.contains(&name) {
            true => format!("  npx {}", command.replace("&& ", "&& npx ")),
            false => format!("  npm run {name}"),
        }));
        steps
    }
}
