//! Old records go by the hour: on Postgres as partitions, on SQLite as rows.

use std::ops::Range;

use dezent_market::GroupName;
use jiff::Timestamp;

use super::partitions::{Dropped, HOUR_MS};
use crate::sums::QUARTER_HOUR_MS;
use crate::{Ledger, Result, values};

/// In quarter hours of one group. Then new records get their turn.
const DELETES_PER_CALL: usize = 32;

impl Ledger {
    /// Drops every group's records that are past its retention time, unless they are not summed
    /// yet or share a quarter hour with an open period. Returns whether more may be left.
    pub(crate) async fn drop_old_records(&mut self, now: Timestamp) -> Result<bool> {
        let cutoffs = self.move_cutoffs(now).await?;
        match self.drop_partitions().await? {
            Dropped::All => {}
            Dropped::MoreAreLeft => return Ok(true),
            Dropped::HeldUp => return Ok(false),
        }
        // On Postgres, what is left shares its partition with records that are kept.
        let mut transaction = self.read().await?;
        let windows = transaction.record_windows().await?;
        transaction.commit().await?;
        let mut deletes = 0;
        for (group, cutoff_ms) in &cutoffs {
            for window in windows.iter().take_while(|window| window.start < *cutoff_ms) {
                while self.delete_some(group, window).await? {
                    deletes += 1;
                    if deletes == DELETES_PER_CALL {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Sets each group's `kept_from_ms`, and returns them.
    async fn move_cutoffs(&mut self, now: Timestamp) -> Result<Vec<(GroupName, i64)>> {
        let sql = "SELECT group_name, retention_ms, kept_from_ms, unsummed_from_ms,
                       (SELECT max(last_period_ms) FROM groups) FROM groups";
        let mut cutoffs = Vec::new();
        for row in self.query(sql, &[]).await? {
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
                transaction.drop_settings(&group, cutoff_ms).await?;
                if is_unsummed {
                    transaction.sum_up(&group, i64::MAX).await?;
                }
                transaction.commit().await?;
            }
            cutoffs.push((group, cutoff_ms.max(row.get(2)?)));
        }
        Ok(cutoffs)
    }

    /// Deletes a group's oldest quarter hour within `window_ms` that may go. Returns whether there
    /// was one.
    async fn delete_some(&mut self, group: &GroupName, window_ms: &Range<i64>) -> Result<bool> {
        let mut transaction = self.write().await?;
        transaction.lock_group(group).await?;
        let sql = "SELECT kept_from_ms, unsummed_from_ms FROM groups WHERE group_name = $1";
        let mut end_ms = 0;
        for row in transaction.rows(sql, values![group]).await? {
            end_ms =
                row.get::<Option<i64>>(1)?.unwrap_or(i64::MAX).min(row.get(0)?).min(window_ms.end);
        }
        let sql = "SELECT r.time_ms FROM records r WHERE r.group_name = $1
                   AND r.time_ms >= $4 AND r.time_ms < $2 AND NOT EXISTS (
                       SELECT 1 FROM quarter_hours q WHERE q.group_name = $1 AND q.open_periods > 0
                       AND q.start_ms = r.time_ms / $3 * $3
                   ) ORDER BY r.time_ms LIMIT 1";
        let values = values![group, end_ms, QUARTER_HOUR_MS, window_ms.start];
        let first = transaction.rows(sql, values).await?.pop();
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
