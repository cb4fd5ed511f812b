//! From stamps to stretches of time.

mod marks;
mod place;
mod slots;
mod steps;

use jiff::tz::TimeZone;

use self::marks::Inferred;
use self::place::Placer;
pub use self::place::{Piece, Sample, Samples};
use self::steps::Reaches;
use crate::clock::local;
use crate::dated::{TimeHints, TimeOptions, Timed, When};
use crate::{Error, GIVEN, Marks, Moment, Notes, counted};

/// What is needed to place any series of one table in time.
#[derive(Debug)]
pub struct Timing<'a> {
    zone: TimeZone,
    hints: &'a TimeHints,
    options: &'a TimeOptions,
    /// Which edge the stamps of all series show that they mark, for energy and for power. A night
    /// tariff alone shows no day's edges.
    inferred: [Inferred; 2],
}

impl<'a> Timing<'a> {
    /// `times` are those of all series.
    pub fn of(
        times: &[&[Timed]],
        hints: &'a TimeHints,
        options: &'a TimeOptions,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let has_offsets = times.iter().copied().flatten().all(|timed| timed.fixed().is_some());
        let mut inferred = [Inferred::Unknown; 2];
        if options.stamps.is_none() && hints.marks.is_none() {
            let are_lone = |all: &&[Timed]| all.first().is_some_and(is_lone);
            let mut stamps = times.iter().copied().filter(are_lone).collect::<Vec<_>>().concat();
            stamps.sort_unstable_by_key(|timed| timed.on_clock());
            stamps.dedup_by_key(|timed| timed.on_clock());
            inferred = [false, true].map(|power| marks::infer(&stamps, hints, power, options));
        }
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
        Ok(Self { zone, hints, options, inferred })
    }

    pub fn into_zone(self) -> TimeZone {
        self.zone
    }

    /// The values over their intervals, in order and without overlap.
    pub fn intervals<'s, V: Copy + PartialEq>(
        &self,
        samples: impl Samples<'s, V>,
        is_power: bool,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        if samples.clone().next().is_some_and(|sample| is_lone(sample.timed)) {
            return self.stepped(samples, is_power, notes);
        }
        let pieces = self.without_repeats(self.bounded(samples, notes)?, notes)?;
        steps::report(&pieces, "the rows' own bounds", &self.zone, notes);
        Ok(pieces)
    }

    /// A counter's readings at their instants, in order.
    pub fn readings<'s, V: Copy + PartialEq>(
        &self,
        samples: impl Samples<'s, V>,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        let pieces = match samples.clone().next().map(|sample| sample.timed.when()) {
            Some(When::At(_)) => {
                let (samples, instants) = self.placer().place(samples, Marks::End, notes)?;
                let mut pieces = Vec::with_capacity(instants.len());
                pieces.extend(samples.zip(instants).filter_map(|(row, at)| row.over(at, at)));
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
    fn stepped<'s, V: Copy + PartialEq>(
        &self,
        samples: impl Samples<'s, V>,
        is_power: bool,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        let inferred = self.inferred[usize::from(is_power)];
        let marks = marks::find(self.hints, self.options, inferred, notes);
        let (samples, instants) = self.placer().place(samples, marks, notes)?;
        let mut distinct = instants.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let reaches = Reaches::of(&distinct, marks, self.options.step, &self.zone, notes)?;
        drop(distinct);
        let mut pieces = Vec::with_capacity(instants.len());
        for (row, at) in samples.zip(instants) {
            let other = reaches.other_end(at);
            pieces.extend(row.over(at.min(other), at.max(other)));
        }
        let pieces = self.without_repeats(pieces, notes)?;
        let source =
            if self.options.step.is_some() { GIVEN } else { "the distance between stamps" };
        steps::report(&pieces, source, &self.zone, notes);
        Ok(pieces)
    }

    /// Rows that state their start and end, or their place in the day.
    fn bounded<'s, V: Copy + PartialEq>(
        &self,
        samples: impl Samples<'s, V>,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        let mut pieces = Vec::with_capacity(samples.size_hint().0);
        if let Some(When::Slot { .. }) = samples.clone().next().map(|it| it.timed.when()) {
            for day in slots::days(samples) {
                let by_clock = slots::unless_counted(day, &self.zone, &mut pieces)?;
                self.place_by_clock(by_clock.iter().copied(), &mut pieces, notes)?;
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

    fn place_by_clock<'s, V: Copy>(
        &self,
        samples: impl Samples<'s, V>,
        pieces: &mut Vec<Piece<V>>,
        notes: &mut Notes,
    ) -> Result<(), Error> {
        let (samples, instants) = self.placer().place(samples, Marks::Start, notes)?;
        for (row, at) in samples.zip(instants) {
            let end = match row.timed.when() {
                When::Slot { length, .. } => Some(at + length),
                When::Between(start, end) => {
                    self.placer().end_after(at.timestamp(), start.civil, end).map(Moment::from)
                }
                When::At(_) => None,
            };
            let backwards = || Error::new("the row does not end after it starts");
            let end = end.ok_or_else(|| backwards().at_line(row.timed.line()))?;
            pieces.extend(row.over(at, end));
        }
        Ok(())
    }

    /// Sorts, drops rows that only repeat another, and refuses those that contradict one.
    fn without_repeats<V: Copy + PartialEq>(
        &self,
        mut pieces: Vec<Piece<V>>,
        notes: &mut Notes,
    ) -> Result<Vec<Piece<V>>, Error> {
        pieces.sort_unstable_by_key(|piece| (piece.start, piece.end, piece.line));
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
        let (time, line) = (local(second.start.timestamp(), &self.zone), first.line);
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

/// Whether a row has one stamp, and nothing that tells its length.
fn is_lone(timed: &Timed) -> bool {
    matches!(timed.when(), When::At(_))
}

fn zone_name(zone: &TimeZone) -> String {
    match (zone.iana_name(), zone.to_fixed_offset()) {
        (Some(name), _) => name.to_owned(),
        (None, Ok(offset)) => format!("UTC{offset}"),
        (None, Err(_)) => "a zone without a name".to_owned(),
    }
}
