//! From stamps to stretches of time.

mod marks;
mod place;
mod slots;
mod steps;

use std::cell::OnceCell;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use self::marks::Inferred;
pub use self::place::{Piece, Sample};
use self::place::{Placed, Placer};
use crate::clock::local;
use crate::dated::{Stamp, TimeHints, TimeOptions, Timed, When};
use crate::{Error, GIVEN, Marks, Notes, counted};

/// What is needed to place any series of one table in time.
#[derive(Debug)]
pub struct Timing<'a> {
    zone: TimeZone,
    hints: &'a TimeHints,
    options: &'a TimeOptions,
    /// The distinct stamps of all series, in order, if they must show which edge they mark: a
    /// night tariff alone shows no day's edges.
    stamps: Vec<Stamp>,
    /// What they show, for energy and for power.
    inferred: [OnceCell<Inferred>; 2],
}

impl<'a> Timing<'a> {
    /// `times` are those of all series.
    pub fn of<'t>(
        times: impl Iterator<Item = &'t Timed>,
        hints: &'a TimeHints,
        options: &'a TimeOptions,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let is_open = options.stamps.is_none() && hints.marks.is_none();
        let (mut stamps, mut has_offsets) = (Vec::new(), true);
        for Timed { when, .. } in times {
            has_offsets &= when.stamp().offset.is_some();
            if let (When::At(stamp), true) = (when, is_open) {
                stamps.push(*stamp);
            }
        }
        stamps.sort_unstable_by_key(|stamp| stamp.civil);
        stamps.dedup_by_key(|stamp| stamp.civil);
        stamps.shrink_to_fit();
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
        Ok(Self { zone, hints, options, stamps, inferred: Default::default() })
    }

    pub fn into_zone(self) -> TimeZone {
        self.zone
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
                let mut pieces = Vec::with_capacity(placed.len());
                pieces.extend(placed.iter().filter_map(|row| row.over(row.at, row.at)));
                pieces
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
        let infer = || marks::infer(&self.stamps, self.hints, is_power, self.options);
        let inferred = || *self.inferred[usize::from(is_power)].get_or_init(infer);
        let marks = marks::find(self.hints, self.options, inferred, notes);
        let mut placed = self.placer().place(samples, marks, notes)?;
        placed.sort_by_key(|row| row.at);
        let mut instants: Vec<Timestamp> = placed.iter().map(|row| row.at).collect();
        instants.dedup();
        let others = steps::other_ends(instants, marks, self.options.step, &self.zone, notes)?;
        let mut pieces = Vec::with_capacity(placed.len());
        for (rows, other) in placed.chunk_by(|a, b| a.at == b.at).zip(others) {
            let over = |row: &Placed<V>| row.over(row.at.min(other), row.at.max(other));
            pieces.extend(rows.iter().filter_map(over));
        }
        let pieces = self.without_repeats(pieces, notes)?;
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
        let mut pieces = Vec::with_capacity(samples.len());
        if let Some(When::Slot { .. }) = samples.first().map(|sample| sample.timed.when) {
            for day in slots::days(samples) {
                let by_clock = slots::unless_counted(day, &self.zone, &mut pieces)?;
                self.place_by_clock(&by_clock, &mut pieces, notes)?;
            }
        } else {
            self.place_by_clock(samples, &mut pieces, notes)?;
        }
        if let Some(step) = self.options.step {
            let before = pieces.len();
            pieces.retain(|piece| step.fits(piece.end.duration_since(piece.start)));
            if pieces.len() < before {
                let rows = counted(before - pieces.len(), "value");
                notes.warn(format!("skipped {rows} whose interval is not {:#} long", step.0));
            }
        }
        Ok(pieces)
    }

    fn place_by_clock<V: Copy>(
        &self,
        samples: &[Sample<V>],
        pieces: &mut Vec<Piece<V>>,
        notes: &mut Notes,
    ) -> Result<(), Error> {
        for row in self.placer().place(samples, Marks::Start, notes)? {
            let end = match row.sample.timed.when {
                When::Slot { length, .. } => Some(row.at + length),
                When::Between(start, end) => self.placer().end_after(row.at, start.civil, end),
                When::At(_) => None,
            };
            let backwards = || Error::new("the row does not end after it starts");
            let end = end.ok_or_else(|| backwards().at_line(row.sample.timed.line))?;
            pieces.extend(row.over(row.at, end));
        }
        Ok(())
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
