//! Where a demo keeps its books.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use dezent_journal::{Roster, StateDir};
use tempfile::TempDir;

/// A file of this name says that the directory's members are made up.
const DEMO_MARK: &str = "DEMO";

#[derive(Debug)]
pub(crate) enum Books {
    Kept(PathBuf),
    /// Removed when dropped.
    Scratch(TempDir),
}

impl Books {
    /// Refuses a real server's directory, whose books made-up trades would spoil for good.
    pub(crate) fn open(state: Option<&Path>) -> anyhow::Result<Self> {
        let Some(state) = state else {
            return Ok(Self::Scratch(tempfile::Builder::new().prefix("dezent-demo-").tempdir()?));
        };
        let (_lock, mark) = (StateDir::lock(state)?, state.join(DEMO_MARK));
        ensure!(
            mark.exists() || !Roster::path(state).exists(),
            "{} holds the books of `dezent serve`; give the demo a --state of its own",
            state.display()
        );
        std::fs::write(&mark, "The members and trades in this directory are a demo's.\n")
            .with_context(|| format!("cannot write {}", mark.display()))?;
        Ok(Self::Kept(state.to_owned()))
    }

    pub(crate) fn path(&self) -> &Path {
        match self {
            Self::Kept(path) => path,
            Self::Scratch(dir) => dir.path(),
        }
    }
}
