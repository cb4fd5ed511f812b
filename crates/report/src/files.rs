//! Writing files, with errors that name them.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    path: PathBuf,
    cause: io::Error,
}

fn at<E: Into<io::Error>>(path: &Path) -> impl Fn(E) -> WriteError {
    move |cause| WriteError { path: path.to_owned(), cause: cause.into() }
}

/// Creates a folder and its parents, unless it is there.
pub fn create_folder(path: &Path) -> Result<(), WriteError> {
    fs::create_dir_all(path).map_err(at(path))
}

pub fn write(path: &Path, content: impl Into<String>) -> Result<(), WriteError> {
    fs::write(path, content.into()).map_err(at(path))
}

pub(crate) fn remove(path: &Path) -> Result<(), WriteError> {
    match fs::remove_file(path) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(at(path)(cause)),
        _ => Ok(()),
    }
}

#[derive(Debug)]
pub struct CsvFile {
    path: PathBuf,
    writer: csv::Writer<File>,
}

impl CsvFile {
    pub fn create(
        path: &Path,
        columns: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<Self, WriteError> {
        let writer = csv::Writer::from_writer(File::create(path).map_err(at(path))?);
        let mut file = Self { path: path.to_owned(), writer };
        file.row(columns)?;
        Ok(file)
    }

    pub fn row(
        &mut self,
        cells: impl IntoIterator<Item = impl AsRef<[u8]>>,
    ) -> Result<(), WriteError> {
        self.writer.write_record(cells).map_err(at(&self.path))
    }

    pub fn finish(mut self) -> Result<(), WriteError> {
        self.writer.flush().map_err(at(&self.path))
    }
}
