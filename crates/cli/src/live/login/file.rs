//! Where logins are kept: one file for each gate, which only the user can read.

use std::fs::{self, DirBuilder, File};
use std::io::Write;
use std::path::PathBuf;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::files;

const MAX_BYTES: usize = 256 << 10;
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-');

#[derive(Deserialize, Serialize)]
pub(super) struct Tokens {
    pub(super) access_token: String,
    pub(super) refresh_token: Option<String>,
    /// In seconds since 1970.
    pub(super) expires_at: i64,
}

pub(super) struct LoginFile {
    folder: PathBuf,
    path: PathBuf,
}

fn folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let of_user =
        if cfg!(windows) { variable("APPDATA") } else { variable("HOME").map(|it| it.join(".config")) };
    Some(variable("XDG_CONFIG_HOME").or(of_user)?.join("edgegate").join("logins"))
}

/// The addresses of the gates that there is a login for, sorted.
pub(crate) fn gates() -> Vec<String> {
    let entries = folder().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten().flatten();
    let address =
        |name: &str| Some(percent_decode_str(name.strip_suffix(".json")?).decode_utf8().ok()?.into());
    let mut gates: Vec<String> = entries.filter_map(|entry| address(entry.file_name().to_str()?)).collect();
    gates.sort();
    gates
}

impl LoginFile {
    pub(super) fn of(url: &str) -> Result<Self, Failure> {
        let folder =
            folder().ok_or_else(|| "a login needs a folder: set HOME or XDG_CONFIG_HOME".to_owned())?;
        Ok(Self { path: folder.join(format!("{}.json", utf8_percent_encode(url, ESCAPED))), folder })
    }

    pub(super) fn exists(&self) -> bool {
        self.path.exists()
    }

    /// Waits until no other command holds it. It is held until the result is dropped.
    pub(super) fn lock(&self) -> Result<File, Failure> {
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(&self.folder).map_err(|error| self.failed(&error))?;
        let file = File::create(self.folder.join(".lock")).map_err(|error| self.failed(&error))?;
        match file.lock() {
            Err(error) if error.kind() != std::io::ErrorKind::Unsupported => Err(self.failed(&error)),
            _ => Ok(file),
        }
    }

    pub(super) fn read(&self) -> Result<Tokens, Failure> {
        // The parser's message could quote a token.
        let damaged = |_| format!("{} is damaged; run `edgegate login` again", self.path.display()).into();
        serde_json::from_str(&files::read_text(&self.path, MAX_BYTES)?).map_err(damaged)
    }

    /// A temporary file is private from the start, and takes the old one's place whole.
    pub(super) fn write(&self, tokens: &Tokens) -> Result<(), Failure> {
        let write = || {
            let mut draft = tempfile::NamedTempFile::new_in(&self.folder)?;
            draft.write_all(&serde_json::to_vec(tokens)?)?;
            draft.as_file().sync_all()?;
            draft.persist(&self.path).map(drop).map_err(|error| error.error)
        };
        write().map_err(|error| self.failed(&error))
    }

    pub(super) fn remove(&self) -> Result<(), Failure> {
        fs::remove_file(&self.path).map_err(|error| self.failed(&error))
    }

    fn failed(&self, cause: &std::io::Error) -> Failure {
        format!("cannot change {}: {cause}", self.path.display()).into()
    }
}
