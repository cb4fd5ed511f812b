//! Which time a group's books cover.

use std::ops::Range;

use dezent_ledger::{Ledger, LedgerError, QUARTER_HOUR, Transaction, values};
use dezent_market::GroupName;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::error::Result;
use crate::times::{hull, quarter_start};

/// What is needed to say which time a statement is for.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Calendar {
    pub zone: TimeZone,
    /// From the group's first quarter hour in the ledger to the end of its last. Empty before it
    /// has traded.
    pub recorded: Range<Timestamp>,
    /// The start of the last period that has reached the ledger.
    pub last_period: Timestamp,
    /// `recorded`, widened to all readings.
    pub booked: Range<Timestamp>,
}

impl Calendar {
    pub async fn of(ledger: &mut Ledger, group: &GroupName) -> Result<Self> {
        let mut transaction = ledger.read().await?;
        let calendar = Self::read(&mut transaction, group).await?;
        transaction.commit().await?;
        Ok(calendar)
    }

    pub(super) async fn read(transaction: &mut Transaction<'_>, group: &GroupName) -> Result<Self> {
        let sql = "SELECT time_zone, last_period_ms, unsummed_from_ms,
                       (SELECT min(start_ms) FROM quarter_hours WHERE group_name = $1),
                       (SELECT min(start_ms) FROM reading_entries WHERE group_name = $1),
                       (SELECT max(end_ms) FROM reading_entries WHERE group_name = $1)
                   FROM groups WHERE group_name = $1";
        let rows = transaction.rows(sql, values![group]).await?;
        let row = rows.first().ok_or_else(|| LedgerError::NoSuchGroup(group.clone()))?;
        let first = [row.get::<Option<Timestamp>>(2)?, row.get(3)?].into_iter().flatten().min();
        let last_period = row.get(1)?;
        let end = quarter_start(last_period) + QUARTER_HOUR;
        let recorded = first.map_or(end, quarter_start)..end;
        let read = row.get::<Option<Timestamp>>(4)?.zip(row.get(5)?).map(|(from, to)| from..to);
        Ok(Self {
            zone: zone_named(&row.get::<String>(0)?)?,
            booked: hull(read.into_iter().chain([recorded.clone()])).unwrap_or(end..end),
            recorded,
            last_period,
        })
    }
}

pub(crate) fn zone_named(name: &str) -> Result<TimeZone, LedgerError> {
    dezent_base::parse_zone(name)
        .map_err(|_| LedgerError::BadValue(format!("the time zone {name:?}")))
}
