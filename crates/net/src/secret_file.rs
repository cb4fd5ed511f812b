//! Versioned JSON files that only their owner can read.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use dezent_base::file::{self, ReadError, Readers};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const FORMAT_VERSION: u32 = 1;
const MAX_BYTES: u64 = 256 << 20;
/// Enough for the credentials and the settings of all but a large gateway.
const TRIAL_BYTES: usize = 16 << 10;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SecretFileError {
    #[error("cannot {verb} {}: {cause}", path.display())]
    Io { verb: &'static str, path: PathBuf, cause: io::Error },
    /// The parser's own message could quote a key.
    #[error("{} is damaged near line {line}; restore it from a backup", path.display())]
    Damaged { path: PathBuf, line: usize },
    #[error("{} has format version {version}, which this build cannot read; upgrade dezent", path.display())]
    NewerFormat { path: PathBuf, version: u32 },
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    content: T,
}

#[derive(Deserialize)]
struct Version {
    version: u32,
}

pub fn read_secret_file<T: DeserializeOwned>(path: &Path) -> Result<T, SecretFileError> {
    read_secret_file_up_to(path, FORMAT_VERSION)
}

/// For a file whose later versions, up to the `newest`, have only added keys.
pub fn read_secret_file_up_to<T: DeserializeOwned>(
    path: &Path,
    newest: u32,
) -> Result<T, SecretFileError> {
    let bytes = file::read_bytes(path, MAX_BYTES)
        .map_err(|ReadError { path, cause }| SecretFileError::Io { verb: "read", path, cause })?;
    let damaged = |error: serde_json::Error| SecretFileError::Damaged {
        path: path.into(),
        line: error.line(),
    };
    match serde_json::from_slice(&bytes).map_err(damaged)? {
        Version { version } if (FORMAT_VERSION..=newest).contains(&version) => {
            serde_json::from_slice(&bytes).map_err(damaged)
        }
        Version { version } => Err(SecretFileError::NewerFormat { path: path.into(), version }),
    }
}

pub fn write_secret_file(path: &Path, content: &impl Serialize) -> Result<(), SecretFileError> {
    write_secret_file_as(path, FORMAT_VERSION, content)
}

pub fn write_secret_file_as(
    path: &Path,
    version: u32,
    content: &impl Serialize,
) -> Result<(), SecretFileError> {
    let json = serde_json::to_vec_pretty(&Versioned { version, content });
    write_private(path, &json.map_err(|cause| cannot_write(path, cause.into()))?)
}

/// For a file that is written often and that nobody edits. Indentation would be most of it.
pub fn write_compact_secret_file(
    path: &Path,
    content: &impl Serialize,
) -> Result<(), SecretFileError> {
    let json = serde_json::to_vec(&Versioned { version: FORMAT_VERSION, content });
    write_private(path, &json.map_err(|cause| cannot_write(path, cause.into()))?)
}

/// With mode 0600 from the first byte on. A crash leaves the old content or the new.
pub fn write_private(path: &Path, bytes: &[u8]) -> Result<(), SecretFileError> {
    let write = || {
        file::check_length(bytes.len() as u64, MAX_BYTES)?;
        make_folder_of(path)?;
        file::replace(path, Readers::Owner, |mut file| file.write_all(bytes))
    };
    write().map_err(|cause| cannot_write(path, cause))
}

/// Finds out before a token is used up.
pub(crate) fn check_writable(path: &Path) -> Result<(), SecretFileError> {
    if fs::metadata(path).is_ok_and(|found| found.is_dir()) {
        return Err(cannot_write(path, io::ErrorKind::IsADirectory.into()));
    }
    // A full disk still takes an empty file.
    let trial = || {
        make_folder_of(path)?;
        tempfile::tempfile_in(file::folder_of(path))?.write_all(&[b' '; TRIAL_BYTES])
    };
    trial().map_err(|cause| cannot_write(path, cause))
}

fn make_folder_of(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(file::folder_of(path))
}

fn cannot_write(path: &Path, cause: io::Error) -> SecretFileError {
    SecretFileError::Io { verb: "write", path: path.into(), cause }
}
