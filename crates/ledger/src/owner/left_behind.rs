//! An SQLite ledger that is still in the state directory when a database is first named.

use std::collections::BTreeMap;
use std::{fs, io};

use dezent_journal::LedgerPlace;
use dezent_market::GroupName;

use super::closes::{Closes, put_back};
use super::{Entry, Mismatch, Owner};
use crate::{Ledger, Location, Result, Row, values};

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
        let is_ahead = self.entries_left_behind().await?.iter().any(|(group, in_file)| {
            !self.claims.retired.contains(group)
                && entries.get(group).is_none_or(|it| it.last_period_ms < in_file.last_period_ms)
        });
        if is_ahead { Err(Mismatch::Elsewhere(LedgerPlace::Sqlite).into()) } else { Ok(()) }
    }

    /// Before there was `ledger move`, a server went on in a database without its closed months.
    pub(super) async fn take_closes_left_behind(
        &self,
        ledger: &mut Ledger,
        groups: &[&GroupName],
    ) -> Result<()> {
        if !self.has_file_left_behind() {
            return Ok(());
        }
        let Some(mut file) = Ledger::open_if_any(&self.own_file()).await? else { return Ok(()) };
        for group in groups {
            let (in_file, in_ledger) =
                (Closes::read(&mut file, group).await?, Closes::read(ledger, group).await?);
            if in_file.exceed(&in_ledger) && in_file.contradiction(&in_ledger).is_none() {
                put_back(&mut file, ledger, group).await?;
            }
        }
        file.close().await
    }

    /// A backup from before a move brings the old file back, where no erasure would reach it.
    pub(super) async fn remove_moved_file(
        &self,
        entries: &BTreeMap<GroupName, Entry>,
    ) -> Result<()> {
        if self.is_visiting || self.claims.ledger != Some(LedgerPlace::Sqlite) {
            return Ok(());
        }
        let in_file = self.entries_left_behind().await?;
        let has_moved = |(group, old): (_, &Entry)| {
            old.identity.is_some()
                && entries.get(group).is_some_and(|it| it.identity == old.identity)
        };
        if !in_file.is_empty()
            && in_file.iter().all(has_moved)
            && let Err(cause) = fs::remove_file(Location::sqlite_path(&self.state_dir))
            && cause.kind() != io::ErrorKind::NotFound
        {
            return Err(sqlx::Error::Io(cause).into());
        }
        Ok(())
    }

    /// Whether a member's readings begin earlier in a file that was never moved than in `ledger`.
    /// A close would then pay back what was billed for them.
    pub async fn has_readings_left_behind(
        &self,
        ledger: &mut Ledger,
        group: &GroupName,
    ) -> Result<bool> {
        let file = match self.location {
            Location::Postgres(_) => Ledger::look_if_any(&self.own_file()).await?,
            Location::Sqlite(_) => None,
        };
        let Some(mut file) = file else { return Ok(false) };
        let in_file = first_readings(&mut file, group).await?;
        file.close().await?;
        let in_ledger = first_readings(ledger, group).await?;
        let is_later = |(account, first)| in_file.get(account).is_some_and(|it| it < first);
        Ok(in_ledger.iter().any(is_later))
    }

    async fn entries_left_behind(&self) -> Result<BTreeMap<GroupName, Entry>> {
        if self.has_file_left_behind()
            && let Some(mut file) = Ledger::look_if_any(&self.own_file()).await?
        {
            let entries = file.entries().await?;
            return file.close().await.map(|()| entries);
        }
        Ok(BTreeMap::new())
    }

    fn own_file(&self) -> Location {
        Location::in_state_dir(&self.state_dir)
    }
}

/// When the readings of each account that is not erased begin. `i64::MAX` if it has none.
async fn first_readings(ledger: &mut Ledger, group: &GroupName) -> Result<BTreeMap<i64, i64>> {
    let sql = "SELECT account, (SELECT min(start_ms) FROM reading_runs r
                                WHERE r.group_name = m.group_name AND r.account = m.account)
               FROM members m WHERE group_name = $1 AND name IS NOT NULL";
    let first = |row: &Row| Ok((row.get(0)?, row.get::<Option<i64>>(1)?.unwrap_or(i64::MAX)));
    ledger.query(sql, values![group]).await?.iter().map(first).collect()
}
