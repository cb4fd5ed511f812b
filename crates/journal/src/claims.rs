//! `identity.json`: which groups in which ledger are this state directory's.
//!
//! Commands change it beside a running server, so it has a lock of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::{fs, io};

use dezent_base::file::read_bytes;
use dezent_market::GroupName;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use crate::state_dir::replace_file;
use crate::{JournalError, Result, StateDir, birth};

const FORMAT_VERSION: u32 = 1;
const MAX_BYTES: u64 = 64 << 20;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claims {
    /// None until a ledger has answered.
    pub ledger: Option<LedgerPlace>,
    /// A group that traded before there were identities is missing until its ledger has answered.
    pub groups: BTreeMap<GroupName, Claim>,
    /// Groups that the journal has, and that the config of the last start left out.
    pub retired: BTreeSet<GroupName>,
    /// The Postgres that the server last met while this directory was not in doubt.
    pub database_run: Option<DatabaseRun>,
    restore: Option<Restore>,
}

/// What changes when a database is restored from its files, whose tables then look as before.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct DatabaseRun {
    /// Changes with every start.
    pub start: String,
    /// Outlasts a restart. None if the role may not look at the files.
    pub files: Option<String>,
}

impl DatabaseRun {
    pub fn continues(&self, earlier: &Self) -> bool {
        self.start == earlier.start || (self.files.is_some() && self.files == earlier.files)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LedgerPlace {
    Sqlite,
    /// Its URL, without the password.
    Postgres(String),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Claim {
    /// Random. It tells the group from another server's with the same name.
    pub identity: String,
    /// Whether the ledger has had the group, so that one without it has lost something.
    pub is_entered: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Restore {
    Doubted(Doubt),
    /// Kept only while the directory still looks like a copy.
    Confirmed,
}

/// The directory is a copy, and may lack what its original did later.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Doubt {
    /// It was made as a backup, and not just copied to another place.
    pub is_backup: bool,
    /// False if it is from before ledgers were told of revocations.
    pub ledger_may_vouch: bool,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    content: T,
}

impl Claims {
    pub fn path(state_dir: &Path) -> PathBuf {
        state_dir.join("identity.json")
    }

    pub fn load(state_dir: &Path) -> Result<Self> {
        Ok(Self::read(state_dir)?.in_view_of(state_dir))
    }

    /// Changes the file, unless `change` leaves all as it is. Returns what it then holds.
    pub fn change(state_dir: &Path, change: impl FnOnce(&mut Self)) -> Result<Self> {
        let (path, lock_path) = (Self::path(state_dir), state_dir.join("identity.lock"));
        let lock = File::create(&lock_path).map_err(JournalError::io("create", &lock_path))?;
        StateDir::hand_over(&lock_path);
        lock.lock().map_err(JournalError::io("lock", &lock_path))?;

        let stored = Self::read(state_dir)?;
        let mut claims = stored.clone().in_view_of(state_dir);
        change(&mut claims);
        let claims = claims.in_view_of(state_dir);
        if claims != stored {
            let json =
                serde_json::to_vec_pretty(&Versioned { version: FORMAT_VERSION, content: &claims });
            let json = json.map_err(io::Error::from).map_err(JournalError::io("write", &path))?;
            replace_file(&path, &json)?;
            StateDir::hand_over(&path);
        }
        Ok(claims)
    }

    /// Some from a restore until [`Self::confirm_restore`].
    pub fn doubt(&self) -> Option<Doubt> {
        if let Some(Restore::Doubted(doubt)) = self.restore { Some(doubt) } else { None }
    }

    /// The ledger or the operator has made up for what the copy lacked.
    pub fn confirm_restore(&mut self) {
        self.restore = Some(Restore::Confirmed);
    }

    pub fn identity(&self, group: &GroupName) -> Option<&str> {
        self.groups.get(group).map(|claim| claim.identity.as_str())
    }

    /// Whether the directory's own SQLite file, if it has one, is out of use.
    pub fn is_in_postgres(&self) -> bool {
        matches!(self.ledger, Some(LedgerPlace::Postgres(_)))
    }

    fn in_view_of(self, state_dir: &Path) -> Self {
        let is_backup = StateDir::is_backup(state_dir);
        let restore = match (self.restore, is_backup || birth::is_copied(state_dir)) {
            (None, true) => {
                let ledger_may_vouch = self.groups.values().any(|claim| claim.is_entered);
                Some(Restore::Doubted(Doubt { is_backup, ledger_may_vouch }))
            }
            (Some(Restore::Doubted(doubt)), _) => {
                Some(Restore::Doubted(Doubt { is_backup: is_backup || doubt.is_backup, ..doubt }))
            }
            (Some(Restore::Confirmed), true) => Some(Restore::Confirmed),
            (None | Some(Restore::Confirmed), false) => None,
        };
        Self { restore, ..self }
    }

    fn read(state_dir: &Path) -> Result<Self> {
        let path = Self::path(state_dir);
        let bytes = match read_bytes(&path, MAX_BYTES).map_err(|error| error.cause) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            read => read.map_err(JournalError::io("read", &path))?,
        };
        if let Ok(Versioned::<IgnoredAny> { version, .. }) = serde_json::from_slice(&bytes)
            && version > FORMAT_VERSION
        {
            return Err(JournalError::NewerFormat { path, version });
        }
        serde_json::from_slice(&bytes)
            .map(|Versioned { content, .. }| content)
            .map_err(|cause| JournalError::DamagedClaims { path, cause: cause.to_string() })
    }
}

impl StateDir {
    /// From now on this is no backup and no copy. Call it once every group has journaled its gap.
    pub fn make_original(&self) -> Result<()> {
        // A doubt is written down before the signs go, and a confirmation is spent with them.
        Claims::change(&self.path, |_| {})?;
        birth::note(&self.path)?;
        let mark = Self::mark_in(&self.path);
        if self.is_restored() {
            fs::remove_file(&mark).map_err(JournalError::io("remove", &mark))?;
        }
        Claims::change(&self.path, |_| {}).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_doubt_outlasts_the_first_start_and_a_confirmation_does_not_pass_to_the_next_backup() {
        let folder = tempfile::tempdir().unwrap();
        let dir = StateDir::lock(folder.path()).unwrap();
        let is_doubted = || Claims::load(dir.path()).unwrap().doubt().is_some();
        for confirms_before_the_start in [true, false, true] {
            assert!(!is_doubted());
            dir.mark_as_backup().unwrap();
            assert!(is_doubted());
            if confirms_before_the_start {
                Claims::change(dir.path(), Claims::confirm_restore).unwrap();
            }
            dir.make_original().unwrap();
            assert_eq!(is_doubted(), !confirms_before_the_start);
            Claims::change(dir.path(), Claims::confirm_restore).unwrap();
        }
    }
}
