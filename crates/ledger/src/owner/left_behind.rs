//! An SQLite ledger that is still in the state directory when a database is first named.

use std::collections::BTreeMap;

use dezent_journal::LedgerPlace;
use dezent_market::GroupName;

use super::closes::{Closes, put_back};
use super::{Entry, Mismatch, Owner};
use crate::error::Result;
use crate::{Ledger, Location};

impl Owner {
    /// Whether a database is named, while the state directory's own file may be the ledger.
    pub(super) fn has_file_left_behind(&self) -> bool {
        matches!(self.location, Location::Postgres(_))
            && !self.claims.is_in_postgres()
            && Location::sqlite_path(&self.state_dir).exists()
    }

    /// The database, which has `entries`, must be at least as far as that file.
    pub(super) async fn check_file_left_behind(
        &self,
        entries: &BTreeMap<GroupName, Entry>,
    ) -> Result<()> {
        let Some(mut file) = self.open_file_left_behind().await? else { return Ok(()) };
        let is_ahead = file.entries().await?.iter().any(|(group, in_file)| {
            !self.claims.retired.contains(group)
                && entries.get(group).is_none_or(|it| it.last_period_ms < in_file.last_period_ms)
        });
        file.close().await?;
        if is_ahead { Err(Mismatch::Elsewhere(LedgerPlace::Sqlite).into()) } else { Ok(()) }
    }

    /// Before there was `ledger move`, a server went on in a database without its closed months.
    pub(super) async fn take_closes_left_behind(
        &self,
        ledger: &mut Ledger,
        groups: &[&GroupName],
    ) -> Result<()> {
        let Some(mut file) = self.open_file_left_behind().await? else { return Ok(()) };
        for group in groups {
            let (in_file, in_ledger) =
                (Closes::read(&mut file, group).await?, Closes::read(ledger, group).await?);
            if in_file.exceed(&in_ledger) && in_file.contradiction(&in_ledger).is_none() {
                put_back(&mut file, ledger, group).await?;
            }
        }
        file.close().await
    }

    async fn open_file_left_behind(&self) -> Result<Option<Ledger>> {
        if !self.has_file_left_behind() {
            return Ok(None);
        }
        Ledger::open_if_any(&Location::in_state_dir(&self.state_dir)).await
    }
}
