//! The one place where files are read and written.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use edgegate_policy::text;

use crate::failure::Failure;

/// Reads a file, or standard input for `-`, as UTF-8 text with plain line ends.
pub(crate) fn read_text(path: &Path, limit: usize) -> Result<String, Failure> {
    let failed = |cause: &dyn std::fmt::Display| format!("cannot read {}: {cause}", path.display());
    let input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).map_err(|error| failed(&error))?)
    };
    // UTF-16 with CRLF takes up to four times the room of the same clean text.
    let raw_limit = limit * 4 + 2;
    let too_large = || failed(&format!("it is larger than the limit of {}", size(limit)));
    let mut bytes = Vec::new();
    input.take(raw_limit as u64 + 1).read_to_end(&mut bytes).map_err(|error| failed(&error))?;
    if bytes.len() > raw_limit {
        return Err(too_large().into());
    }
    let text =
        text::decode(&bytes).map_err(|error| failed(&error))?.replace("\r\n", "\n").replace('\r', "\n");
    if text.len() > limit { Err(too_large().into()) } else { Ok(text) }
}

fn size(bytes: usize) -> String {
    if bytes >= 1 << 20 { format!("{} MiB", bytes >> 20) } else { format!("{} KiB", bytes >> 10) }
}

/// Writes to a file, or with none to standard output.
pub(crate) fn write_output(path: Option<&Path>, text: &str) -> Result<(), Failure> {
    match path.filter(|path| *path != Path::new("-")) {
        Some(path) => replace(path, text),
        None => match io::stdout().lock().write_all(text.as_bytes()) {
            // `edgegate … | head` is not a failure.
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot print: {error}").into())
            }
            _ => Ok(()),
        },
    }
}

/// The file has its old content or all of the new, whenever the command is interrupted.
pub(crate) fn replace(path: &Path, text: &str) -> Result<(), Failure> {
    let write = || {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return fs::write(path, text);
        }
        // Through a symbolic link, not over it.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut draft =
            tempfile::Builder::new().prefix(".edgegate-").make_in(folder, |name| File::create_new(name))?;
        if let Some(metadata) = existing {
            draft.as_file().set_permissions(metadata.permissions())?;
        }
        draft.write_all(text.as_bytes())?;
        draft.as_file().sync_all()?;
        draft.persist(&path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

/// A new file that only its owner can read.
pub(crate) fn create_private(path: &Path, text: &str) -> Result<(), Failure> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let written =
        options.write(true).create_new(true).open(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}
