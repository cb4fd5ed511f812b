//! Groups whose books a simulation wrote. No server trades on in them.
//!
//! The mark is part of a group's identity, so it goes wherever the ledger does. The identity also
//! holds the [`Seal`] of the sums, against which the audit checks them for want of records.

use std::path::Path;

use dezent_market::GroupName;
use jiff::Timestamp;

use crate::{Result, Transaction, new_identity, values};

const MARK: &str = "rehearsal-";

/// A checksum of all of a group's quarter hours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Seal(u64);

impl Seal {
    /// None unless `identity` is that of a rehearsal's group.
    pub fn in_identity(identity: Option<&str>) -> Option<Self> {
        let (seal, _) = identity?.strip_prefix(MARK)?.split_once('-')?;
        u64::from_str_radix(seal, 16).ok().map(Self)
    }

    pub(crate) fn add(&mut self, fingerprint: u64) {
        self.0 = self.0.wrapping_add(fingerprint);
    }
}

impl Transaction<'_> {
    /// Marks a group whose simulated sums are complete up to `end`, and returns its identity.
    pub async fn seal_rehearsal(
        &mut self,
        group: &GroupName,
        Seal(seal): Seal,
        end: Timestamp,
        state_dir: &Path,
    ) -> Result<String> {
        let identity = format!("{MARK}{seal:016x}-{}", new_identity()?);
        let sql = "UPDATE groups SET identity = $2, kept_from_ms = $3, last_period_ms = $3 - 1,
                       state_dir = $4 WHERE group_name = $1";
        self.execute(sql, values![group, identity.as_str(), end, state_dir.to_str()]).await?;
        Ok(identity)
    }
}
