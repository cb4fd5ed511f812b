//! What a ledger can tell a state directory that was restored, and whether that is all.

use std::collections::BTreeSet;

use dezent_journal::{Claims, DatabaseRun};
use dezent_market::GroupName;

use super::Owner;
use super::closes::Closes;
use crate::{Ledger, Result, Transaction, Value, values};

impl Owner {
    /// Whether this is a backup, and no ledger has outlived its original.
    pub async fn may_lack_closes(&self, ledger: &mut Ledger, group: &GroupName) -> Result<bool> {
        Ok(self.claims.doubt().is_some_and(|doubt| doubt.is_backup)
            && (ledger.is_from_dump(group).await? != Some(false)
                || !self.has_run_on(ledger).await?))
    }

    /// False if the database may have been restored from its files since the server last met it.
    pub(super) async fn has_run_on(&self, ledger: &mut Ledger) -> Result<bool> {
        let Some(earlier) = &self.claims.database_run else { return Ok(true) };
        Ok(ledger.database_run().await?.is_some_and(|run| run.continues(earlier)))
    }

    /// Call it once the two have exchanged their revocations and closes. If the state directory is
    /// in doubt and the ledger is not, that ends the doubt. The other way round, it does too.
    pub async fn vouch(&mut self, ledger: &mut Ledger, groups: &[GroupName]) -> Result<()> {
        let mut unvouched = Vec::new();
        for group in groups {
            if ledger.is_from_dump(group).await? != Some(false) {
                unvouched.push(group);
            }
        }
        let is_witness =
            unvouched.is_empty() && !groups.is_empty() && self.has_run_on(ledger).await?;
        let run = ledger.database_run().await?;
        let mut transaction = ledger.write().await?;
        match self.claims.doubt() {
            Some(doubt) if doubt.ledger_may_vouch && is_witness => {
                self.claims = Claims::change(&self.state_dir, Claims::confirm_restore)?;
            }
            Some(_) => {}
            None => {
                for group in unvouched {
                    transaction.note_table_oid(group).await?;
                }
            }
        }
        transaction.commit().await?;
        if self.claims.doubt().is_none() && self.claims.database_run != run {
            self.claims = Claims::change(&self.state_dir, |claims| claims.database_run = run)?;
        }
        Ok(())
    }
}

impl Ledger {
    /// None on SQLite.
    async fn database_run(&mut self) -> Result<Option<DatabaseRun>> {
        let mut transaction = self.read().await?;
        if !transaction.is_postgres() {
            return transaction.commit().await.map(|()| None);
        }
        let sql =
            "SELECT current_database() || ' ' || extract(epoch FROM pg_postmaster_start_time())";
        let start = transaction.cell(sql, &[]).await?;
        let may_look =
            "SELECT 1 WHERE has_function_privilege('pg_stat_file(text, boolean)', 'EXECUTE')
                        AND has_function_privilege('pg_control_checkpoint()', 'EXECUTE')";
        // Postgres never touches this file again, so its inode changes only with a restore.
        let sql =
            "SELECT current_database() || ' ' || timeline_id || ' ' || extract(epoch FROM change)
                   FROM pg_control_checkpoint(), pg_stat_file('base/1/PG_VERSION', true)";
        let files = match transaction.rows(may_look, &[]).await?.is_empty() {
            true => None,
            false => transaction.cell(sql, &[]).await?,
        };
        transaction.commit().await.map(|()| Some(DatabaseRun { start, files }))
    }

    /// Whether the ledger was restored from a dump, and has not met the group's server since.
    /// None if that cannot be told.
    pub async fn is_from_dump(&mut self, group: &GroupName) -> Result<Option<bool>> {
        let mut transaction = self.read().await?;
        let sql = "SELECT max(table_oid) FROM groups WHERE group_name = $1";
        let noted: Option<i64> = transaction.cell(sql, values![group]).await?;
        let present = transaction.table_oid().await?;
        transaction.commit().await?;
        Ok(noted.zip(present).map(|(noted, present)| noted != present))
    }

    /// Adds to a group's revocations, and returns those that only the ledger had.
    pub async fn exchange_revocations(
        &mut self,
        group: &GroupName,
        mut own: BTreeSet<String>,
    ) -> Result<Vec<String>> {
        let sql = "SELECT body FROM revocations WHERE group_name = $1";
        let rows = self.query(sql, values![group]).await?;
        let mut news = rows.iter().map(|row| row.get(0)).collect::<Result<Vec<String>>>()?;
        news.retain(|body| !own.remove(body));
        if !own.is_empty() {
            let rows: Vec<[Value; 2]> =
                own.into_iter().map(|it| [group.into(), it.into()]).collect();
            let mut transaction = self.write().await?;
            let then = "ON CONFLICT (group_name, body) DO NOTHING";
            transaction.insert("revocations (group_name, body)", &rows, then).await?;
            transaction.commit().await?;
        }
        Ok(news)
    }

    /// The highest number that a statement of the group is known to have had, or 0.
    pub async fn last_statement_number(&mut self, group: &GroupName) -> Result<i64> {
        Ok(Closes::read(self, group).await?.last_number())
    }

    /// Keeps the numbers up to `last` from being issued, which lost statements have had.
    pub async fn spend_numbers(&mut self, group: &GroupName, last: i64) -> Result<()> {
        let first = self.last_statement_number(group).await? + 1;
        let mut transaction = self.write().await?;
        if first <= last {
            let sql = "INSERT INTO lost_numbers VALUES ($1, $2, $3)";
            transaction.execute(sql, values![group, first, last]).await?;
        }
        transaction.commit().await
    }
}

impl Transaction<'_> {
    /// None on SQLite, whose file is backed up and restored with the state directory.
    pub(crate) async fn table_oid(&mut self) -> Result<Option<i64>> {
        if !self.is_postgres() {
            return Ok(None);
        }
        self.cell("SELECT 'groups'::regclass::oid::BIGINT", &[]).await
    }

    pub(crate) async fn note_table_oid(&mut self, group: &GroupName) -> Result<()> {
        if let Some(oid) = self.table_oid().await? {
            let sql = "UPDATE groups SET table_oid = $2 WHERE group_name = $1";
            self.execute(sql, values![group, oid]).await?;
        }
        Ok(())
    }
}
