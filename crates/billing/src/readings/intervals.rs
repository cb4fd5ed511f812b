//! From one meter's files to readings over whole quarter hours.

use std::ops::Range;
use std::path::{Path, PathBuf};

use dezent_market::{Energy, Side};
use dezent_meters::{Interval, Options, Profile};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::connection::Connection;
use super::holder::Holder;
use super::request::{ImportReport, ImportRequest};
use crate::reading::Reading;
use crate::times::{encloses, membership, quarter_start};

/// The longest day.
pub(super) const LONGEST: SignedDuration = SignedDuration::from_hours(25);
/// More values than this that are too high, and more than a tenth of all, are no slip but a wrong
/// unit or meter. The values that seem possible are then wrong too.
const MOST_SLIPS: usize = 4;

pub(super) struct Source<'a> {
    /// Those who have had the meter. At least one.
    pub holders: &'a [&'a Holder],
    /// That of stamps for which neither the file nor the request gives one.
    pub zone: Option<&'a TimeZone>,
    pub request: &'a ImportRequest,
    pub now: Timestamp,
}

/// An interval of a file, with the line that has its largest value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Row {
    interval: Interval,
    line: usize,
}

impl Source<'_> {
    /// In order of their start, and without their meter. Files are merged before they meet the
    /// ledger, or an original and its correction in one folder would overwrite each other at every
    /// import.
    pub fn read(&self, files: &[&PathBuf], report: &mut ImportReport) -> Vec<Reading> {
        let mut sides = [(Side::Buy, Vec::new()), (Side::Sell, Vec::new())];
        for file in files {
            let read = self.read_file(file, report);
            let mut overruled = 0;
            for (side, merged) in &mut sides {
                let newer: Vec<Reading> =
                    read.iter().filter(|r| r.side == *side).cloned().collect();
                let older = merged.extract_if(.., |old| !overlapping(&newer, old).is_empty());
                overruled += older.filter(|old| overlapping(&newer, old) != [old.clone()]).count();
                merged.extend(newer);
            }
            if overruled > 0 {
                let text = format!("it overrules {overruled} readings of the files before it");
                report.warn(file, text);
            }
        }
        let mut readings: Vec<Reading> = sides.into_iter().flat_map(|(_, all)| all).collect();
        readings.sort_by_key(|reading| reading.during.start);
        readings
    }

    fn read_file(&self, file: &Path, report: &mut ImportReport) -> Vec<Reading> {
        let options = &self.request.options;
        let timezone = options.timezone.as_ref().or(self.zone).cloned();
        let profile = match dezent_meters::read_file(file, &Options { timezone, ..options.clone() })
        {
            Ok(profile) => profile,
            Err(error) => {
                report.errors.push(error.to_string());
                return Vec::new();
            }
        };
        profile.warnings.iter().for_each(|warning| report.warn(file, warning));
        let mut rows = self.rows_to_settle(file, &profile, report);
        self.keep_possible(file, &profile, &mut rows, report);

        let is_read = |reading: &Reading| {
            let (span, has_energy) = match reading.side {
                Side::Buy => (&profile.import_span, profile.has_import),
                Side::Sell => (&profile.export_span, profile.has_export),
            };
            // A series of net values has both directions under one name.
            let is_net = has_energy && profile.reversed.is_empty();
            let is_stated = span.as_ref().map_or(is_net, |it| encloses(it, &reading.during));
            is_stated || reading.energy > Energy::ZERO || options.missing_is_zero
        };
        let readings = rows.iter().flat_map(|Row { interval, .. }| {
            [(Side::Buy, interval.import), (Side::Sell, interval.export)].map(|(side, energy)| {
                let during = interval.start..interval.end;
                Reading { meter: String::new(), side, during, energy, beside: String::new() }
            })
        });
        readings.filter(is_read).collect()
    }

    fn rows_to_settle(
        &self,
        file: &Path,
        profile: &Profile,
        report: &mut ImportReport,
    ) -> Vec<Row> {
        let all = profile.intervals.iter().zip(&profile.lines);
        // Portals fill the rest of today with zeros.
        let past = all.take_while(|(interval, _)| interval.end <= self.now);
        let past: Vec<Row> = past.map(|(&interval, &line)| Row { interval, line }).collect();
        let is_forward =
            |(place, _): &(usize, &Row)| profile.reversed.binary_search(place).is_err();
        let forward: Vec<Row> =
            past.iter().enumerate().filter(is_forward).map(|(_, row)| *row).collect();
        let (rows, unfit) = on_quarter_hours(&forward);
        if rows.is_empty() {
            let cause = "nothing in it can be settled; that takes past intervals of at most a day, \
                         which make up whole quarter hours";
            report.refuse(file, cause);
            return rows;
        }
        if past.len() < profile.intervals.len() {
            let future = profile.intervals.len() - past.len();
            report.warn(file, format!("{future} intervals have not ended yet and were left out"));
        }
        if unfit > 0 {
            let cause =
                "are longer than a day or make up no whole quarter hours, and were left out";
            report.warn(file, format!("{unfit} intervals {cause}"));
        }
        rows
    }

    /// Takes out the rows that the member's connection cannot carry, or all if they are many.
    fn keep_possible(
        &self,
        file: &Path,
        profile: &Profile,
        rows: &mut Vec<Row>,
        report: &mut ImportReport,
    ) {
        const REMEDY: &str = "Correct the file or its --unit, or raise the limit with `dezent \
                              member set --limit-kw`";
        let largest = |row: &Row| row.interval.import.max(row.interval.export);
        let flowing = rows.iter().filter(|row| largest(row) > Energy::ZERO).count();
        let too_high = |row: &mut Row| {
            let during = row.interval.start..row.interval.end;
            self.holder_at(during.start)
                .is_some_and(|it| !it.connection.carries(largest(row), &during))
        };
        let impossible: Vec<Row> = rows.extract_if(.., too_high).collect();
        if let Some(first) = impossible.first() {
            let (count, Interval { start, end, .. }) = (impossible.len(), first.interval);
            let left_out = match count {
                1 => "it was left out".to_owned(),
                _ if count > MOST_SLIPS.max(flowing / 10) => {
                    rows.clear();
                    format!("so are {} more, and the whole file was left out", count - 1)
                }
                _ => format!(
                    "it was left out, with those on {}",
                    lines(impossible[1..].iter().map(|it| it.line))
                ),
            };
            let holder = self.holder_at(start).unwrap_or(self.holders[0]);
            let (kwh, length) = (largest(first).as_kwh(), end.duration_since(start));
            let at = start.display_with_offset(holder.zone.to_offset(start));
            let cause = format!(
                "line {}: {kwh:.3} kWh in {length:#} from {at} is more than {} can carry; {left_out}",
                first.line,
                holder.connection_named(),
            );
            report.refuse(file, format!("{cause}. {REMEDY}"));
        }
        if !profile.reversed.is_empty() {
            let place = lines(profile.reversed.iter().map(|&place| profile.lines[place]));
            let cause = "the value is negative, and was left out. Correct or empty the cell, or give \
                         --direction if the file has one series of net values";
            report.refuse(file, format!("{place}: {cause}"));
        }
        if !profile.placeholders.is_empty() {
            let place = lines(profile.placeholders.iter().copied());
            let connection = self.holders[0].connection_named();
            let cause = format!(
                "{place}: a number such as -9999 is nothing that {connection} can carry, whatever \
                 its --limit-kw, and was left out. Correct or empty the cell"
            );
            report.refuse(file, cause);
        }
    }

    fn holder_at(&self, instant: Timestamp) -> Option<&Holder> {
        self.holders.iter().copied().find(|holder| membership(&holder.member).contains(&instant))
    }
}

