//! Telling a state directory from a copy of it, by a file that holds its own time of birth.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::time::SystemTime;

use dezent_base::file::{self, Readers};
use serde::{Deserialize, Serialize};

use crate::{JournalError, Result};

const FILE_NAME: &str = "birth.json";
const FORMAT_VERSION: u32 = 1;
const MAX_BYTES: u64 = 1_024;

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Birth {
    version: u32,
    /// None where the file system does not keep it.
    created: Option<SystemTime>,
}

impl Birth {
    fn of(file: &File) -> io::Result<Self> {
        Ok(Self { version: FORMAT_VERSION, created: file.metadata()?.created().ok() })
    }
}

/// A file that cannot be read counts as a copy's, which is the side that promises less.
pub(crate) fn is_copied(state_dir: &Path) -> bool {
    let file = match File::open(state_dir.join(FILE_NAME)) {
        Ok(file) => file,
        Err(cause) => return cause.kind() != io::ErrorKind::NotFound,
    };
    let noted = serde_json::from_reader(BufReader::new((&file).take(MAX_BYTES)));
    Birth::of(&file).ok().zip(noted.ok()).is_none_or(|(birth, noted)| birth != noted)
}

pub(crate) fn note(state_dir: &Path) -> Result<()> {
    let path = state_dir.join(FILE_NAME);
    file::replace(&path, Readers::Usual, |mut file| {
        file.write_all(&serde_json::to_vec(&Birth::of(file)?)?)
    })
    .map_err(JournalError::io("write", &path))
}
