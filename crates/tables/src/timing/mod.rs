//! From stamps to stretches of time.

mod marks;
mod place;
mod slots;
mod steps;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use self::place::Placer;
pub use self::place::{Piece, Sample};
use crate::clock::local;
use crate::dated::{Stamp, TimeHints, TimeOptions, Timed, When};
use crate::{Error, GIVEN, Marks, Notes, counted};

/// What is needed to place any series of one table in time.
#[derive(Debug)]
pub struct Timing<'a> {
    pub zone: TimeZone,
    hints: &'a TimeHints,
    options: &'a TimeOptions,
    /// The distinct stamps of all series, in order: a night tariff alone shows no day's edges.
    stamps: Vec<Stamp>,
}

impl<'a> Timing<'a> {
    /// `times` are those of all series.
    pub fn of<'t>(
        times: impl Iterator<Item = &'t Timed>,
        hints: &'a TimeHints,
        options: &'a TimeOptions,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let mut stamps: Vec<Stamp> = times.map(|timed| timed.when.stamp()).collect();
        stamps.sort_unstable_by_key(|stamp| stamp.civil);
        stamps.dedup_by_key(|stamp| stamp.civil);
        stamps.shrink_to_fit();
        let has_offsets = stamps.iter().all(|stamp| stamp.offset.is_some());
        let (zone, source) = match (&options.timezone, &hints.zone) {
            (Some(zone), _) if options.force_timezone => (zone.clone(), GIVEN),
            (None, _) if options.force_timezone => {
                return Err(Error::new("there is no time zone to force").ask("timezone", "ZONE"));
            }
            (zone, _) if has_offsets => (zone.clone().unwrap_or(TimeZone::UTC), ""),
            (_, Some((zone, source))) => (zone.clone(), *source),
            (Some(zone), None) => (zone.clone(), GIVEN),
            (None, None) => {
                let cause = "the stamps have no offset, and the file names no time zone";
                notes.ask(Error::new(cause).ask("timezone", "ZONE"));
                (TimeZone::UTC, GIVEN)
            }
        };
        match source {
            "" => notes.found("timezone", "each stamp's own", "offsets or Unix times"),
            _ => notes.found("timezone", zone_name(&zone), source),
        }
        Ok(Self { zone, hints, options, stamps })
    }

    /// The values over their intervals, in order and without overlap.
    pub fn intervals<V: Copy + PartialEq>(
        &self,
        samples: &[Sample<V>],
        is_power: bool,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        let pieces = match samples.first().map(|sample| sample.timed.when) {
            Some(When::At(_)) => return self.stepped(samples, is_power, notes),
            _ => self.bounded(samples, notes)?,
        };
        let pieces = self.without_repeats(pieces, notes)?;
        steps::report(&pieces, "the rows' own bounds", &self.zone, notes);
        Ok(pieces)
    }

    /// A counter's readings at their instants, in order.
    pub fn readings<V: Copy + PartialEq>(
        &self,
        samples: &[Sample<V>],
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        let pieces = match samples.first().map(|sample| sample.timed.when) {
            Some(When::At(_)) => {
                let placed = self.placer().place(samples, Marks::End, notes)?;
                placed.iter().filter_map(|row| row.over(row.at, row.at)).collect()
            }
            _ => {
                let marks = self.options.stamps.unwrap_or_else(|| {
                    let cause = "the counter may be read at the start or the end of each row";
                    notes.ask(Error::new(cause).ask("stamps", "start|end"));
                    Marks::End
                });
                let at_edge = |piece: Piece<V>| match marks {
                    Marks::Start => Piece { end: piece.start, ..piece },
                    Marks::End => Piece { start: piece.end, ..piece },
                };
                self.bounded(samples, notes)?.into_iter().map(at_edge).collect()
            }
        };
        self.without_repeats(pieces, notes)
    }

    fn placer(&self) -> Placer<'_> {
        Placer { zone: &self.zone, ignores_offsets: self.options.force_timezone }
    }

    /// Rows with one stamp take their length from their neighbours.
    fn stepped<V: Copy + PartialEq>(
        &self,
        samples: &[Sample<V>],
        is_power: bool,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        let marks = marks::find(&self.stamps, self.hints, is_power, self.options, notes);
        let placed = self.placer().place(samples, marks, notes)?;
        let mut instants: Vec<Timestamp> = placed.iter().map(|row| row.at).collect();
        instants.sort_unstable();
        instants.dedup();
        let bounds = steps::bounds(&instants, marks, self.options.step, &self.zone, notes)?;
        let pieces = placed.into_iter().filter_map(|row| {
            let (start, end) = bounds[instants.partition_point(|at| *at < row.at)];
            row.over(start, end)
        });
        let pieces = self.without_repeats(pieces.collect(), notes)?;
        let source =
            if self.options.step.is_some() { GIVEN } else { "the distance between stamps" };
        steps::report(&pieces, source, &self.zone, notes);
        Ok(pieces)
    }

    /// Rows that state their start and end, or their place in the day.
    fn bounded<V: Copy + PartialEq>(
        &self,
        samples: &[Sample<V>],
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        let mut pieces = Vec::new();
        let by_clock = slots::of_changing_days(samples, &self.zone, &mut pieces)?;
        for row in self.placer().place(&by_clock, Marks::Start, notes)? {
            let end = match row.sample.timed.when {
                When::Slot { length, .. } => Some(row.at + length),
                When::Between(start, end) => self.placer().end_after(row.at, start.civil, end),
                When::At(_) => None,
            };
            let backwards = || Error::new("the row does not end after it starts");
            let end = end.ok_or_else(|| backwards().at_line(row.sample.timed.line))?;
            pieces.extend(row.over(row.at, end));
        }
        if let Some(step) = self.options.step {
            let before = pieces.len();
            pieces.retain(|piece| piece.end.duration_since(piece.start) == step.0);
            if pieces.len() < before {
                let rows = counted(before - pieces.len(), "value");
                notes.warn(format!("skipped {rows} whose interval is not {:#} long", step.0));
            }
        }
        Ok(pieces)
    }

    /// Sorts, drops rows that only repeat another, and refuses those that contradict one.
    fn without_repeats<V: Copy + PartialEq>(
        &self,
        mut pieces: Vec<Piece<V>>,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        pieces.sort_by_key(|piece| (piece.start, piece.end));
        let mut repeats = Vec::new();
        pieces.dedup_by(|later, kept| {
            let same = Piece { line: kept.line, ..*later } == *kept;
            repeats.extend(same.then_some(later.line));
            same
        });
        if let Some(line) = repeats.iter().min() {
            let rows = counted(repeats.len(), "repeated value");
            notes.warn(format!("skipped {rows}, from line {line}"));
        }
        let clash =
            |pair: &&[Piece<V>]| pair[1].start < pair[0].end || pair[1].start == pair[0].start;
        let Some(&[first, second]) = pieces.windows(2).find(clash) else { return Ok(pieces) };
        let (time, line) = (local(second.start, &self.zone), first.line);
        let error = if (first.start, first.end) == (second.start, second.end) {
            Error::new(format!(
                "{time} has another value on line {line}; remove one of the rows, or check the \
                 time zone if the clocks went back that night"
            ))
            .about(Error::CONTRADICTION)
        } else {
            Error::new(format!("the interval from {time} overlaps that of line {line}"))
                .ask("step", "DURATION")
        };
        Err(error.at_line(second.line))
    }
}

fn zone_name(zone: &TimeZone) -> String {
    match (zone.iana_name(), zone.to_fixed_offset()) {
        (Some(name), _) => name.to_owned(),
        (None, Ok(offset)) => format!("UTC{offset}"),
        (None, Err(_)) => "a zone without a name".to_owned(),
    }
}
