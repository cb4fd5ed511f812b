//! `members.json`, format version 2. Version 1 lacks some keys, and is read alike.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dezent_base::MeterId;
use dezent_market::{Account, GroupName, MemberName, Watts};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{BusName, FormerMeters, Membership, Meters, Origin, Roster, RosterError};
use crate::state_dir::replace_file;
use crate::{JournalError, StateDir};

const FORMAT_VERSION: u32 = 2;
/// Room for about ten million members.
pub(super) const MAX_MIB: u64 = 1_024;

#[derive(Deserialize)]
struct Versioned {
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct RosterFile {
    version: u32,
    members: Vec<MemberLine>,
}

#[derive(Serialize, Deserialize)]
struct MemberLine {
    group: GroupName,
    account: u32,
    name: Option<MemberName>,
    since: Timestamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    until: Option<Timestamp>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    meters: Vec<MeterId>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    former_meters: Vec<FormerMeters>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    limit_w: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    bus: Option<BusName>,
    #[serde(default, skip_serializing_if = "Origin::is_unknown")]
    origin: Origin,
}

impl Roster {
    /// The roster's file in a state directory.
    pub fn path(state_dir: &Path) -> PathBuf {
        state_dir.join("members.json")
    }

    /// Reads a state directory's roster, which is empty until the first member joins.
    pub fn load(state_dir: &Path) -> Result<Self, RosterError> {
        let path = Self::path(state_dir);
        let file = match File::open(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(Self::default()),
            file => file.map_err(JournalError::io("open", &path))?,
        };
        let length = file.metadata().map_err(JournalError::io("read", &path))?.len();
        check_length(length, &path)?;
        let mut bytes = Vec::new();
        file.take(length).read_to_end(&mut bytes).map_err(JournalError::io("read", &path))?;
        if let Ok(Versioned { version }) = serde_json::from_slice(&bytes)
            && version > FORMAT_VERSION
        {
            return Err(JournalError::NewerFormat { path, version }.into());
        }
        Self::parse(&bytes).map_err(|cause| RosterError::Damaged { path, cause: cause.to_string() })
    }

    pub fn save(&self, dir: &StateDir) -> Result<(), RosterError> {
        let lines = self.groups().flat_map(|group| {
            self.members(group).map(|(account, member)| MemberLine {
                group: group.clone(),
                account: account.0,
                name: member.name.clone(),
                since: member.since,
                until: member.until,
                meters: member.meters.present.clone(),
                former_meters: member.meters.former.clone(),
                limit_w: member.limit.map(|limit| limit.0),
                bus: member.bus.clone(),
                origin: member.origin.clone(),
            })
        });
        let file = RosterFile { version: FORMAT_VERSION, members: lines.collect() };
        let path = Self::path(dir.path());
        let json = serde_json::to_vec(&file).map_err(io::Error::from);
        let json = json.map_err(JournalError::io("write", &path))?;
        check_length(json.len() as u64, &path)?;
        Ok(replace_file(&path, &json)?)
    }

    fn parse(bytes: &[u8]) -> Result<Self, Box<dyn std::error::Error>> {
        let mut roster = Self::default();
        for line in serde_json::from_slice::<RosterFile>(bytes)?.members {
            let MemberLine { group, account, name, since, until, limit_w, bus, origin, .. } = line;
            let meters = Meters { present: line.meters, former: line.former_meters };
            let limit = limit_w.map(Watts);
            let member = Membership { name, since, until, meters, limit, bus, origin };
            roster.put(&group, Account(account), member)?;
        }
        Ok(roster)
    }
}

fn check_length(bytes: u64, path: &Path) -> Result<(), RosterError> {
    if bytes > MAX_MIB << 20 { Err(RosterError::TooLarge(path.into())) } else { Ok(()) }
}
