//! Where a demo keeps its books.

use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use dezent_journal::{Roster, StateDir};
use dezent_server::Rehearsal;
use tempfile::TempDir;

/// A file of this name says that the directory's members are made up.
const DEMO_MARK: &str = "DEMO";

/// Without `state`, the books go to a scratch directory, which is removed when it is dropped.
///
/// Refuses a real server's directory, whose books made-up trades would spoil for good.
pub(crate) fn open_books(state: Option<&Path>) -> anyhow::Result<(PathBuf, Option<TempDir>)> {
    let Some(state) = state else {
        let scratch = tempfile::Builder::new().prefix("dezent-demo-").tempdir()?;
        return Ok((scratch.path().to_owned(), Some(scratch)));
    };
    Rehearsal::refuse(state)?;
    let (_lock, mark) = (StateDir::lock(state)?, state.join(DEMO_MARK));
    ensure!(
        mark.exists() || !Roster::path(state).exists(),
        "{} holds the books of `dezent serve`; give the demo a --state of its own",
        state.display()
    );
    std::fs::write(&mark, "The members and trades in this directory are a demo's.\n")
        .with_context(|| format!("cannot write {}", mark.display()))?;
    Ok((state.to_owned(), None))
}
