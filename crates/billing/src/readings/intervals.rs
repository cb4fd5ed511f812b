//! From one meter's part of a file to readings over whole quarter hours. No I/O.

use std::ops::Range;
use std::sync::Arc;

use dezent_market::{Energy, Side};
use dezent_meters::{Direction, Interval, Profile, Provenance, Quality, Value};
use jiff::Timestamp;

use super::holder::Holder;
use super::request::{ImportReport, Origin};
use crate::reading::{Grade, LONGEST, Reading, Run};
use crate::times::{membership, quarter_start};

/// More values than this that are too high, and more than a tenth of all, are no slip but a wrong
/// unit or meter. The values that seem possible are then wrong too.
const MOST_SLIPS: usize = 4;
const ZERO: Value = Value { energy: Energy::ZERO, quality: Quality::Measured, shared: None };

pub(super) struct Source<'a> {
    pub origin: Origin<'a>,
    pub profile: &'a Profile,
    pub provenance: Option<&'a Provenance>,
    /// Those who have had the meter. At least one.
    pub holders: &'a [&'a Holder],
    pub missing_is_zero: bool,
    pub now: Timestamp,
}

/// Intervals of a file that make up whole quarter hours.
struct Row {
    during: Range<Timestamp>,
    /// Import and export.
    values: [Option<Value>; 2],
    /// The line that has its largest value.
    line: usize,
}

/// The rows that the member's connection cannot carry.
#[derive(Default)]
struct Impossible {
    first: Option<Row>,
    further_lines: Vec<usize>,
}

impl Source<'_> {
    /// Without their meter.
    pub fn runs(&self, report: &mut ImportReport) -> Vec<Run> {
        let all = &self.profile.intervals;
        // Portals fill the rest of today with zeros.
        let now =
            if self.holders.iter().all(|it| it.is_rehearsed) { Timestamp::MAX } else { self.now };
        let past = &all[..all.partition_point(|interval| interval.end <= now)];
        let (mut sides, mut impossible) = ([Vec::new(), Vec::new()], Impossible::default());
        let (mut fit, mut flowing) = (0, 0);
        for places in on_quarter_hours(past) {
            fit += places.len();
            let Some(row) = self.row(places) else { continue };
            flowing += usize::from(row.largest() > Energy::ZERO);
            let holder = self.holder_at(row.during.start);
            if holder.is_none_or(|it| it.connection.carries(row.largest(), &row.during)) {
                self.pack(row, &mut sides);
            } else if impossible.first.is_none() {
                impossible.first = Some(row);
            } else {
                impossible.further_lines.push(row.line);
            }
        }

        self.profile.warnings.iter().for_each(|warning| report.warn(self.origin, warning));
        self.report_times(past.len(), fit, report);
        let is_all_wrong = impossible.further_lines.len() >= MOST_SLIPS.max(flowing / 10);
        self.report_impossible(impossible, is_all_wrong, report);
        self.report_cells(report);
        if is_all_wrong { Vec::new() } else { sides.into_iter().flatten().collect() }
    }

    /// None if one of the intervals has a negative value.
    fn row(&self, places: Range<usize>) -> Option<Row> {
        let Profile { intervals, lines, reversed, .. } = self.profile;
        if places.clone().any(|place| reversed.binary_search(&place).is_ok()) {
            return None;
        }
        let values = [Direction::Import, Direction::Export].map(|direction| {
            let value = |place| {
                self.profile.value(place, direction).or(self.missing_is_zero.then_some(ZERO))
            };
            places.clone().map(value).reduce(|a, b| Some(joined(a?, b?)))?
        });
        let during = intervals[places.start].start..intervals[places.end - 1].end;
        let largest = places.max_by_key(|&at| intervals[at].import.max(intervals[at].export))?;
        Some(Row { during, values, line: lines[largest] })
    }

    fn pack(&self, Row { during, values, .. }: Row, sides: &mut [Vec<Run>; 2]) {
        let flows = [(Side::Buy, Direction::Import), (Side::Sell, Direction::Export)];
        for (((side, direction), value), runs) in flows.into_iter().zip(values).zip(sides) {
            let Some(Value { energy, quality, shared }) = value else { continue };
            let created = self.provenance.and_then(|it| it.created(direction, &during));
            let (meter, beside, during) = (Arc::default(), Arc::default(), during.clone());
            let reading = Reading { meter, side, during, energy, shared, beside };
            Run::pack(runs, reading, Grade::new(quality, created));
        }
    }

    /// Of the file's intervals, `past` have ended, and `fit` of those can be settled.
    fn report_times(&self, past: usize, fit: usize, report: &mut ImportReport) {
        if fit == 0 {
            let cause = "nothing in it can be settled; that takes past intervals of at most a day, \
                         which make up whole quarter hours";
            return report.refuse(self.origin, cause);
        }
        for (count, cause) in [
            (self.profile.intervals.len() - past, "have not ended yet"),
            (past - fit, "are longer than a day or make up no whole quarter hours,"),
        ] {
            if count > 0 {
                report.warn(self.origin, format!("{count} intervals {cause} and were left out"));
            }
        }
    }

    fn report_impossible(&self, rows: Impossible, is_all_wrong: bool, report: &mut ImportReport) {
        const REMEDY: &str = "Correct the file or its --unit, or raise the limit with `dezent \
                              member set --limit-kw`";
        let Some(first) = rows.first else { return };
        let whole = if self.origin.meter.is_some() { "meter" } else { "file" };
        let left_out = match rows.further_lines.len() {
            0 => "it was left out".to_owned(),
            more if is_all_wrong => {
                format!("so are {more} more, and the whole {whole} was left out")
            }
            _ => {
                format!("it was left out, with those on {}", lines(rows.further_lines.into_iter()))
            }
        };
        let Range { start, end } = first.during;
        let holder = self.holder_at(start).unwrap_or(self.holders[0]);
        let (kwh, length) = (first.largest().as_kwh(), end.duration_since(start));
        let at = start.display_with_offset(holder.zone.to_offset(start));
        let cause = format!(
            "line {}: {kwh:.3} kWh in {length:#} from {at} is more than {} can carry; {left_out}",
            first.line,
            holder.connection_named(),
        );
        report.refuse(self.origin, format!("{cause}. {REMEDY}"));
    }

    fn report_cells(&self, report: &mut ImportReport) {
        let profile = self.profile;
        if !profile.reversed.is_empty() {
            let place = lines(profile.reversed.iter().map(|&place| profile.lines[place]));
            let cause = "the value is negative, and was left out. Correct or empty the cell, or give \
                         --direction if the file has one series of net values";
            report.refuse(self.origin, format!("{place}: {cause}"));
        }
        if !profile.placeholders.is_empty() {
            let place = lines(profile.placeholders.iter().copied());
            let connection = self.holders[0].connection_named();
            let cause = format!(
                "{place}: a number such as -9999 is nothing that {connection} can carry, whatever \
                 its --limit-kw, and was left out. Correct or empty the cell"
            );
            report.refuse(self.origin, cause);
        }
    }

    fn holder_at(&self, instant: Timestamp) -> Option<&Holder> {
        self.holders.iter().copied().find(|holder| membership(&holder.member).contains(&instant))
    }
}

