//! The directory that holds all of a process's state, and the lock that keeps others off it.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, lchown};
use std::path::{Path, PathBuf};
use std::time::Duration;

use dezent_base::file::{self, Readers};

use crate::{JournalError, Result};

/// A file of this name says that the directory is a backup, which may lack cleared periods.
const RESTORED_MARK: &str = "RESTORED";
/// [`StateDir::is_in_use`] holds the lock for less than this.
const GLANCE: Duration = Duration::from_millis(50);

/// A state directory that this process alone may write to, until the value is dropped.
#[derive(Debug)]
pub struct StateDir {
    pub(crate) path: PathBuf,
    lock: File,
}

impl Drop for StateDir {
    fn drop(&mut self) {
        // Closing is not enough while another thread starts a program, which shares the file until
        // it runs. If this fails, closing still frees the lock a moment later.
        self.lock.unlock().ok();
    }
}

impl StateDir {
    /// Creates the directory if need be, and locks it.
    pub fn lock(path: &Path) -> Result<Self> {
        create_private_dir(path).map_err(JournalError::io("create the state directory", path))?;
        let lock_path = path.join("lock");
        let lock = File::create(&lock_path).map_err(JournalError::io("create", &lock_path))?;
        Self::hand_over(&lock_path);
        let locked = lock.try_lock().or_else(|_| {
            std::thread::sleep(GLANCE);
            lock.try_lock()
        });
        match locked {
            Ok(()) => Ok(Self { path: path.to_owned(), lock }),
            Err(TryLockError::WouldBlock) => Err(JournalError::Locked(path.to_owned())),
            Err(TryLockError::Error(cause)) => Err(JournalError::io("lock", &lock_path)(cause)),
        }
    }

    /// Whether some process has locked the directory at `path`.
    pub fn is_in_use(path: &Path) -> bool {
        let lock = File::open(path.join("lock"));
        lock.is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
    }

    /// Gives a file to its folder's owner, so that a command run as root locks no server out.
    pub fn hand_over(file: &Path) {
        if let Some(folder) = file.parent().and_then(|folder| folder.metadata().ok()) {
            // Only root can, and only root needs to.
            let _ = lchown(file, Some(folder.uid()), None);
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_restored(&self) -> bool {
        Self::is_backup(&self.path)
    }

    /// [`Self::is_restored`], without the lock.
    pub fn is_backup(path: &Path) -> bool {
        Self::mark_in(path).exists()
    }

    /// The file that marks the directory at `path` as a backup.
    pub fn mark_in(path: &Path) -> PathBuf {
        path.join(RESTORED_MARK)
    }

    /// Marks a copy as a backup.
    pub fn mark_as_backup(&self) -> Result<()> {
        let mark = Self::mark_in(&self.path);
        replace_file(&mark, b"This directory is a backup. Its journal may lack periods.\n")
    }
}

/// Load data shows what people do at home, so only the owner may enter.
pub(crate) fn create_private_dir(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        return Ok(());
    }
    fs::DirBuilder::new().mode(0o700).recursive(true).create(path)?;
    file::sync_folder_of(path)
}

pub(crate) fn replace_file(path: &Path, content: &[u8]) -> Result<()> {
    file::replace(path, Readers::Usual, |mut file| file.write_all(content))
        .map_err(JournalError::io("write", path))
}
