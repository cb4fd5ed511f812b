//! Moving a state directory's groups to another ledger, with all of their rows or not at all.
//!
//! Postgres has too few locks for the records of many hours in one transaction. So they go first,
//! under a group that nobody sees yet, and one last transaction brings everything else.

use std::fs;

use dezent_journal::{Claims, StateDir};
use dezent_market::GroupName;

use super::{Mismatch, Owner, place_of};
use crate::records::HOUR_MS;
use crate::tables::{RECORDS, Selection, Table};
use crate::{Ledger, LedgerError, Location, Result, Transaction, values};

#[derive(Debug)]
pub struct Moved {
    pub groups: Vec<GroupName>,
    pub rows: u64,
    /// Why the old ledger still has some of them, if it does.
    pub left_behind: Option<LedgerError>,
}

struct Move<'a> {
    owner: &'a Owner,
    groups: &'a [GroupName],
    /// Those that both ledgers have: an operator's own tables stay where they are.
    tables: Vec<Table>,
}

impl Owner {
    /// The lock on the state directory keeps its server from writing meanwhile.
    pub async fn move_to(mut self, _: &StateDir, location: &Location) -> Result<Moved> {
        let no_ledger = || LedgerError::NoLedger(self.location.to_string());
        let mut old = self.open().await?.ok_or_else(no_ledger)?;
        let groups = self.claim(&mut old).await?;
        if groups.is_empty() {
            return Err(LedgerError::NothingToMove(self.location.to_string()));
        }
        self.keep_closes(&mut old, &groups).await?;
        let mut new = Ledger::create(location).await?;
        let (mut tables, wanted) = (tables_of(&mut old).await?, tables_of(&mut new).await?);
        let all_tables = tables.len();
        tables.retain(|table| wanted.iter().any(|wanted| wanted.name == table.name));
        let is_all_moved = tables.len() == all_tables && old.entries().await?.len() == groups.len();
        let steps = Move { owner: &self, groups: &groups, tables };

        steps.reserve(&mut old, &mut new).await?;
        let (rows, from) = match steps.copy(&mut old, &mut new).await {
            Ok(copied) => copied,
            Err(error) => {
                // What this leaves is not seen, and goes with the next attempt.
                drop(steps.withdraw(&mut new).await);
                return Err(error);
            }
        };
        Claims::change(&self.state_dir, |claims| claims.ledger = Some(place_of(location)))?;

        // No later erasure would reach what stayed behind.
        let left_behind = match &self.location {
            Location::Sqlite(file) if is_all_moved => {
                let emptied = steps.delete_all_but_records(from).await.and(old.close().await);
                emptied.and(fs::remove_file(file).map_err(|cause| sqlx::Error::Io(cause).into()))
            }
            _ => match steps.delete_all_but_records(from).await {
                Ok(()) => steps.delete_records(&mut old, &groups).await,
                failed => failed,
            },
        };
        new.close().await?;
        Ok(Moved { rows, left_behind: left_behind.err(), groups })
    }
}

