//! On Postgres, each hour of `records` is a partition.
//!
//! A transaction locks every partition that it touches, and Postgres has room for only a few
//! thousand locks. So nothing here touches more than a few partitions at once.

use std::collections::BTreeSet;
use std::ops::Range;

use jiff::Timestamp;

use crate::error::{Result, has_code};
use crate::{Ledger, LedgerError, Row, Transaction, Value, values};

pub(crate) const HOUR_MS: i64 = 3_600_000;
const PER_TRANSACTION: usize = 32;
/// Then new records get their turn.
const DROPS_PER_CALL: usize = 16 * PER_TRANSACTION;
/// Postgres's advisory lock on the set of partitions.
const PARTITION_LOCK: i64 = 0x6465_7a65_6e74 + 1;
/// A lock was not given in time, or would have made a deadlock.
const LOCK_REFUSED: [&str; 2] = ["55P03", "40P01"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dropped {
    All,
    MoreAreLeft,
    /// A long query is in the way.
    HeldUp,
}

impl Transaction<'_> {
    /// Makes room in `records` for the hour of `time_ms`.
    pub(crate) async fn ensure_partition(&mut self, time_ms: i64) -> Result<()> {
        let start_ms = time_ms / HOUR_MS * HOUR_MS;
        let name = partition_name(start_ms);
        let exists = "SELECT count(*) FROM pg_inherits JOIN pg_class ON oid = inhrelid
                      WHERE inhparent = 'records'::regclass AND relname = $1";
        if !self.is_postgres() || self.cell(exists, values![name.as_str()]).await? {
            return Ok(());
        }
        self.script(&format!("SELECT pg_advisory_xact_lock({PARTITION_LOCK})")).await?;
        if self.cell(exists, values![name.as_str()]).await? {
            return Ok(());
        }
        self.act_as_owner().await?;
        // In two steps, because PARTITION OF would wait for every reader.
        let end_ms = start_ms + HOUR_MS;
        self.script(&format!(
            "CREATE TABLE {name} (LIKE records INCLUDING ALL);
             ALTER TABLE records ATTACH PARTITION {name} FOR VALUES FROM ({start_ms}) TO ({end_ms})"
        ))
        .await
    }

    /// The starts of the hours that may hold records, in rising order. It locks none of them.
    pub async fn record_hours(&mut self) -> Result<Vec<i64>> {
        if !self.is_postgres() {
            let sql = "SELECT DISTINCT time_ms / $1 * $1 FROM records ORDER BY 1";
            return self.rows(sql, values![HOUR_MS]).await?.iter().map(|row| row.get(0)).collect();
        }
        let sql = "SELECT relname::TEXT FROM pg_inherits JOIN pg_class ON oid = inhrelid
                   WHERE inhparent = 'records'::regclass";
        let mut hours = Vec::new();
        for row in self.rows(sql, &[]).await? {
            hours.extend(partition_start_ms(&row.get::<String>(0)?));
        }
        hours.sort_unstable();
        Ok(hours)
    }

    /// Runs a query of `records`, and lets go of its partitions, so that one transaction can read
    /// them all in turn. None can be dropped until it ends.
    pub(super) async fn read_records(&mut self, sql: &str, values: &[Value]) -> Result<Vec<Row>> {
        if !self.is_postgres() {
            return self.rows(sql, values).await;
        }
        self.script("LOCK TABLE ONLY records IN ACCESS SHARE MODE; SAVEPOINT reading").await?;
        let rows = self.rows(sql, values).await?;
        self.script("ROLLBACK TO reading; RELEASE reading").await.map(|()| rows)
    }

    /// Rising spans of time that cover all records, each short enough for one query.
    pub(super) async fn record_windows(&mut self) -> Result<Vec<Range<i64>>> {
        if !self.is_postgres() {
            return Ok(std::iter::once(0..i64::MAX).collect());
        }
        let hours = self.record_hours().await?;
        Ok(hours.chunks(PER_TRANSACTION).map(|it| it[0]..it[it.len() - 1] + HOUR_MS).collect())
    }

    /// Those of `hours` of which no group needs a record any more.
    async fn unneeded(&mut self, hours: &[i64]) -> Result<Vec<i64>> {
        let sql = "SELECT least(kept_from_ms, unsummed_from_ms), last_period_ms + 1 FROM groups";
        let kept = self.rows(sql, &[]).await?.into_iter().map(|row| Ok(row.get(0)?..row.get(1)?));
        let kept: Vec<Range<i64>> = kept.collect::<Result<_>>()?;
        let sql = "SELECT DISTINCT start_ms / $1 * $1 FROM quarter_hours WHERE open_periods > 0";
        let open = self.rows(sql, values![HOUR_MS]).await?.into_iter().map(|row| row.get(0));
        let open: BTreeSet<i64> = open.collect::<Result<_>>()?;
        let is_kept = |hour| kept.iter().any(|kept| hour < kept.end && kept.start < hour + HOUR_MS);
        Ok(hours.iter().copied().filter(|&hour| !is_kept(hour) && !open.contains(&hour)).collect())
    }
}

impl Ledger {
    /// Drops the oldest of the partitions that no group needs.
    pub(super) async fn drop_partitions(&mut self) -> Result<Dropped> {
        let mut transaction = self.read().await?;
        let mut unneeded = Vec::new();
        if transaction.is_postgres() {
            let hours = transaction.record_hours().await?;
            unneeded = transaction.unneeded(&hours).await?;
        }
        transaction.commit().await?;
        for hours in unneeded[..unneeded.len().min(DROPS_PER_CALL)].chunks(PER_TRANSACTION) {
            match self.drop_unneeded(hours).await {
                Err(LedgerError::Database(error)) if has_code(&error, &LOCK_REFUSED) => {
                    return Ok(Dropped::HeldUp);
                }
                dropped => dropped?,
            }
        }
        Ok(if unneeded.len() > DROPS_PER_CALL { Dropped::MoreAreLeft } else { Dropped::All })
    }

    async fn drop_unneeded(&mut self, hours: &[i64]) -> Result<()> {
        let mut transaction = self.write().await?;
        transaction.script("SET LOCAL lock_timeout = '1s'; LOCK TABLE ONLY records").await?;
        // A correction may have come before the lock did.
        let names: Vec<_> =
            transaction.unneeded(hours).await?.into_iter().map(partition_name).collect();
        if !names.is_empty() {
            transaction.script(&format!("DROP TABLE IF EXISTS {}", names.join(", "))).await?;
        }
        transaction.commit().await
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
