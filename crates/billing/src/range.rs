//! The time that a statement is for, as people write it.

use dezent_ledger::QUARTER_HOUR;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum RangeError {
    #[error("{0:?} is not a time; write 2026-01-13 or 2026-01-13T08:15")]
    NotATime(String),
    #[error("the clocks skipped {0}; give another time")]
    Skipped(String),
    #[error("bills are kept by the quarter hour; give a time that ends in :00, :15, :30 or :45")]
    NotAQuarterHour,
    #[error("the end is not included, so it must lie after the start")]
    Empty,
}

/// Reads the start of a quarter hour. A time that the clocks show twice means the first.
pub fn quarter_hour(text: &str, zone: &TimeZone) -> Result<Timestamp, RangeError> {
    let not_a_time = || RangeError::NotATime(text.chars().take(40).collect());
    let instant = match (text.parse::<Timestamp>(), text.parse::<DateTime>()) {
        (Ok(instant), _) => instant,
        (_, Ok(clock)) => {
            let shown = zone.to_ambiguous_timestamp(clock);
            // A bare date means the day's start, also where the clocks skip midnight.
            if matches!(shown.offset(), AmbiguousOffset::Gap { .. }) && text.len() > 10 {
                return Err(RangeError::Skipped(clock.to_string()));
            }
            shown.compatible().map_err(|_| not_a_time())?
        }
        _ => return Err(not_a_time()),
    };
    let instant = instant.max(Timestamp::UNIX_EPOCH);
    if instant.as_nanosecond() % QUARTER_HOUR.as_nanos() != 0 {
        return Err(RangeError::NotAQuarterHour);
    }
    Ok(instant)
}
