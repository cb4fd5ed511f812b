//! How far each group's journal has been copied. It is committed with the records themselves.

use std::collections::BTreeMap;

use dezent_group::{Record, RecordNumber};
use dezent_market::GroupName;

use crate::sums::quarter_start_ms;
use crate::{Result, Transaction, Value, values};

/// The columns of `groups` with the same names.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Cursor {
    pub(super) last_record: RecordNumber,
    pub(super) last_period_ms: i64,
    pub(super) restored_ms: i64,
    pub(super) restored_record: RecordNumber,
    pub(super) kept_from_ms: i64,
    last_serial: i64,
    pub(super) unsummed_from_ms: Option<i64>,
    parent: Option<GroupName>,
}

impl Cursor {
    /// Returns the row's serial.
    pub(super) fn add_row(&mut self, time_ms: i64, record: &Record) -> i64 {
        if let Record::Cleared(cleared) = record {
            self.last_period_ms = time_ms;
            if cleared.inputs.top || cleared.escalated_to.is_some() {
                self.parent.clone_from(&cleared.escalated_to);
            }
        }
        self.unsummed_from_ms = Some(self.unsummed_from_ms.map_or(time_ms, |ms| ms.min(time_ms)));
        self.last_serial += 1;
        self.last_serial
    }

    /// The start of the running quarter hour, if records from before it wait to be summed.
    pub(super) fn sums_due_before(&self) -> Option<i64> {
        let running_ms = quarter_start_ms(self.last_period_ms);
        (self.unsummed_from_ms? < running_ms).then_some(running_ms)
    }
}

impl Transaction<'_> {
    /// Reads the cursors of `groups`, which are in name order, and locks those groups.
    pub(super) async fn cursors(
        &mut self,
        groups: &[&GroupName],
    ) -> Result<BTreeMap<GroupName, Cursor>> {
        let lock = if self.is_postgres() { "COLLATE \"C\" FOR UPDATE" } else { "" };
        let mut cursors = BTreeMap::new();
        for groups in groups.chunks(1_000) {
            let list: Vec<_> = (1..=groups.len()).map(|n| format!("${n}")).collect();
            let sql = format!(
                "SELECT group_name, last_record, last_period_ms, restored_ms, kept_from_ms,
                     last_serial, unsummed_from_ms, parent, restored_record
                 FROM groups WHERE group_name IN ({}) ORDER BY group_name {lock}",
                list.join(",")
            );
            let names: Vec<_> = groups.iter().copied().map(Value::from).collect();
            for row in self.rows(&sql, &names).await? {
                let cursor = Cursor {
                    last_record: RecordNumber(row.get(1)?),
                    last_period_ms: row.get(2)?,
                    restored_ms: row.get(3)?,
                    kept_from_ms: row.get(4)?,
                    last_serial: row.get(5)?,
                    unsummed_from_ms: row.get(6)?,
                    parent: row.get(7)?,
                    restored_record: RecordNumber(row.get(8)?),
                };
                cursors.insert(row.get(0)?, cursor);
            }
        }
        Ok(cursors)
    }

    pub(super) async fn save_cursor(&mut self, group: &GroupName, cursor: &Cursor) -> Result<()> {
        let sql = "UPDATE groups SET last_record = $2, last_period_ms = $3, restored_ms = $4,
                       last_serial = $5, unsummed_from_ms = $6, parent = $7, restored_record = $8
                   WHERE group_name = $1";
        let values = values![
            group,
            cursor.last_record.0.cast_signed(),
            cursor.last_period_ms,
            cursor.restored_ms,
            cursor.last_serial,
            cursor.unsummed_from_ms,
            cursor.parent.as_ref(),
            cursor.restored_record.0.cast_signed(),
        ];
        self.execute(sql, values).await.map(drop)
    }
}