impl Move<'_> {
    /// Takes the groups' names, and keeps other servers from dropping their records meanwhile.
    async fn reserve(&self, old: &mut Ledger, new: &mut Ledger) -> Result<()> {
        self.withdraw(new).await?;
        let (entries, mut to) = (old.entries().await?, new.write().await?);
        for (group, entry) in entries.iter().filter(|(group, _)| self.groups.contains(group)) {
            let sql = "INSERT INTO groups (group_name, identity, last_period_ms, retention_ms,
                           time_zone, currency, level, is_arriving)
                       VALUES ($1, $2, $3, $4, 'UTC', '', 1, 1) ON CONFLICT (group_name) DO NOTHING";
            let row = values![group, entry.identity.as_deref(), entry.last_period_ms, i64::MAX];
            if to.execute(sql, row).await? == 0 {
                return Err(Mismatch::NameTaken(group.clone()).into());
            }
        }
        to.commit().await?;
        // Groups that have moved away from there may have left some.
        self.delete_records(new, self.groups).await
    }

    /// Removes what an attempt that failed has brought.
    async fn withdraw(&self, new: &mut Ledger) -> Result<()> {
        for group in self.groups {
            let rows = "groups WHERE group_name = $1 AND identity = $2 AND is_arriving = 1";
            let own = values![group, self.owner.claims.identity(group)];
            if !new.query(&format!("SELECT 1 FROM {rows}"), own).await?.is_empty() {
                self.delete_records(new, std::slice::from_ref(group)).await?;
                let mut transaction = new.write().await?;
                transaction.execute(&format!("DELETE FROM {rows}"), own).await?;
                transaction.commit().await?;
            }
        }
        Ok(())
    }

    /// Returns the number of rows, and the transaction that keeps writers off the old ones.
    async fn copy<'l>(
        &self,
        old: &'l mut Ledger,
        new: &mut Ledger,
    ) -> Result<(u64, Transaction<'l>)> {
        let mut rows = 0;
        for hour_ms in record_hours(old).await? {
            let (mut from, mut to) = (old.read().await?, new.write().await?);
            for records in self.records(self.groups, hour_ms) {
                if !records.is_empty(&mut from).await? {
                    to.ensure_partition(hour_ms).await?;
                    rows += copy_and_verify(&records, &mut from, &mut to).await?;
                }
            }
            to.commit().await.and(from.commit().await)?;
        }

        let (mut from, mut to) = (old.write().await?, new.write().await?);
        for group in self.groups {
            from.lock_group(group).await?;
            to.execute("DELETE FROM groups WHERE group_name = $1", values![group]).await?;
        }
        for selection in self.all_but_records() {
            rows += copy_and_verify(&selection, &mut from, &mut to).await?;
        }
        for group in self.groups {
            // It means nothing in another database.
            let sql = "UPDATE groups SET table_oid = NULL WHERE group_name = $1";
            to.execute(sql, values![group]).await?;
        }
        to.commit().await.map(|()| (rows, from))
    }

    async fn delete_all_but_records(&self, mut transaction: Transaction<'_>) -> Result<()> {
        for selection in self.all_but_records() {
            selection.delete(&mut transaction).await?;
        }
        transaction.commit().await
    }

    async fn delete_records(&self, ledger: &mut Ledger, groups: &[GroupName]) -> Result<()> {
        for hour_ms in record_hours(ledger).await? {
            let mut transaction = ledger.write().await?;
            for records in self.records(groups, hour_ms) {
                records.delete(&mut transaction).await?;
            }
            transaction.commit().await?;
        }
        Ok(())
    }

    fn records<'a>(&'a self, groups: &'a [GroupName], hour_ms: i64) -> Vec<Selection<'a>> {
        let table = self.tables.iter().filter(|table| table.name == RECORDS);
        let all = table.flat_map(|table| groups.iter().map(|group| table.of(group)));
        all.map(|all| Selection { times_ms: Some(hour_ms..hour_ms + HOUR_MS), ..all }).collect()
    }

    fn all_but_records(&self) -> Vec<Selection<'_>> {
        let tables = self.tables.iter().filter(|table| table.name != RECORDS);
        tables.flat_map(|table| self.groups.iter().map(|group| table.of(group))).collect()
    }
}

async fn copy_and_verify(
    selection: &Selection<'_>,
    from: &mut Transaction<'_>,
    to: &mut Transaction<'_>,
) -> Result<u64> {
    let read = selection.copy(from, to, "").await?;
    if selection.digest(to).await? == read {
        Ok(read.rows)
    } else {
        Err(LedgerError::BadCopy { table: selection.table.name.clone() })
    }
}

async fn tables_of(ledger: &mut Ledger) -> Result<Vec<Table>> {
    let mut transaction = ledger.read().await?;
    let tables = transaction.tables().await?;
    transaction.commit().await.map(|()| tables)
}

async fn record_hours(ledger: &mut Ledger) -> Result<Vec<i64>> {
    let mut transaction = ledger.read().await?;
    let hours = transaction.record_hours().await?;
    transaction.commit().await.map(|()| hours)
}
