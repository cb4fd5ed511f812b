//! Which time a group's books cover.

use std::ops::Range;

use dezent_ledger::{Ledger, LedgerError, QUARTER_HOUR, Seal, Transaction, values};
use dezent_market::GroupName;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::range::{RangeError, quarter_hour};
use crate::times::{hull, quarter_start};
use crate::{Month, Result};

const MOST_MEMBERS_OF_A_QUIET_GROUP: usize = 50;
/// A group with few members may clear many orders of those below it. The size of records varies
/// from period to period, so this is well above what a quiet group's members write.
const BUSY_QUARTER_BYTES: i64 = 1_500_000;

/// What is needed to say which time a statement is for.
#[derive(Debug, Clone)]
pub struct Calendar {
    pub zone: TimeZone,
    /// From the group's first quarter hour in the ledger to the end of its last. Empty before it
    /// has traded.
    pub recorded: Range<Timestamp>,
    /// The start of the last period that has reached the ledger.
    pub last_period: Timestamp,
    /// From the first reading to the end of the last.
    pub read: Range<Timestamp>,
    /// `recorded`, widened to that.
    pub booked: Range<Timestamp>,
    /// A simulation wrote the books, so they need not wait for the clock.
    pub is_rehearsal: bool,
}

impl Calendar {
    pub async fn of(ledger: &mut Ledger, group: &GroupName) -> Result<Self> {
        let mut transaction = ledger.read().await?;
        let calendar = Self::read(&mut transaction, group).await?;
        transaction.commit().await?;
        Ok(calendar)
    }

    pub(crate) async fn read(transaction: &mut Transaction<'_>, group: &GroupName) -> Result<Self> {
        let sql = "SELECT time_zone, last_period_ms, unsummed_from_ms,
                       (SELECT min(start_ms) FROM quarter_hours WHERE group_name = $1),
                       (SELECT min(start_ms) FROM reading_entries WHERE group_name = $1),
                       (SELECT max(end_ms) FROM reading_entries WHERE group_name = $1), identity
                   FROM groups WHERE group_name = $1";
        let rows = transaction.rows(sql, values![group]).await?;
        let row = rows.first().ok_or_else(|| LedgerError::NoSuchGroup(group.clone()))?;
        let name: String = row.get(0)?;
        let bad_zone = |_| LedgerError::BadValue(format!("the time zone {name:?}"));
        let first = [row.get::<Option<Timestamp>>(2)?, row.get(3)?].into_iter().flatten().min();
        let last_period = row.get(1)?;
        let end = quarter_start(last_period) + QUARTER_HOUR;
        let recorded = first.map_or(end, quarter_start)..end;
        let read = row.get::<Option<Timestamp>>(4)?.zip(row.get(5)?).map(|(from, to)| from..to);
        Ok(Self {
            zone: dezent_base::parse_zone(&name).map_err(bad_zone)?,
            booked: hull(read.iter().cloned().chain([recorded.clone()])).unwrap_or(end..end),
            read: read.unwrap_or(end..end),
            recorded,
            last_period,
            is_rehearsal: Seal::in_identity(row.get::<Option<String>>(6)?.as_deref()).is_some(),
        })
    }

    /// Leaves out the running quarter hour if its periods would take long to add up. It has no sums
    /// yet, and a busy group's has millions of orders.
    pub(crate) async fn spare_a_busy_quarter(
        &mut self,
        transaction: &mut Transaction<'_>,
        group: &GroupName,
        members: usize,
    ) -> Result<()> {
        let sql = "SELECT max(length(body) * (900000 / period_ms)) FROM (
                       SELECT body, period_ms FROM records WHERE group_name = $1
                       AND time_ms >= (SELECT unsummed_from_ms FROM groups WHERE group_name = $1)
                       ORDER BY time_ms DESC LIMIT 8
                   ) latest";
        let bytes: Option<i64> = transaction.cell(sql, values![group]).await?;
        if members > MOST_MEMBERS_OF_A_QUIET_GROUP || bytes > Some(BUSY_QUARTER_BYTES) {
            self.recorded.end = quarter_start(self.last_period).max(self.recorded.start);
        }
        Ok(())
    }

    /// The month of the group's latest period, or of `now` before it has traded.
    pub fn latest_month(&self, now: Timestamp) -> Month {
        let latest = if self.recorded.is_empty() { now } else { self.recorded.end - QUARTER_HOUR };
        Month::containing(latest, &self.zone)
    }

    /// Without an edge, the range is open on that side. Without both, it is the latest month.
    pub fn range(
        &self,
        from: Option<&str>,
        to: Option<&str>,
        now: Timestamp,
    ) -> Result<Range<Timestamp>, RangeError> {
        let edge = |text: Option<&str>| text.map(|text| quarter_hour(text, &self.zone)).transpose();
        match (edge(from)?, edge(to)?) {
            (None, None) => Ok(self.latest_month(now).range(&self.zone)),
            (Some(from), Some(to)) if to <= from => Err(RangeError::Empty),
            (from, Some(to)) => Ok(from.unwrap_or(self.booked.start.min(to))..to),
            (Some(from), None) => Ok(from..self.booked.end),
        }
    }
}
