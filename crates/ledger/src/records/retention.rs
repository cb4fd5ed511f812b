//! Records come and go by the hour: on Postgres as partitions, on SQLite as rows.

use std::collections::BTreeSet;

use dezent_market::GroupName;
use jiff::Timestamp;

use super::NewRow;
use crate::error::Result;
use crate::sums::QUARTER_HOUR_MS;
use crate::{Ledger, LedgerError, Transaction, values};

const HOUR_MS: i64 = 3_600_000;
/// Postgres's advisory lock on the set of partitions.
const PARTITION_LOCK: i64 = 0x6465_7a65_6e74 + 1;
/// In quarter hours of one group. Then new records get their turn.
const DELETES_PER_CALL: usize = 32;

impl Transaction<'_> {
    pub(crate) async fn insert_records(&mut self, rows: Vec<NewRow>) -> Result<()> {
        if self.is_postgres() {
            let hours: BTreeSet<_> = rows.iter().map(|row| row.time_ms / HOUR_MS).collect();
            for hour in hours {
                self.ensure_partition(hour * HOUR_MS).await?;
            }
        }
        let rows: Vec<_> = rows.into_iter().map(|row| row.cells).collect();
        self.insert(NewRow::INTO, &rows, "").await
    }

    async fn ensure_partition(&mut self, start_ms: i64) -> Result<()> {
        let name = partition_name(start_ms);
        let exists = "SELECT count(*) FROM pg_inherits JOIN pg_class ON oid = inhrelid
                      WHERE inhparent = 'records'::regclass AND relname = $1";
        if self.cell(exists, values![name.as_str()]).await? {
            return Ok(());
        }
        self.script(&format!("SELECT pg_advisory_xact_lock({PARTITION_LOCK})")).await?;
        if self.cell(exists, values![name.as_str()]).await? {
            return Ok(());
        }
        // In two steps, because PARTITION OF would wait for every reader.
        let end_ms = start_ms + HOUR_MS;
        self.script(&format!(
            "CREATE TABLE {name} (LIKE records INCLUDING ALL);
             ALTER TABLE records ATTACH PARTITION {name} FOR VALUES FROM ({start_ms}) TO ({end_ms})"
        ))
        .await
    }

    /// Whether any group still needs a record of the hour.
    async fn needs_hour(&mut self, start_ms: i64) -> Result<bool> {
        let sql = "SELECT CASE WHEN EXISTS (
                SELECT 1 FROM groups WHERE last_period_ms >= $1
                AND (kept_from_ms < $2 OR unsummed_from_ms < $2)
            ) OR EXISTS (
                SELECT 1 FROM quarter_hours WHERE open_periods > 0 AND start_ms >= $1 AND start_ms < $2
            ) THEN 1 ELSE 0 END";
        self.cell(sql, values![start_ms, start_ms + HOUR_MS]).await
    }
}

