//! Taking periods that were cleared under a wrong clock out of the ledger.

use dezent_journal::FutureTail;
use dezent_market::{GroupName, Period};
use jiff::Timestamp;

use crate::sums::{QUARTER_HOUR_MS, quarter_start_ms};
use crate::{Result, Transaction, values};

/// Each table that follows from a group's periods, with the column that dates a row.
const DATED: [(&str, &str); 8] = [
    ("records", "time_ms"),
    ("quarter_hours", "start_ms"),
    ("sums", "start_ms"),
    ("exchanges", "start_ms"),
    ("deals", "from_ms"),
    ("deal_sums", "start_ms"),
    ("cluster_plans", "after_ms"),
    ("networks", "after_ms"),
];

impl Transaction<'_> {
    /// The first of a group's closed months that reaches past `time`.
    pub async fn closed_month_past(
        &mut self,
        group: &GroupName,
        time: Timestamp,
    ) -> Result<Option<String>> {
        let sql = "SELECT min(month) FROM closed_months WHERE group_name = $1 AND end_ms > $2";
        self.cell(sql, values![group, time.as_millisecond()]).await
    }

    /// Removes what the ledger has of `group` from the quarter hour `from` on, where its journal is
    /// about to lose `tail`.
    pub async fn cut_future(
        &mut self,
        group: &GroupName,
        tail: &FutureTail,
        from: Timestamp,
    ) -> Result<()> {
        let from_ms = from.as_millisecond();
        self.lock_group(group).await?;
        for (table, column) in DATED {
            let sql = format!("DELETE FROM {table} WHERE group_name = $1 AND {column} >= $2");
            self.execute(&sql, values![group, from_ms]).await?;
        }
        let sql = "DELETE FROM gaps WHERE group_name = $1 AND until_period >= $2";
        let period = Period::containing(from, tail.length);
        self.execute(sql, values![group, period.0.cast_signed()]).await?;

        // Retention may have taken the last true period from the journal as well.
        let sql = "SELECT max(start_ms) FROM quarter_hours WHERE group_name = $1";
        let summed_ms: Option<i64> = self.cell(sql, values![group]).await?;
        let cleared = tail.before.last_cleared().map(|period| period.start(tail.length));
        let last_ms = summed_ms.max(cleared.map(Timestamp::as_millisecond)).unwrap_or(0);
        for column in ["last_period_ms", "restored_ms"] {
            let sql =
                format!("UPDATE groups SET {column} = $3 WHERE group_name = $1 AND {column} >= $2");
            self.execute(&sql, values![group, from_ms, last_ms]).await?;
        }
        let sql = "UPDATE groups SET unsummed_from_ms = NULL
                   WHERE group_name = $1 AND unsummed_from_ms >= $2";
        self.execute(sql, values![group, from_ms]).await.map(drop)
    }

    /// Lets every group keep its periods again. A wrong clock has moved the retention of them all.
    pub async fn keep_periods_after(&mut self, now: Timestamp) -> Result<()> {
        let next_ms = quarter_start_ms(now.as_millisecond()) + QUARTER_HOUR_MS;
        let sql = "UPDATE groups SET kept_from_ms = $1 WHERE kept_from_ms > $1";
        self.execute(sql, values![next_ms]).await.map(drop)
    }
}
