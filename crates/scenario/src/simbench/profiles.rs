//! A profile file: a column of stamps on the German clock, then a column of factors per profile.

use dezent_networks::simbench::{Column, Table};
use dezent_tables::Marks;
use dezent_tables::cell::stamp::{Written, parse_one};
use dezent_tables::clock::instants;
use jiff::civil::DateTime;
use jiff::{SignedDuration, Timestamp};

use crate::ScenarioError;
use crate::error::{Result, refuse};
use crate::recorded::{Series, Slot, Timeline};
use crate::time::german_time;

/// Factors are about 0 to 1. A spreadsheet that takes the point for a thousands mark makes more.
const MAX_FACTOR: f64 = 100.0;

pub(super) fn read(table: &Table, columns: &[Column]) -> Result<Series> {
    let time = table.column("time")?;
    let (mut stamps, mut lines, mut values) = (Vec::new(), Vec::new(), Vec::new());
    table.for_each_row(|row| {
        stamps.push(stamp(row.text(time)?)?);
        lines.push(row.line);
        for &column in columns {
            let factor = row.number(column)?;
            if factor.abs() > MAX_FACTOR {
                refuse!("{factor:?} is no factor of a rated power; check the decimal mark");
            }
            values.push(factor);
        }
        Ok(())
    })?;
    let path = table.path();
    let starts = instants(&stamps, &german_time()?, Marks::Start).map_err(|skipped| {
        let cause = format!("{skipped}; SimBench's stamps are German wall-clock time");
        ScenarioError::new(cause).at_line(path, lines[skipped.index])
    })?;
    let mut rows: Vec<_> = starts.into_iter().zip(0..).collect();
    rows.sort_unstable();
    if let Some(pair) = rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let (first, second) = (pair[0].1, pair[1].1);
        let cause = format!("the time {} is on line {} already", stamps[second], lines[first]);
        return Err(ScenarioError::new(cause).at_line(path, lines[second]));
    }
    let timeline = Timeline::new(slots(&rows)).map_err(|error| error.at(path.display()))?;
    let label = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Ok(Series::new(label, timeline, columns.len(), values))
}

fn stamp(text: &str) -> Result<DateTime> {
    match parse_one(text).and_then(Written::wall_clock) {
        Some(stamp) => Ok(stamp),
        None => {
            refuse!("the time {text:?} is neither like 21.06.2016 13:00 nor like 2016-06-21 13:00")
        }
    }
}

/// Each row holds for the file's usual step, so a missing row is a gap and shifts nothing.
fn slots(rows: &[(Timestamp, usize)]) -> Vec<Slot> {
    let mut distances: Vec<_> = rows.windows(2).map(|it| it[1].0.duration_since(it[0].0)).collect();
    distances.sort_unstable();
    let median = distances.get(distances.len().saturating_sub(1) / 2);
    let step = median.copied().unwrap_or(SignedDuration::from_mins(15));
    let nexts = rows.iter().skip(1).map(|next| next.0).chain([Timestamp::MAX]);
    let slot = |(&(start, row), next): (&(Timestamp, usize), Timestamp)| Slot {
        time: start..start.checked_add(step).map_or(next, |end| end.min(next)),
        row,
    };
    rows.iter().zip(nexts).map(slot).collect()
}
