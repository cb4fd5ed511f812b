//! The records that the sums do not include yet: the running quarter hour, and fresh corrections.
//!
//! Rewriting every member's sums each period would cost more than the records do. So the sums
//! are added to once a quarter hour, and whoever reads them adds the rest from the records.

use std::ops::Range;

use dezent_group::{Memory, Numbered, Record, RecordNumber};
use dezent_market::GroupName;

use super::payees::Payees;
use super::tally::{Booking, Tally};
use crate::records::Stored;
use crate::{LedgerError, Result, Transaction, values};

/// How much of a group's time is in memory at once.
pub(crate) const PAGE_MS: i64 = 20_000;

impl Transaction<'_> {
    /// Adds the unsummed records of the periods within `times_ms` to `tally`, up to the serial
    /// `last`.
    pub(super) async fn tally_unsummed(
        &mut self,
        group: &GroupName,
        times_ms: Range<i64>,
        last: i64,
        tally: &mut Tally,
    ) -> Result<()> {
        let sql = "SELECT summed_serial, unsummed_from_ms FROM groups WHERE group_name = $1";
        let rows = self.rows(sql, values![group]).await?;
        let row = rows.first().ok_or_else(|| LedgerError::NoSuchGroup(group.clone()))?;
        let (summed, Some(from_ms)): (i64, Option<i64>) = (row.get(0)?, row.get(1)?) else {
            return Ok(());
        };
        let payees = self.payees(group).await?;
        let mut from_ms = from_ms.max(times_ms.start);
        let next = "SELECT time_ms FROM records
                    WHERE group_name = $1 AND time_ms >= $2 AND time_ms < $3 AND serial > $4
                    ORDER BY time_ms LIMIT 1";
        while let Some(row) =
            self.rows(next, values![group, from_ms, times_ms.end, summed]).await?.first()
        {
            let start_ms: i64 = row.get(0)?;
            from_ms = times_ms.end.min(start_ms.saturating_add(PAGE_MS));
            let page = self.stored(group, start_ms..from_ms).await?;
            for period in page.chunk_by(|a, b| a.time_ms == b.time_ms) {
                let records = period.iter().map(|stored| stored.decode(group));
                let records = records.collect::<Result<Vec<_>>>()?;
                let is_wanted = |serial| summed < serial && serial <= last;
                book_period(tally, group, &payees, period, &records, is_wanted)?;
            }
        }
        Ok(())
    }

    /// Adds a group's unsummed records to its sums, up to the first of a period from `before_ms`
    /// on, so that a quarter hour's rows are written once. If that leaves none, it adds them all.
    pub(crate) async fn sum_up(&mut self, group: &GroupName, before_ms: i64) -> Result<()> {
        self.lock_group(group).await?;
        let sql = "SELECT coalesce((
                       SELECT nullif(r.serial - 1, g.summed_serial) FROM records r
                       WHERE r.group_name = $1 AND r.time_ms >= $2 AND r.serial > g.summed_serial
                       ORDER BY r.time_ms, r.serial LIMIT 1
                   ), g.last_serial) FROM groups g WHERE g.group_name = $1";
        let last: i64 = self.cell(sql, values![group, before_ms]).await?;
        let mut tally = Tally::new();
        self.tally_unsummed(group, 0..i64::MAX, last, &mut tally).await?;
        self.add_to_sums(group, tally).await?;
        let sql = "UPDATE groups SET summed_serial = $2, unsummed_from_ms = (
                       SELECT min(r.time_ms) FROM records r
                       WHERE r.group_name = $1 AND r.time_ms >= groups.unsummed_from_ms
                       AND r.serial > $2
                   ) WHERE group_name = $1";
        self.execute(sql, values![group, last]).await.map(drop)
    }
}

/// Books those of one period's `records`, decoded from `rows`, whose serial `is_wanted`.
pub(crate) fn book_period(
    tally: &mut Tally,
    group: &GroupName,
    payees: &Payees,
    rows: &[Stored],
    records: &[Record],
    is_wanted: impl Fn(i64) -> bool,
) -> Result<()> {
    let fault = |cause: String| LedgerError::BadRecord {
        group: group.clone(),
        period: rows[0].period(),
        cause,
    };
    // Nothing is billed that a group could not have written.
    let mut memory = Memory::default();
    for (number, record) in (1..).map(RecordNumber).zip(records.iter().cloned()) {
        memory.apply(Numbered { number, record }).map_err(|cause| fault(cause.to_string()))?;
    }
    let Some(Record::Cleared(cleared)) = records.first() else {
        return Err(fault("its first record is no clearing".into()));
    };
    let mut booking = Booking::new(tally, group, payees, cleared);
    for (_, record) in rows.iter().zip(records).filter(|(row, _)| is_wanted(row.serial)) {
        match record {
            Record::Cleared(_) => booking.clearing(),
            Record::Answered(answer) => booking.answer(answer, false),
            Record::Corrected(answer) => booking.answer(answer, true),
            Record::Terms(_)
            | Record::Gap { .. }
            | Record::ClockJumped(_)
            | Record::Deal(_)
            | Record::Plan(_)
            | Record::Network(_) => {}
        }
    }
    Ok(())
}
