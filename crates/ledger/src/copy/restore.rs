//! A group that goes on from a backup, or with a new journal, under numbers that the ledger has
//! seen before. What the ledger has from the journal before it stays.

use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Answered, Record, RecordNumber, Status};
use dezent_journal::{Place, RecordFrame, recall};
use dezent_market::{GroupName, Period, PeriodLength};

use super::append::{Appended, Appender};
use crate::{LedgerError, Result, Transaction, values};

/// A process whose last period in the ledger is this close to a backup's start may be alive.
const RECENT_MS: i64 = 10_000;

impl Transaction<'_> {
    pub(crate) async fn knows_gap(
        &mut self,
        group: &GroupName,
        number: RecordNumber,
        until: Period,
    ) -> Result<bool> {
        let sql = "SELECT count(*) FROM gaps
                   WHERE group_name = $1 AND record = $2 AND until_period = $3";
        self.cell(sql, values![group, number.0.cast_signed(), until.0.cast_signed()]).await
    }
}

impl Appender<'_, '_> {
    pub(super) async fn knows_gap(&mut self, number: RecordNumber, until: Period) -> Result<bool> {
        self.transaction.knows_gap(self.group, number, until).await
    }

    pub(super) async fn note_gap(&mut self, number: RecordNumber, until: Period) -> Result<()> {
        let sql = "INSERT INTO gaps VALUES ($1, $2, $3) ON CONFLICT DO NOTHING";
        let values = values![self.group, number.0.cast_signed(), until.0.cast_signed()];
        self.transaction.execute(sql, values).await.map(drop)
    }

    /// Whether a gap is where a backup starts, and not one that a running group has learnt of.
    /// Its number does not tell: the ledger may have lagged behind the backup.
    pub(super) fn is_start(&self, gap: &RecordFrame, until: Period) -> bool {
        let until_ms = self.reading.length.map(|length| until.start(length).as_millisecond());
        !gap.is_carried && (1..until_ms.unwrap_or(0)).contains(&self.cursor.last_period_ms)
    }

    /// Lets the journal go on from its `gap`, if the process before it had ended by then.
    pub(super) async fn restore(&mut self, gap: &Place, until: Period) -> Result<Appended> {
        let memory = recall(self.state_dir)?.remove(self.group).unwrap_or_default();
        let terms = memory.terms().ok_or_else(|| LedgerError::MissingRecord(gap.clone()))?;
        let until_ms = until.start(terms.period_length()).as_millisecond();
        let last_ms = self.cursor.last_period_ms;
        if until_ms <= last_ms {
            return Err(LedgerError::Duplicate(gap.clone()));
        } else if until_ms - last_ms < RECENT_MS && !self.has_waited {
            return Ok(Appended::UpToRival);
        }
        let is_superseded = self.reading.is_superseded;
        let parted_at = if is_superseded { self.cursor.restored_record } else { gap.number };
        self.close_periods_cleared_from(parted_at).await?;
        self.note_gap(gap.number, until).await?;
        // If the backup has a plan or a network, it repeats that after the gap.
        for none in [Record::Plan(None), Record::Network(None)] {
            self.transaction.put_setting(self.group, &none, self.cursor.last_period_ms).await?;
        }
        self.cursor.last_record = gap.number;
        (self.cursor.restored_ms, self.cursor.restored_record) = (until_ms, gap.number);
        tracing::debug!("group \"{}\" goes on from a backup or a new journal", self.group);
        Ok(Appended::UpToRestore)
    }

    /// The backup has never heard of these open periods, so it will not ask about them.
    async fn close_periods_cleared_from(&mut self, number: RecordNumber) -> Result<()> {
        let sql =
            "SELECT min(start_ms) FROM quarter_hours WHERE group_name = $1 AND open_periods > 0";
        let open_from_ms: Option<i64> = self.transaction.cell(sql, values![self.group]).await?;
        let from_ms = open_from_ms.into_iter().chain(self.cursor.unsummed_from_ms).min();
        let sql = "SELECT time_ms, max(period_ms), count(*) FROM records
                   WHERE group_name = $1 AND time_ms >= $2
                   GROUP BY time_ms HAVING max(closes) = 0 AND min(record) >= $3 ORDER BY time_ms";
        let values = values![self.group, from_ms.unwrap_or(i64::MAX), number.0.cast_signed()];
        for row in self.transaction.rows(sql, values).await? {
            let (time_ms, length_ms): (u64, u64) = (row.get(0)?, row.get(1)?);
            let length = PeriodLength::new(Duration::from_millis(length_ms))
                .map_err(|cause| LedgerError::BadValue(cause.to_string()))?;
            let period = Period(time_ms / length_ms);
            let kind = if row.get::<i64>(2)? > 1 { Record::Corrected } else { Record::Answered };
            let unknown = Answered {
                period,
                status: Status::Unknown,
                fills: Vec::new(),
                curtailed: Vec::new(),
            };
            self.push(period, length, RecordNumber(0), 0, kind(Arc::new(unknown)))?;
        }
        Ok(())
    }

    /// What a restored group's answer adds to the answers that the ledger has from before.
    pub(super) async fn news_in(
        &mut self,
        time_ms: i64,
        answer: &Answered,
    ) -> Result<Option<Record>> {
        self.transaction.insert_records(std::mem::take(self.rows)).await?;
        let rows = self.transaction.stored(self.group, time_ms..time_ms + 1).await?;
        let mut seen = None;
        for row in &rows {
            if let Record::Answered(old) | Record::Corrected(old) = row.decode(self.group)? {
                if old.status.is_closed() {
                    return Ok(None);
                }
                seen = seen.max(old.fills.iter().map(|placed| placed.level).max());
            }
        }
        // A level's fills come all at once.
        let fills = answer.fills.iter().filter(|placed| Some(placed.level) > seen).copied();
        let news = Arc::new(Answered { fills: fills.collect(), ..answer.clone() });
        Ok(match rows.len() {
            0 => None,
            1 => Some(Record::Answered(news)),
            _ => Some(Record::Corrected(news)),
        })
    }
}
