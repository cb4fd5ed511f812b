//! What tests of the ledger, and of what is built on it, need. Everything here panics on failure.

mod postgres;

use std::path::Path;

use dezent_group::RecordNumber;
use dezent_journal::{Claims, recall};

pub use self::postgres::Postgres;
use crate::{Copier, CopySettings, GroupInfo, LedgerError, Location};

/// An empty place for a ledger, which is gone when this value is.
#[derive(Debug)]
pub enum Backend {
    Sqlite(tempfile::TempDir),
    Postgres(Postgres),
}

impl Backend {
    /// One of each kind, to run the same test on.
    pub fn both() -> [Self; 2] {
        let folder = tempfile::tempdir().expect("a temporary folder");
        [Self::Sqlite(folder), Self::Postgres(Postgres::start())]
    }

    pub fn location(&self) -> Location {
        match self {
            Self::Sqlite(folder) => Location::in_state_dir(folder.path()),
            Self::Postgres(server) => server.location(),
        }
    }
}

/// Settings to copy all groups of a state directory, in Europe/Berlin and EUR.
pub fn settings(state_dir: &Path, location: Location) -> CopySettings {
    let groups = recall(state_dir).expect("a journal").into_iter().map(|(name, memory)| {
        let last = memory.last_cleared().and_then(|period| memory.log(period));
        let level = last.expect("a group that has cleared a period").cleared().inputs.level;
        let (time_zone, currency) = ("Europe/Berlin".into(), "EUR".into());
        GroupInfo { name, time_zone, is_zone_set: true, currency, level, parent: None }
    });
    let retention = CopySettings::DEFAULT_RETENTION;
    CopySettings { state_dir: state_dir.into(), location, groups: groups.collect(), retention }
}

/// Lets a state directory fill a second ledger, as if it had never had one.
pub fn forget_ledger(state_dir: &Path) {
    Claims::change(state_dir, |claims| *claims = Claims::default()).expect("a state directory");
}

/// Brings a ledger to where a running server would have it: all records copied, and all but the
/// running quarter hour summed.
pub async fn catch_up(settings: CopySettings) -> Result<Copier, LedgerError> {
    let mut copier = Copier::connect(settings).await?;
    copier.copy_roster().await?;
    while copier.copy(|_| RecordNumber(u64::MAX)).await? {}
    while copier.sum_up(false).await? {}
    Ok(copier)
}