impl Ledger {
    /// Drops every group's records that are past its retention time, unless they are not summed
    /// yet or share a quarter hour with an open period. Returns whether more may be left.
    pub(crate) async fn drop_old_records(&mut self, now: Timestamp) -> Result<bool> {
        let groups = self.move_cutoffs(now).await?;
        if !self.drop_partitions().await? {
            return Ok(false);
        }
        let mut deletes = 0;
        for group in &groups {
            while self.delete_some(group).await? {
                deletes += 1;
                if deletes == DELETES_PER_CALL {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Sets each group's `kept_from_ms`, and returns the groups.
    async fn move_cutoffs(&mut self, now: Timestamp) -> Result<Vec<GroupName>> {
        let mut transaction = self.read().await?;
        let sql = "SELECT group_name, retention_ms, kept_from_ms, unsummed_from_ms,
                       (SELECT max(last_period_ms) FROM groups) FROM groups";
        let rows = transaction.rows(sql, &[]).await?;
        transaction.commit().await?;
        for row in &rows {
            let group: GroupName = row.get(0)?;
            // A clock that has jumped ahead must not empty the ledger.
            let age_ms = now.as_millisecond().min(row.get(4)?).saturating_sub(row.get(1)?);
            let cutoff_ms = age_ms.max(0) / HOUR_MS * HOUR_MS;
            // A group that has gone for good never sums its last records itself.
            let is_unsummed = row.get::<Option<i64>>(3)?.is_some_and(|from_ms| from_ms < cutoff_ms);
            if cutoff_ms > row.get(2)? || is_unsummed {
                let mut transaction = self.write().await?;
                let sql = "UPDATE groups SET kept_from_ms = $2
                           WHERE group_name = $1 AND kept_from_ms < $2";
                transaction.execute(sql, values![&group, cutoff_ms]).await?;
                transaction.drop_deals(&group, cutoff_ms).await?;
                transaction.drop_plans(&group, cutoff_ms).await?;
                if is_unsummed {
                    transaction.sum_up(&group, i64::MAX).await?;
                }
                transaction.commit().await?;
            }
        }
        rows.iter().map(|row| row.get(0)).collect()
    }

    /// False if a long query is in the way.
    async fn drop_partitions(&mut self) -> Result<bool> {
        let mut transaction = self.write().await?;
        let sql = "SELECT relname::TEXT FROM pg_inherits JOIN pg_class ON oid = inhrelid
                   WHERE inhparent = 'records'::regclass";
        let rows =
            if transaction.is_postgres() { transaction.rows(sql, &[]).await? } else { Vec::new() };
        for row in rows {
            let name: String = row.get(0)?;
            let Some(start_ms) = partition_start_ms(&name) else { continue };
            if transaction.needs_hour(start_ms).await? {
                continue;
            }
            let lock = "SET LOCAL lock_timeout = '1s'; LOCK TABLE records";
            match transaction.script(lock).await {
                Err(LedgerError::Database(sqlx::Error::Database(_))) => return Ok(false),
                locked => locked?,
            }
            // A correction may have come before the lock did.
            if !transaction.needs_hour(start_ms).await? {
                transaction.script(&format!("DROP TABLE IF EXISTS {name}")).await?;
            }
        }
        transaction.commit().await.map(|()| true)
    }

    /// Deletes a group's oldest quarter hour that may go. Returns whether there was one.
    async fn delete_some(&mut self, group: &GroupName) -> Result<bool> {
        let mut transaction = self.write().await?;
        transaction.lock_group(group).await?;
        let sql = "SELECT kept_from_ms, unsummed_from_ms FROM groups WHERE group_name = $1";
        let mut end_ms = 0;
        for row in transaction.rows(sql, values![group]).await? {
            end_ms = row.get::<Option<i64>>(1)?.unwrap_or(i64::MAX).min(row.get(0)?);
        }
        let sql = "SELECT r.time_ms FROM records r WHERE r.group_name = $1 AND r.time_ms < $2
                   AND NOT EXISTS (
                       SELECT 1 FROM quarter_hours q WHERE q.group_name = $1 AND q.open_periods > 0
                       AND q.start_ms = r.time_ms / $3 * $3
                   ) ORDER BY r.time_ms LIMIT 1";
        let first = transaction.rows(sql, values![group, end_ms, QUARTER_HOUR_MS]).await?.pop();
        if let Some(first) = &first {
            let start_ms = first.get::<i64>(0)? / QUARTER_HOUR_MS * QUARTER_HOUR_MS;
            let sql =
                "DELETE FROM records WHERE group_name = $1 AND time_ms >= $2 AND time_ms < $3";
            let end_ms = end_ms.min(start_ms + QUARTER_HOUR_MS);
            transaction.execute(sql, values![group, start_ms, end_ms]).await?;
        }
        transaction.commit().await?;
        Ok(first.is_some())
    }
}

/// Named for its hour in UTC, as in `records_20160621_12`.
fn partition_name(start_ms: i64) -> String {
    let start = Timestamp::from_millisecond(start_ms).unwrap_or_default();
    start.strftime("records_%Y%m%d_%H").to_string()
}

fn partition_start_ms(name: &str) -> Option<i64> {
    let hour = jiff::civil::DateTime::strptime("records_%Y%m%d_%H", name).ok()?;
    let start_ms = jiff::tz::Offset::UTC.to_timestamp(hour).ok()?.as_millisecond();
    (partition_name(start_ms) == name).then_some(start_ms)
}
