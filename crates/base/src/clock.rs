//! Times and time zones as people type them.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::fmt::temporal::{DateTimeParser, Pieces};
use jiff::tz::{AmbiguousOffset, TimeZone};

/// Periods are numbered from 1970, and the far end leaves room to add any duration.
pub const YEARS: RangeInclusive<i16> = 1971..=2999;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    #[error("{0:?} is not a time; write 2016-06-21, 2016-06-21T13:00 or 2016-06-21T11:00Z")]
    NotATime(String),
    #[error("{0:?} is out of range; use a year from {first} to {last}", first = YEARS.start(), last = YEARS.end())]
    OutOfRange(String),
    #[error("{text} does not exist in {zone}, because the clocks went forward; try {later}")]
    Skipped { text: String, zone: String, later: String },
    #[error("{0:?} is no time zone; write one such as Europe/Berlin, UTC or +01:00")]
    NotAZone(String),
}

pub fn parse_zone(name: &str) -> Result<TimeZone, TimeError> {
    DateTimeParser::new().parse_time_zone(name).map_err(|_| TimeError::NotAZone(name.into()))
}

/// Reads `2016-06-21` or `2016-06-21T13:00`, in `zone` unless it has an offset. A time that the
/// clocks show twice is the first.
pub fn parse_time(text: &str, zone: &TimeZone) -> Result<Timestamp, TimeError> {
    let text = text.trim();
    let pieces = Pieces::parse(text).map_err(|_| TimeError::NotATime(text.into()))?;
    if !YEARS.contains(&pieces.date().year()) {
        return Err(TimeError::OutOfRange(text.into()));
    }
    let own_zone = match pieces.to_numeric_offset() {
        Some(offset) => Some(offset.to_time_zone()),
        None => pieces.to_time_zone().map_err(|_| TimeError::NotAZone(text.into()))?,
    };
    let zone = own_zone.as_ref().unwrap_or(zone);
    let clock = pieces.date().to_datetime(pieces.time().unwrap_or(Time::midnight()));
    let time = zone.to_ambiguous_timestamp(clock);
    let is_skipped = matches!(time.offset(), AmbiguousOffset::Gap { .. });
    let time = time.compatible().map_err(|_| TimeError::OutOfRange(text.into()))?;
    // A bare date is its day's first instant, even where the clocks skip midnight.
    if is_skipped && pieces.time().is_some() {
        let (later, zone) = (format_time(time, zone), zone.iana_name().unwrap_or("this zone"));
        return Err(TimeError::Skipped { text: text.into(), zone: zone.into(), later });
    }
    Ok(time)
}

/// `time` in `zone`, as [`parse_time`] reads it back.
pub fn format_time(time: Timestamp, zone: &TimeZone) -> String {
    let clock = zone.to_datetime(time);
    if zone.to_ambiguous_timestamp(clock).is_ambiguous() {
        return time.display_with_offset(zone.to_offset(time)).to_string();
    }
    let text = clock.to_string();
    text.strip_suffix(":00").unwrap_or(&text).to_owned()
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;

    use super::*;

    fn read(text: &str, zone: &str) -> Result<String, TimeError> {
        parse_time(text, &TimeZone::get(zone).unwrap()).map(|time| time.to_string())
    }

    #[test]
    fn times_are_local_unless_they_carry_an_offset() {
        for (text, utc) in [
            ("2016-06-21", "2016-06-20T22:00:00Z"),
            ("2016-06-21T13:00", "2016-06-21T11:00:00Z"),
            ("2016-06-21 13:00:30", "2016-06-21T11:00:30Z"),
            ("2016-06-21T13:00Z", "2016-06-21T13:00:00Z"),
            ("2016-10-30T02:30", "2016-10-30T00:30:00Z"),
            ("2016-10-30T02:30+01:00", "2016-10-30T01:30:00Z"),
        ] {
            assert_eq!(read(text, "Europe/Berlin").unwrap(), utc);
        }
    }

    #[test]
    fn a_skipped_time_is_refused_but_a_skipped_midnight_starts_its_day() {
        let error = read("2016-03-27T02:30", "Europe/Berlin").unwrap_err().to_string();
        assert!(error.ends_with("clocks went forward; try 2016-03-27T03:30"), "{error}");
        assert_eq!(read("2016-10-16", "America/Sao_Paulo").unwrap(), "2016-10-16T03:00:00Z");
    }

    #[test]
    fn other_spellings_and_far_years_are_refused() {
        for text in ["", "21.06.2016", "2016-02-30", "13:00", "1969-12-31", "9999-12-31"] {
            assert!(read(text, "UTC").is_err(), "{text}");
        }
    }

    #[test]
    fn a_formatted_time_reads_back_through_the_repeated_hour() {
        let zone = TimeZone::get("Europe/Berlin").unwrap();
        let night = parse_time("2016-10-30T01:00", &zone).unwrap();
        for time in (0..20).map(|n| night + SignedDuration::from_secs(750 * n)) {
            assert_eq!(parse_time(&format_time(time, &zone), &zone), Ok(time));
        }
    }
}
