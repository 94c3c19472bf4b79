//! Where logins are kept: one file for each gate, which only the user can read.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};

use crate::failure::Failure;
use crate::host::{self, fs};
use crate::{clock, files};

const MAX_BYTES: usize = 256 << 10;
/// Longer than the one request that a command makes while it holds the lock.
const LOCK_SECONDS: u64 = 70;
const LOCK_POLL: Duration = Duration::from_millis(50);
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

/// A file that stays until this is dropped. Node cannot take a lock of the system's.
pub(super) struct Lock(PathBuf);

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

fn folder() -> Option<PathBuf> {
    Some(host::config_folder()?.join("edgegate").join("logins"))
}

/// The addresses of the gates that there is a login for, sorted.
pub(crate) fn gates() -> Vec<String> {
    let entries = folder().and_then(|folder| fs::list(&folder).ok()).into_iter().flatten();
    let address =
        |name: &str| Some(percent_decode_str(name.strip_suffix(".json")?).decode_utf8().ok()?.into());
    let mut gates: Vec<String> = entries.filter_map(|entry| address(entry.to_str()?)).collect();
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
        fs::exists(&self.path)
    }

    /// Waits until no other command holds it. One that was interrupted has left it behind, and loses it in time.
    pub(super) fn lock(&self) -> Result<Lock, Failure> {
        fs::create_private_dir(&self.folder).map_err(|error| self.failed(&error))?;
        let (path, first_seen) = (self.path.with_extension("lock"), clock::now());
        loop {
            match fs::create_private(&path, &clock::now().to_string()) {
                Ok(()) => return Ok(Lock(path)),
                Err(error) if error.kind() == ErrorKind::AlreadyExists => host::sleep(LOCK_POLL),
                Err(error) => return Err(self.failed(&error)),
            }
            let taken = files::read_text(&path, MAX_BYTES).ok().and_then(|text| text.parse().ok());
            if clock::now().abs_diff(taken.unwrap_or(first_seen)) > LOCK_SECONDS {
                fs::remove_file(&path).map_err(|error| self.failed(&error))?;
            }
        }
    }

    pub(super) fn read(&self) -> Result<Tokens, Failure> {
        // The parser's message could quote a token.
        let damaged = |_| format!("{} is damaged; run `edgegate login` again", self.path.display()).into();
        serde_json::from_str(&files::read_text(&self.path, MAX_BYTES)?).map_err(damaged)
    }

    pub(super) fn write(&self, tokens: &Tokens) -> Result<(), Failure> {
        let text = serde_json::to_string(tokens).map_err(|error| error.to_string())?;
        fs::replace_private(&self.path, &text).map_err(|error| self.failed(&error))
    }

    pub(super) fn remove(&self) -> Result<(), Failure> {
        fs::remove_file(&self.path).map_err(|error| self.failed(&error))
    }

    fn failed(&self, cause: &std::io::Error) -> Failure {
        format!("cannot change {}: {cause}", self.path.display()).into()
    }
}