impl Holder {
    fn connection_named(&self) -> String {
        let (name, limit): (_, Connection) = (self.member.name.as_ref(), self.connection);
        format!("the {limit} connection of \"{}\"", name.map_or("", |name| name.as_str()))
    }
}

/// Such as `line 7, line 9 and 40 more`.
fn lines(mut numbers: impl ExactSizeIterator<Item = usize>) -> String {
    const SHOWN: usize = 5;
    let shown: Vec<_> = numbers.by_ref().take(SHOWN).map(|line| format!("line {line}")).collect();
    let more = (numbers.len() > 0).then(|| format!(" and {} more", numbers.len()));
    shown.join(", ") + &more.unwrap_or_default()
}

/// Those of `sorted`, which do not overlap each other, that share time with `reading`.
pub(super) fn overlapping<'a>(sorted: &'a [Reading], reading: &Reading) -> &'a [Reading] {
    let Range { start, end } = reading.during;
    let later = &sorted[sorted.partition_point(|other| other.during.end <= start)..];
    &later[..later.partition_point(|other| other.during.start < end)]
}

/// Joins intervals until they end on a quarter hour, and counts those that never do.
fn on_quarter_hours(rows: &[Row]) -> (Vec<Row>, usize) {
    let is_edge = |instant| quarter_start(instant) == instant;
    let (mut joined, mut unfit) = (Vec::new(), 0);
    for run in rows.chunk_by(|a, b| a.interval.end == b.interval.start && !is_edge(a.interval.end))
    {
        let (start, end) = (run[0].interval.start, run[run.len() - 1].interval.end);
        if is_edge(start) && is_edge(end) && end.duration_since(start) <= LONGEST {
            let import = run.iter().map(|row| row.interval.import).sum();
            let export = run.iter().map(|row| row.interval.export).sum();
            let largest = run.iter().max_by_key(|row| row.interval.import.max(row.interval.export));
            let line = largest.map_or(0, |row| row.line);
            joined.push(Row { interval: Interval { start, end, import, export }, line });
        } else {
            unfit += run.len();
        }
    }
    (joined, unfit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_intervals_are_joined_and_a_part_of_a_quarter_hour_is_left_out() {
        let minutes = |start: i64, end: i64| Row {
            interval: Interval {
                start: Timestamp::from_second(start * 60).unwrap(),
                end: Timestamp::from_second(end * 60).unwrap(),
                import: Energy((end - start) as u128),
                export: Energy::ZERO,
            },
            line: end as usize,
        };
        let read =
            [(5, 15), (15, 25), (25, 35), (35, 45), (45, 50), (55, 60), (60, 120), (120, 9000)];
        let fitted = on_quarter_hours(&read.map(|(start, end)| minutes(start, end)));
        assert_eq!(fitted, (vec![minutes(15, 45), minutes(60, 120)], 4));
    }
}
