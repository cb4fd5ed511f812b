//! Adding one group's frames to the ledger, so that each has its effect once.

use std::collections::BTreeSet;
use std::path::Path;

use dezent_group::{Record, RecordNumber};
use dezent_journal::{Place, RecordFrame};
use dezent_market::{GroupName, Period, PeriodLength};

use super::cursor::Cursor;
use crate::records::{NewRow, RowKey};
use crate::{LedgerError, Result, Transaction, values};

/// A row as far as telling it from another goes: its time, record number and checksum.
type Mark = (i64, u64, u32);

pub(super) struct Appender<'a, 'l> {
    pub(super) transaction: &'a mut Transaction<'l>,
    pub(super) state_dir: &'a Path,
    pub(super) group: &'a GroupName,
    pub(super) cursor: &'a mut Cursor,
    pub(super) reading: &'a mut Reading,
    /// Whether a rival process has had time to show itself.
    pub(super) has_waited: bool,
    /// Gathered for all groups, to be inserted together.
    pub(super) rows: &'a mut Vec<NewRow>,
}

/// What a group's earlier frames have shown.
#[derive(Debug, Default)]
pub(super) struct Reading {
    /// Of the last clearing. A period's answers come after it.
    pub(super) length: Option<PeriodLength>,
    /// Another journal has taken this one's place, and only a restore can give it back.
    pub(super) is_superseded: bool,
}

/// After all but the first, the journal must be read again from the cursor.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Appended {
    All,
    /// The group's numbers have started afresh.
    UpToRestore,
    /// A backup has started, and the process before it may still be running.
    UpToRival,
}

impl Appender<'_, '_> {
    pub(super) async fn append(&mut self, frames: &[RecordFrame]) -> Result<Appended> {
        let mut records = Vec::with_capacity(frames.len());
        for frame in frames {
            let record = frame.decode()?.record;
            if let Record::Cleared(cleared) = &record {
                self.reading.length = Some(cleared.inputs.rules.period);
            }
            records.push((frame, record));
        }
        let marks = self.marks(frames).await?;
        for (frame, record) in records {
            let (place, after_ms) = (&frame.place, self.cursor.last_period_ms);
            match record {
                Record::Deal(deal) if deal.side().is_some() && self.is_new(place) => {
                    self.transaction.put_deal(self.group, &deal, after_ms).await?;
                }
                Record::Plan(_) | Record::Network(_) if self.is_new(place) => {
                    self.transaction.put_setting(self.group, &record, after_ms).await?;
                }
                Record::Terms(_)
                | Record::ClockJumped(_)
                | Record::Deal(_)
                | Record::Plan(_)
                | Record::Network(_) => {}
                Record::Gap { until } if self.knows_gap(place.number, until).await? => continue,
                Record::Gap { until } if !self.is_new(place) || self.is_start(frame, until) => {
                    return self.restore(place, until).await;
                }
                Record::Gap { until } => self.note_gap(place.number, until).await?,
                record => self.take(frame, record, &marks).await?,
            }
            if self.is_new(place) {
                if place.number > self.cursor.last_record.next() {
                    self.note_hole(frame).await?;
                }
                self.cursor.last_record = place.number;
            }
        }
        Ok(Appended::All)
    }

    fn is_new(&self, place: &Place) -> bool {
        place.number > self.cursor.last_record && !self.reading.is_superseded
    }

    async fn take(
        &mut self,
        frame: &RecordFrame,
        record: Record,
        marks: &BTreeSet<Mark>,
    ) -> Result<()> {
        let place = &frame.place;
        let (Some(period), Some(length)) = (place.period, self.reading.length) else {
            return Err(LedgerError::MissingRecord(place.clone()));
        };
        let time_ms = period.start(length).as_millisecond();
        let predates_restore = time_ms < self.cursor.restored_ms;
        let is_cleared = matches!(record, Record::Cleared(_));
        self.reading.is_superseded |=
            is_cleared && predates_restore && place.number > self.cursor.restored_record;
        if marks.contains(&(time_ms, place.number.0, frame.checksum())) {
            return Ok(());
        }
        let (is_new, is_later) = (self.is_new(place), time_ms > self.cursor.last_period_ms);
        let record = match record {
            Record::Cleared(_) if is_new && is_later => Some(record),
            Record::Answered(answer) | Record::Corrected(answer) if is_new && predates_restore => {
                self.news_in(time_ms, &answer).await?
            }
            _ if is_new && !is_cleared => Some(record),
            // Another journal has had the last word on the period.
            _ if predates_restore && (!is_cleared || self.reading.is_superseded) => None,
            // Retention has dropped what it could be compared with.
            _ if !is_later && time_ms < self.cursor.kept_from_ms => None,
            _ => return Err(LedgerError::Duplicate(place.clone())),
        };
        let Some(record) = record else { return Ok(()) };
        self.push(period, length, place.number, frame.checksum(), record)
    }

    pub(super) fn push(
        &mut self,
        period: Period,
        length: PeriodLength,
        number: RecordNumber,
        checksum: u32,
        record: Record,
    ) -> Result<()> {
        let serial = self.cursor.add_row(period.start(length).as_millisecond(), &record);
        let key = RowKey { group: self.group, period, length, serial, number, checksum };
        self.rows.push(NewRow::new(key, record)?);
        Ok(())
    }

    /// The rows that any of `frames` could repeat. Ordinarily there are none, and no query.
    async fn marks(&mut self, frames: &[RecordFrame]) -> Result<BTreeSet<Mark>> {
        let (cursor, Some(length)) = (&*self.cursor, self.reading.length) else {
            return Ok(BTreeSet::new());
        };
        let doubtful = frames.iter().filter_map(|RecordFrame { place, .. }| {
            let time_ms = place.period?.start(length).as_millisecond();
            (place.number <= cursor.last_record || time_ms < cursor.last_period_ms)
                .then_some(time_ms)
        });
        let times: BTreeSet<_> = doubtful.collect();
        let times: Vec<_> = times.iter().map(i64::to_string).collect();
        let mut marks = BTreeSet::new();
        for times in times.chunks(1_000) {
            let sql = format!(
                "SELECT time_ms, record, checksum FROM records
                 WHERE group_name = $1 AND time_ms IN ({})",
                times.join(",")
            );
            for row in self.transaction.rows(&sql, values![self.group]).await? {
                marks.insert((row.get(0)?, row.get(1)?, row.get::<i64>(2)? as u32));
            }
        }
        Ok(marks)
    }

    /// A ledger that is new, or was itself restored, begins with what the journal still has.
    async fn note_hole(&mut self, frame: &RecordFrame) -> Result<()> {
        if !frame.is_carried {
            return Err(LedgerError::MissingRecord(frame.place.clone()));
        }
        let (group, last, next) = (self.group, self.cursor.last_record, frame.place.number);
        tracing::warn!(
            "group \"{group}\": the ledger lacks the records between {last} and {next}, which the \
             journal no longer keeps"
        );
        self.note_gap(next, frame.place.period.unwrap_or_default()).await
    }
}