impl Row {
    fn largest(&self) -> Energy {
        self.values.iter().flatten().map(|value| value.energy).max().unwrap_or(Energy::ZERO)
    }
}

fn joined(a: Value, b: Value) -> Value {
    Value {
        energy: a.energy + b.energy,
        quality: a.quality.max(b.quality),
        shared: a.shared.zip(b.shared).map(|(a, b)| a + b),
    }
}

/// Such as `line 7, line 9 and 40 more`.
fn lines(mut numbers: impl ExactSizeIterator<Item = usize>) -> String {
    const SHOWN: usize = 5;
    let shown: Vec<_> = numbers.by_ref().take(SHOWN).map(|line| format!("line {line}")).collect();
    let more = (numbers.len() > 0).then(|| format!(" and {} more", numbers.len()));
    shown.join(", ") + &more.unwrap_or_default()
}

/// Joins intervals until they end on a quarter hour, and gives their places. It leaves out those
/// that never do.
fn on_quarter_hours(intervals: &[Interval]) -> impl Iterator<Item = Range<usize>> {
    let is_edge = |instant| quarter_start(instant) == instant;
    let mut next = 0;
    intervals.chunk_by(move |a, b| a.end == b.start && !is_edge(a.end)).filter_map(move |some| {
        next += some.len();
        let (start, end) = (some[0].start, some[some.len() - 1].end);
        let fits = is_edge(start) && is_edge(end) && end.duration_since(start) <= LONGEST;
        fits.then_some(next - some.len()..next)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_intervals_are_joined_and_a_part_of_a_quarter_hour_is_left_out() {
        let minutes = |(start, end): (i64, i64)| Interval {
            start: Timestamp::from_second(start * 60).unwrap(),
            end: Timestamp::from_second(end * 60).unwrap(),
            import: Energy::ZERO,
            export: Energy::ZERO,
        };
        let read =
            [(5, 15), (15, 25), (25, 35), (35, 45), (45, 50), (55, 60), (60, 120), (120, 9000)];
        assert_eq!(Vec::from_iter(on_quarter_hours(&read.map(minutes))), [1..4, 6..7]);
    }
}
