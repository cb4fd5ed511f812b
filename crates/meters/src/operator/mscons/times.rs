//! The times in an MSCONS message.

use dezent_tables::clock::HOUR;
use dezent_tables::{Error, quoted};
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use crate::operator::central_europe;
use crate::operator::edifact::Segment;
use crate::operator::series::Entry;

/// The time in a DTM segment. In the hour that clocks repeat, a time without an offset is the
/// first one that is not before `earliest`.
pub fn instant(
    segment: &Segment,
    zone: Option<&TimeZone>,
    earliest: Option<Timestamp>,
) -> Result<Timestamp, Error> {
    let text = stamp(segment);
    let no_time = || Error::new(format!("{} is not a time", quoted(&text)));
    let instant = match (parse(&text).ok_or_else(no_time)?, zone) {
        ((clock, Some(offset)), _) => offset.to_timestamp(clock),
        ((clock, None), Some(zone)) => {
            let choices = || zone.to_ambiguous_timestamp(clock);
            match choices().compatible() {
                Ok(first) if Some(first) < earliest => choices().later(),
                first => first,
            }
        }
        ((_, None), None) => {
            return Err(Error::new("the times have no offset from UTC").ask("timezone", "ZONE"));
        }
    };
    instant.map_err(|_| no_time())
}

pub fn just_after(instant: Timestamp) -> Option<Timestamp> {
    instant.checked_add(SignedDuration::from_secs(1)).ok()
}

/// When the interchange with this UNB segment was made.
pub fn sent(segment: &Segment) -> Option<Timestamp> {
    let (date, time) = (segment.part(4, 0), segment.part(4, 1));
    let century = if date.len() == 6 { "20" } else { "" };
    central_europe().to_timestamp(parse(&format!("{century}{date}{time}"))?.0).ok()
}

/// When a message was made. Some senders give only a day, and then the interchange says more.
pub fn created(segment: &Segment, sent: Option<Timestamp>) -> Option<Timestamp> {
    let (clock, _) = parse(&stamp(segment))?;
    let created = instant(segment, Some(&central_europe()), None).ok();
    if clock.time() == Time::midnight() { created.max(sent) } else { created }
}

pub fn step(segment: &Segment) -> Result<SignedDuration, Error> {
    match (segment.part(1, 1).parse::<u16>(), segment.part(1, 2)) {
        (Ok(minutes @ 1..), "806") => Ok(SignedDuration::from_mins(minutes.into())),
        _ => Err(Error::new("the length of the intervals is not given in minutes")),
    }
}

/// Some senders do not escape the plus before the offset, which then opens an element.
fn stamp(segment: &Segment) -> String {
    match segment.part(2, 0) {
        "" => segment.part(1, 1).to_owned(),
        offset => format!("{}+{offset}", segment.part(1, 1)),
    }
}

/// `CCYYMMDD`, perhaps with `HHMM` and `SS`, and perhaps with an offset in hours.
fn parse(text: &str) -> Option<(DateTime, Option<Offset>)> {
    let (digits, offset) = text.split_at(text.find(['+', '-']).unwrap_or(text.len()));
    if !matches!(digits.len(), 8 | 12 | 14) || !digits.bytes().all(|it| it.is_ascii_digit()) {
        return None;
    }
    let pair = |at: usize| digits.get(at..at + 2).and_then(|it| it.parse::<i8>().ok()).unwrap_or(0);
    let date = Date::new(digits[..4].parse().ok()?, pair(4), pair(6)).ok()?;
    let clock = match (pair(8), pair(10), pair(12)) {
        (24, 0, 0) => date.tomorrow().ok()?.into(),
        (hour, minute, second) => date.to_datetime(Time::new(hour, minute, second, 0).ok()?),
    };
    match offset {
        "" => Some((clock, None)),
        hours => Some((clock, Some(Offset::from_hours(hours.parse().ok()?).ok()?))),
    }
}

/// A meter whose clock is set stamps one interval too long and another too short, or even
/// backwards. Where values follow each other and are as many as even steps would be, they get
/// those steps. Returns how many had another length.
pub fn even_out(entries: &mut [Entry]) -> usize {
    let length = |entry: &Entry| entry.during.end.duration_since(entry.during.start);
    let mut irregular = 0;
    for run in entries.chunk_by_mut(|a, b| a.during.end == b.during.start) {
        let mut lengths: Vec<SignedDuration> = run.iter().map(length).collect();
        let step = *lengths.select_nth_unstable(run.len() / 2).1;
        let mut start = run[0].during.start;
        let total = run[run.len() - 1].during.end.duration_since(start);
        if step.is_positive() && step <= HOUR && step.checked_mul(run.len() as i32) == Some(total) {
            irregular += lengths.iter().filter(|length| **length != step).count();
            for entry in run {
                entry.during = start..start + step;
                start += step;
            }
        }
    }
    irregular
}
