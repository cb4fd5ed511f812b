//! From the time cells of a long table to each row's time.

use std::collections::HashSet;

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use super::column::Column;
use super::timed::Timed;
use super::when::{Stamp, TimeOptions, When};
use super::{dates, vocabulary};
use crate::cell::agreed;
use crate::cell::stamp::{Written, WrittenDate};
use crate::clock::{DAY, HOUR};
use crate::{DateOrder, Error, Marks, Row, quoted};

/// A [`Written`] in half its memory, because one is kept for each row.
#[derive(Debug, Clone, Copy)]
pub struct WrittenStamp {
    pub date: Option<WrittenDate>,
    /// Since midnight. Negative if there is no time of day.
    millis: i32,
    offset_minutes: Option<i16>,
}

impl WrittenStamp {
    pub fn of(Written { date, clock, offset }: Written) -> Self {
        let offset_minutes = offset.map(|offset| (offset.seconds() / 60) as i16);
        Self { date, millis: clock.map_or(-1, |clock| clock.as_millis() as i32), offset_minutes }
    }

    pub fn clock(self) -> Option<SignedDuration> {
        (self.millis >= 0).then(|| SignedDuration::from_millis(self.millis.into()))
    }

    fn day(self, order: DateOrder, line: usize) -> Result<Date, Error> {
        let date = self.date.ok_or_else(|| Error::new("the row has no date").at_line(line))?;
        dates::resolve(date, order, line)
    }

    fn stamp(self, order: DateOrder, line: usize) -> Result<Stamp, Error> {
        let civil = DateTime::from(self.day(order, line)?) + self.clock().unwrap_or_default();
        let offset = |minutes| Offset::from_seconds(i32::from(minutes) * 60).ok();
        Ok(Stamp { civil, offset: self.offset_minutes.and_then(offset) })
    }
}

/// `stamps` are each row's only one or its start. Either all rows have `ends`, or none has.
pub fn stamped(
    rows: &[Row],
    stamps: &[WrittenStamp],
    ends: &[WrittenStamp],
    order: DateOrder,
    options: &TimeOptions,
) -> Result<Vec<Timed>, Error> {
    let counts_hours =
        ends.is_empty() && options.stamps != Some(Marks::Start) && counts_hours(stamps);
    let mut times = Vec::with_capacity(rows.len());
    for (index, (&Row { line, .. }, first)) in rows.iter().zip(stamps).enumerate() {
        let when = match (hour_of(first).filter(|_| counts_hours), ends.get(index)) {
            (Some(hour), _) => {
                When::Slot { day: first.day(order, line)?, index: hour - 1, length: HOUR }
            }
            _ if first.clock() > Some(DAY) => {
                return Err(Error::new("the time is later than 24:00").at_line(line));
            }
            (None, None) => When::At(first.stamp(order, line)?),
            (None, Some(end)) => {
                let end = WrittenStamp { date: end.date.or(first.date), ..*end };
                When::Between(first.stamp(order, line)?, end.stamp(order, line)?)
            }
        };
        times.push(Timed::new(line, when));
    }
    Ok(times)
}

fn hour_of(stamp: &WrittenStamp) -> Option<i32> {
    let seconds = stamp.clock().filter(|_| stamp.offset_minutes.is_none())?.as_secs();
    (seconds > 0 && seconds % 3600 == 0).then_some((seconds / 3600) as i32)
}

/// Whether "01:00" to "24:00" count a day's hours and are no clock. That shows only when the clocks
/// change: Spanish files then count up to 23:00 or 25:00.
fn counts_hours(stamps: &[WrittenStamp]) -> bool {
    let has = |hour| stamps.iter().any(|stamp| hour_of(stamp) == Some(hour));
    let is_short = |day: &[WrittenStamp]| {
        day.iter().filter_map(hour_of).collect::<HashSet<_>>() == (1..=23).collect()
    };
    stamps.iter().all(|stamp| hour_of(stamp).is_some())
        && (has(25) || (has(24) && stamps.chunk_by(|a, b| a.date == b.date).any(is_short)))
}

