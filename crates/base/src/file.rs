//! Reading a file within a bound, and replacing one at a stroke.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

const DRAFT_PREFIX: &str = ".tmp";
const DRAFT_SUFFIX: &str = ".draft";

#[derive(Debug, thiserror::Error)]
#[error("{}: cannot read the file: {cause}", path.display())]
pub struct ReadError {
    pub path: PathBuf,
    pub cause: io::Error,
}

/// A file that is longer than `max_bytes` is refused, and no more is read than that takes.
pub fn read_bytes(path: &Path, max_bytes: u64) -> Result<Vec<u8>, ReadError> {
    let read = || {
        let (file, mut bytes) = (File::open(path)?, Vec::new());
        check_length(file.metadata()?.len(), max_bytes)?;
        // A pipe has no length, and a file may grow.
        let length = file.take(max_bytes.saturating_add(1)).read_to_end(&mut bytes)?;
        check_length(length as u64, max_bytes).map(|()| bytes)
    };
    read().map_err(|cause| ReadError { path: path.into(), cause })
}

/// Reads UTF-8, without the byte order mark that Windows editors put in front.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String, ReadError> {
    match String::from_utf8(read_bytes(path, max_bytes)?) {
        Ok(text) if !text.contains('\0') => Ok(text.trim_start_matches('\u{feff}').to_owned()),
        _ => {
            let cause = "it is not UTF-8 text; save it as UTF-8";
            Err(ReadError {
                path: path.into(),
                cause: io::Error::new(ErrorKind::InvalidData, cause),
            })
        }
    }
}

/// Fails in words that name the limit.
pub fn check_length(bytes: u64, max_bytes: u64) -> io::Result<()> {
    let limit = match max_bytes >> 20 {
        _ if bytes <= max_bytes => return Ok(()),
        0 => format!("{max_bytes} bytes"),
        mebibytes => format!("{mebibytes} MiB"),
    };
    Err(io::Error::new(ErrorKind::FileTooLarge, format!("it is larger than {limit}, the limit")))
}

/// Who may read a new file.
#[derive(Debug, Clone, Copy)]
pub enum Readers {
    Owner = 0o600,
    /// Those whom the umask allows, as for any file.
    Usual = 0o666,
}

/// Writes a whole file so that a crash leaves the old content or the new, never a mix.
pub fn replace(
    path: &Path,
    readers: Readers,
    fill: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    let draft = tempfile::Builder::new()
        .prefix(DRAFT_PREFIX)
        .suffix(DRAFT_SUFFIX)
        .permissions(Permissions::from_mode(readers as u32))
        .tempfile_in(folder_of(path))?;
    fill(draft.as_file())?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    sync_folder_of(path)
}

/// Removes what crashes in [`replace`] have left in a folder that nobody else writes to.
pub fn remove_drafts(folder: &Path) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if name.starts_with(DRAFT_PREFIX) && name.ends_with(DRAFT_SUFFIX) && path.is_file() {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}

/// Makes it durable that `path` exists.
pub fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(folder_of(path))?.sync_all()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn text_of(bytes: &[u8]) -> Result<String, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(file.path(), bytes).unwrap();
        read_text(file.path(), 8).map_err(|error| error.cause.to_string())
    }

    #[test]
    fn text_is_utf_8_within_its_bound() {
        assert_eq!(text_of("\u{feff}Jörg".as_bytes()).unwrap(), "Jörg");
        for other in [b"J\xf6rg", b"a\0b\0", b"\xff\xfea\0"] {
            assert_eq!(text_of(other).unwrap_err(), "it is not UTF-8 text; save it as UTF-8");
        }
        assert_eq!(text_of(b"123456789").unwrap_err(), "it is larger than 8 bytes, the limit");
        let endless = read_bytes(Path::new("/dev/zero"), 1 << 20).unwrap_err();
        assert_eq!(endless.cause.kind(), ErrorKind::FileTooLarge);
    }

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("key");
        fs::write(folder.path().join(".tmpAb12Cd.draft"), "half").unwrap();
        fs::write(folder.path().join("letter.draft"), "somebody's own").unwrap();
        remove_drafts(folder.path()).unwrap();
        fs::remove_file(folder.path().join("letter.draft")).unwrap();
        replace(&path, Readers::Owner, |mut file| file.write_all(b"old")).unwrap();
        let fail = |mut file: &File| file.write_all(b"new").and(Err(ErrorKind::StorageFull.into()));
        replace(&path, Readers::Owner, fail).unwrap_err();
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
