//! The tables `cluster_plans` and `networks`: what a group's periods were cleared by, for the audit.

use std::collections::VecDeque;

use dezent_group::Record;
use dezent_journal::{decode_record, encode_record};
use dezent_market::{GroupName, Period};

use crate::{Result, Transaction, values};

/// A setting's record with its `after_ms`, or else why it cannot be read.
pub(crate) type StoredSetting = (i64, Result<Record, String>);

const PLANS: &str = "cluster_plans";
const NETWORKS: &str = "networks";

fn table_of(record: &Record) -> Option<&'static str> {
    match record {
        Record::Plan(_) => Some(PLANS),
        Record::Network(_) => Some(NETWORKS),
        _ => None,
    }
}

impl Transaction<'_> {
    /// Takes a plan or a network. Of two with no period between them, only the later matters.
    pub(crate) async fn put_setting(
        &mut self,
        group: &GroupName,
        record: &Record,
        after_ms: i64,
    ) -> Result<()> {
        let Some(table) = table_of(record) else { return Ok(()) };
        let sql = format!(
            "INSERT INTO {table} VALUES ($1, $2, $3)
             ON CONFLICT (group_name, after_ms) DO UPDATE SET body = excluded.body"
        );
        self.execute(&sql, values![group, after_ms, encode_record(record)]).await.map(drop)
    }

    /// Oldest first.
    pub(crate) async fn settings(&mut self, group: &GroupName) -> Result<VecDeque<StoredSetting>> {
        let mut settings = Vec::new();
        for (table, what) in [(PLANS, "a plan of its clusters"), (NETWORKS, "its network")] {
            let sql = format!("SELECT after_ms, body FROM {table} WHERE group_name = $1");
            for row in self.rows(&sql, values![group]).await? {
                let record = decode_record(&row.get::<Vec<u8>>(1)?, Period(0)).ok();
                let record = record.filter(|record| table_of(record) == Some(table));
                settings.push((row.get(0)?, record.ok_or_else(|| format!("{what} was altered"))));
            }
        }
        settings.sort_by_key(|(after_ms, _)| *after_ms);
        Ok(settings.into())
    }

    /// Drops the settings that others had replaced by `before_ms`.
    pub(crate) async fn drop_settings(&mut self, group: &GroupName, before_ms: i64) -> Result<()> {
        for table in [PLANS, NETWORKS] {
            let sql = format!(
                "DELETE FROM {table} WHERE group_name = $1 AND after_ms < (
                     SELECT max(after_ms) FROM {table} WHERE group_name = $1 AND after_ms < $2
                 )"
            );
            self.execute(&sql, values![group, before_ms]).await?;
        }
        Ok(())
    }
}
