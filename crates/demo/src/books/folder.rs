//! A state directory that gets its files only when they are complete.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use dezent_ledger::Location;
use tempfile::TempDir;

/// A run that is killed leaves this folder, and nothing beside it.
const DRAFT: &str = "unfinished";

#[derive(Debug)]
pub(super) struct Folder {
    pub(super) path: PathBuf,
    /// Within `path`, so that it is on the same disk. It is removed when it is dropped.
    draft: TempDir,
}

impl Folder {
    pub(super) fn create(path: &Path) -> anyhow::Result<Self> {
        let cannot = || format!("cannot write in {}", path.display());
        DirBuilder::new().mode(0o700).recursive(true).create(path).with_context(cannot)?;
        ensure!(
            !path.join(DRAFT).exists(),
            "{} holds the unfinished books of another run; remove it if that run has ended",
            path.display()
        );
        ensure!(
            path.read_dir().with_context(cannot)?.next().is_none(),
            "{} is not empty; name a new folder for each rehearsal",
            path.display()
        );
        let (path, private) = (path.canonicalize()?, fs::Permissions::from_mode(0o700));
        let draft = tempfile::Builder::new()
            .prefix(DRAFT)
            .rand_bytes(0)
            .permissions(private)
            .tempdir_in(&path);
        Ok(Self { draft: draft.with_context(cannot)?, path })
    }

    pub(super) fn draft(&self) -> &Path {
        self.draft.path()
    }

    /// The ledger comes last, because no command takes the other files for books without it.
    pub(super) fn publish(self) -> anyhow::Result<()> {
        let ledger = Location::sqlite_path(self.draft());
        let mut entries = self.draft().read_dir()?.collect::<Result<Vec<_>, _>>()?;
        entries.sort_by_key(|entry| (entry.path() == ledger, entry.path().is_dir()));
        for entry in entries {
            let to = self.path.join(entry.file_name());
            fs::rename(entry.path(), &to)
                .and_then(|()| dezent_base::file::sync_folder_of(&to))
                .with_context(|| format!("cannot make {}", to.display()))?;
        }
        Ok(())
    }
}
