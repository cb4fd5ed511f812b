//! From the time cells of a long table to each row's time.

use std::collections::HashSet;

use jiff::SignedDuration;
use jiff::civil::DateTime;

use super::column::Column;
use super::when::{Stamp, TimeOptions, Timed, When};
use super::{dates, vocabulary};
use crate::cell::agreed;
use crate::cell::stamp::Written;
use crate::clock::{DAY, HOUR};
use crate::{DateOrder, Error, Marks, Row, quoted};

/// A row's only stamp or its start, and its end.
pub type Stamps = (Written, Option<Written>);

fn stamp(written: Written, order: DateOrder, line: usize) -> Result<Stamp, Error> {
    let date = written.date.ok_or_else(|| Error::new("the row has no date").at_line(line))?;
    let midnight = DateTime::from(dates::resolve(date, order, line)?);
    Ok(Stamp { civil: midnight + written.clock.unwrap_or_default(), offset: written.offset })
}

pub fn stamped(
    rows: &[Row],
    stamps: Vec<Stamps>,
    order: DateOrder,
    options: &TimeOptions,
) -> Result<Vec<Timed>, Error> {
    let hours = counted_hours(&stamps).filter(|_| options.stamps != Some(Marks::Start));
    let timed = |(index, (first, end)): (usize, Stamps)| {
        let line = rows[index].line;
        let when = match (&hours, end) {
            (Some(hours), _) => {
                let day = stamp(Written { clock: None, ..first }, order, line)?.civil.date();
                When::Slot { day, index: hours[index] - 1, length: HOUR }
            }
            _ if first.clock > Some(DAY) => {
                return Err(Error::new("the time is later than 24:00").at_line(line));
            }
            (None, None) => When::At(stamp(first, order, line)?),
            (None, Some(end)) => {
                let end = Written { date: end.date.or(first.date), ..end };
                When::Between(stamp(first, order, line)?, stamp(end, order, line)?)
            }
        };
        Ok(Timed { line, when })
    };
    // The times take the place of the stamps in memory.
    let mut times = stamps.into_iter().enumerate().map(timed).collect::<Result<Vec<_>, _>>()?;
    times.shrink_to_fit();
    Ok(times)
}

/// Each row's hour, if "01:00" to "24:00" count a day's hours and are no clock. That shows only
/// when the clocks change: Spanish files then count up to 23:00 or 25:00.
fn counted_hours(stamps: &[Stamps]) -> Option<Vec<i32>> {
    let hour_of = |(first, end): &Stamps| {
        let seconds = first.clock.filter(|_| end.is_none() && first.offset.is_none())?.as_secs();
        (seconds > 0 && seconds % 3600 == 0).then_some((seconds / 3600) as i32)
    };
    let hours: Vec<i32> = stamps.iter().map(hour_of).collect::<Option<_>>()?;
    let mut days = stamps.chunk_by(|a, b| a.0.date == b.0.date);
    let has_short_day = days
        .any(|day| day.iter().filter_map(hour_of).collect::<HashSet<_>>() == (1..=23).collect());
    (hours.contains(&25) || (hours.contains(&24) && has_short_day)).then_some(hours)
}

/// In a day that runs 00:15, 00:30, …, 23:45, 00:00 under one date, 00:00 stands for 24:00.
pub fn close_days(stamps: &mut [Stamps]) {
    let is_midnight = |(stamp, _): &Stamps| stamp.clock.is_some_and(|clock| clock.is_zero());
    for day in stamps.chunk_by_mut(|a, b| a.0.date == b.0.date) {
        let Some(latest) = day.iter().rposition(|row| !is_midnight(row)) else { continue };
        let (first, last) = (day[0].0.clock, day[latest].0.clock);
        let runs_to_midnight = first < last && last >= Some(DAY - HOUR) && last < Some(DAY);
        if runs_to_midnight && latest + 1 < day.len() && !is_midnight(&day[0]) {
            day.iter_mut().filter(|row| is_midnight(row)).for_each(|row| row.0.clock = Some(DAY));
        }
    }
}

/// Turns "00:00 to 00:14" into "00:00 to 00:15", and "1 to 31 January" into a whole month.
pub fn close_inclusive_ends(times: &mut [Timed]) {
    let ranges = || {
        times.iter().filter_map(|timed| match timed.when {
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
        let starts: HashSet<_> = ranges().map(|(start, _)| start).collect();
        let whole_days =
            ranges().all(|(start, end)| on_grid(start, 86_400) && on_grid(end, 86_400));
        let next_day_starts = ranges().any(|(_, end)| starts.contains(&(end + DAY)));
        let chained = ranges().any(|(start, end)| start != end && starts.contains(&end));
        whole_days && !chained && (next_day_starts || ranges().all(|(start, end)| start == end))
    };
    let tick = ticks.into_iter().find(falls_short_by).map(|(tick, _)| tick);
    let Some(tick) = tick.or_else(|| days_are_inclusive().then_some(DAY)) else { return };
    for timed in times {
        if let When::Between(_, end) = &mut timed.when {
            end.civil += tick;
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
    stamps: &[Stamps],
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
    let timed = |((row, (date, _)), number): ((&Row, &Stamps), i32)| {
        let day = stamp(*date, order, row.line)?.civil.date();
        Ok(Timed { line: row.line, when: When::Slot { day, index: number - first, length } })
    };
    rows.iter().zip(stamps).zip(numbers).map(timed).collect()
}
