//! The table `cluster_plans`.

use std::collections::VecDeque;

use dezent_group::Record;
use dezent_journal::{decode_record, encode_record};
use dezent_market::{GroupName, Period};

use crate::{Result, Transaction, values};

/// A plan's record with its `after_ms`, or else why it cannot be read.
pub(crate) type StoredPlan = (i64, Result<Record, String>);

impl Transaction<'_> {
    /// Of two plans with no period between them, only the later matters.
    pub(crate) async fn put_plan(
        &mut self,
        group: &GroupName,
        plan: &Record,
        after_ms: i64,
    ) -> Result<()> {
        let sql = "INSERT INTO cluster_plans VALUES ($1, $2, $3)
                   ON CONFLICT (group_name, after_ms) DO UPDATE SET body = excluded.body";
        self.execute(sql, values![group, after_ms, encode_record(plan)]).await.map(drop)
    }

    /// Oldest first.
    pub(crate) async fn plans(&mut self, group: &GroupName) -> Result<VecDeque<StoredPlan>> {
        let sql =
            "SELECT after_ms, body FROM cluster_plans WHERE group_name = $1 ORDER BY after_ms";
        let mut plans = VecDeque::new();
        for row in self.rows(sql, values![group]).await? {
            let record = decode_record(&row.get::<Vec<u8>>(1)?, Period(0)).ok();
            let plan = record.filter(|record| matches!(record, Record::Plan(_)));
            plans.push_back((row.get(0)?, plan.ok_or("a plan of its clusters was altered".into())));
        }
        Ok(plans)
    }

    /// Drops the plans that others had replaced by `before_ms`.
    pub(crate) async fn drop_plans(&mut self, group: &GroupName, before_ms: i64) -> Result<()> {
        let sql = "DELETE FROM cluster_plans WHERE group_name = $1 AND after_ms < (
                       SELECT max(after_ms) FROM cluster_plans WHERE group_name = $1 AND after_ms < $2
                   )";
        self.execute(sql, values![group, before_ms]).await.map(drop)
    }
}