/// In a day that runs 00:15, 00:30, …, 23:45, 00:00 under one date, 00:00 stands for 24:00.
pub fn close_days(stamps: &mut [WrittenStamp]) {
    let is_midnight = |stamp: &WrittenStamp| stamp.millis == 0;
    for day in stamps.chunk_by_mut(|a, b| a.date == b.date) {
        let Some(latest) = day.iter().rposition(|row| !is_midnight(row)) else { continue };
        let (first, last) = (day[0].clock(), day[latest].clock());
        let runs_to_midnight = first < last && last >= Some(DAY - HOUR) && last < Some(DAY);
        if runs_to_midnight && latest + 1 < day.len() && !is_midnight(&day[0]) {
            for row in day.iter_mut().filter(|row| is_midnight(row)) {
                row.millis = DAY.as_millis() as i32;
            }
        }
    }
}

/// Turns "00:00 to 00:14" into "00:00 to 00:15", and "1 to 31 January" into a whole month.
pub fn close_inclusive_ends(times: &mut [Timed]) {
    let ranges = || {
        times.iter().filter_map(|timed| match timed.when() {
            When::Between(start, end) => Some((start.civil, end.civil)),
            _ => None,
        })
    };
    let on_grid = |civil: DateTime, seconds: i64| {
        civil.duration_since(civil.start_of_day()).as_millis() % i128::from(seconds * 1000) == 0
    };
    let falls_short_by = |(tick, grid): &(SignedDuration, i64)| {
        ranges().all(|(start, end)| on_grid(start, *grid) && on_grid(end + *tick, *grid))
    };
    let ticks =
        [(1, 60), (1000, 60), (60_000, 300)].map(|(ms, s)| (SignedDuration::from_millis(ms), s));
    let days_are_inclusive = || {
        if !ranges().all(|(start, end)| on_grid(start, 86_400) && on_grid(end, 86_400)) {
            return false;
        }
        let starts: HashSet<_> = ranges().map(|(start, _)| start).collect();
        let next_day_starts = ranges().any(|(_, end)| starts.contains(&(end + DAY)));
        let chained = ranges().any(|(start, end)| start != end && starts.contains(&end));
        !chained && (next_day_starts || ranges().all(|(start, end)| start == end))
    };
    let tick = ticks.into_iter().find(falls_short_by).map(|(tick, _)| tick);
    let Some(tick) = tick.or_else(|| days_are_inclusive().then_some(DAY)) else { return };
    for timed in times {
        if let When::Between(start, mut end) = timed.when() {
            end.civil += tick;
            *timed = Timed::new(timed.line(), When::Between(start, end));
        }
    }
}

/// Whether a column counts the hours or periods of the day.
pub fn numbers_slots(column: &Column, rows: &[Row]) -> bool {
    (column.words.has(vocabulary::HOUR) || column.words.has(vocabulary::PERIOD))
        && agreed(rows.iter().map(|row| row.cell(column.index))).is_none()
        && rows.iter().all(|row| row.cell(column.index).parse::<u16>().is_ok_and(|n| n <= 300))
}

pub fn numbered(
    column: &Column,
    rows: &[Row],
    stamps: &[WrittenStamp],
    order: DateOrder,
    options: &TimeOptions,
) -> Result<Vec<Timed>, Error> {
    let numbers: Vec<i32> =
        rows.iter().filter_map(|row| row.cell(column.index).parse().ok()).collect();
    let (name, highest) = (quoted(&column.name), numbers.iter().copied().max().unwrap_or(0));
    let length = match (options.step, highest) {
        (Some(step), _) => step.0,
        (None, ..=25) if column.words.has(vocabulary::HOUR) => HOUR,
        (None, 23..=25) => HOUR,
        (None, 46..=50) => HOUR / 2,
        (None, 92..=100) => HOUR / 4,
        _ => {
            let cause = format!("the length of the periods in {name} is not clear");
            return Err(Error::new(cause).ask("step", "DURATION"));
        }
    };
    let first = match options.stamps {
        Some(marks) => i32::from(marks == Marks::End),
        None if numbers.contains(&0) => 0,
        None if numbers.contains(&1) || length * highest >= DAY => 1,
        None => {
            let cause = format!("{name} may count from 0 (start) or from 1 (end)");
            return Err(Error::new(cause).ask("stamps", "start|end"));
        }
    };
    let mut times = Vec::with_capacity(rows.len());
    for ((row, date), number) in rows.iter().zip(stamps).zip(numbers) {
        let day = date.day(order, row.line)?;
        times.push(Timed::new(row.line, When::Slot { day, index: number - first, length }));
    }
    Ok(times)
}
