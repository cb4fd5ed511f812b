//! `rehearsal.json`, which says that a simulation wrote a state directory's books.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};

use dezent_base::file::{self, Readers};
use dezent_market::{Account, GroupName};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::{Result, ServerError};

const FORMAT_VERSION: u32 = 1;
const MAX_BYTES: u64 = 256 << 20;

/// What a server would know from its config and its keys.
#[derive(Debug, Serialize, Deserialize)]
pub struct Rehearsal {
    version: u32,
    #[serde(with = "jiff::fmt::serde::tz::required")]
    pub(crate) timezone: TimeZone,
    /// Every group, with those of its members who had an agent.
    pub(crate) agents: BTreeMap<GroupName, BTreeSet<Account>>,
}

impl Rehearsal {
    pub fn new(timezone: TimeZone, agents: BTreeMap<GroupName, BTreeSet<Account>>) -> Self {
        Self { version: FORMAT_VERSION, timezone, agents }
    }

    /// Fails if `state_dir` is a rehearsal's, or a copy of one.
    pub fn refuse(state_dir: &Path) -> Result<()> {
        match path(state_dir).exists() {
            true => Err(ServerError::Rehearsal(state_dir.to_owned())),
            false => Ok(()),
        }
    }

    pub fn save(&self, state_dir: &Path) -> std::io::Result<()> {
        let json = serde_json::to_vec(self)?;
        file::replace(&path(state_dir), Readers::Usual, |mut file| file.write_all(&json))
    }

    pub(crate) fn load(state_dir: &Path) -> Result<Self> {
        let path = path(state_dir);
        if !path.exists() {
            return Err(ServerError::NoRehearsal(state_dir.to_owned()));
        }
        let bad = |cause: String| ServerError::BadRehearsal { path: path.clone(), cause };
        let bytes = file::read_bytes(&path, MAX_BYTES).map_err(|it| bad(it.cause.to_string()))?;
        let read: Self = serde_json::from_slice(&bytes).map_err(|it| bad(it.to_string()))?;
        if read.version > FORMAT_VERSION {
            return Err(bad("a newer release wrote it".into()));
        }
        Ok(read)
    }
}

fn path(state_dir: &Path) -> PathBuf {
    state_dir.join("rehearsal.json")
}
