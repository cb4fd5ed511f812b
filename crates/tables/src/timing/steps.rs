//! The length of intervals that have only one stamp, and what tells a gap from a change of step.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, ToSpan};

use super::place::Piece;
use crate::clock::{DAY, HOUR, local};
use crate::{Error, Marks, Moment, Notes, Step};

/// So many equal distances in a row are a step, even beside a finer one.
const STEADY_ROWS: usize = 4;

/// How far the other end of its interval lies from each stamp. An entry holds until the next.
pub struct Reaches(Vec<(Moment, SignedDuration)>);

impl Reaches {
    /// `instants` are distinct and in order.
    pub fn of(
        instants: &[Moment],
        marks: Marks,
        given: Option<Step>,
        zone: &TimeZone,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let distances = distances(instants);
        if let Some(span) = calendar_step(instants, &distances, given, zone) {
            let span = if marks == Marks::Start { span } else { -span };
            let reach = |at: &Moment| {
                let other = at.timestamp().to_zoned_datetime(zone.clone()).saturating_add(span);
                (*at, other.timestamp().duration_since(at.timestamp()))
            };
            return Ok(Self(instants.iter().map(reach).collect()));
        }
        let lengths = match given {
            Some(step) => vec![step.0],
            None if instants.len() == 1 => {
                let cause = "one stamp alone does not show how long its interval is";
                return Err(Error::new(cause).ask("step", "DURATION"));
            }
            None if instants.is_empty() => Vec::new(),
            None => lengths(distances, marks, notes),
        };
        let sign = if marks == Marks::Start { 1 } else { -1 };
        let mut before = None;
        let changes = instants.iter().zip(lengths).filter(|it| before.replace(it.1) != Some(it.1));
        Ok(Self(changes.map(|(at, length)| (*at, length * sign)).collect()))
    }

    /// `at` is one of the instants.
    pub fn other_end(&self, at: Moment) -> Moment {
        at + self.0[self.0.partition_point(|(from, _)| *from <= at) - 1].1
    }
}

/// From each of `instants` to the next, with room for one more.
pub fn distances(instants: &[Moment]) -> Vec<SignedDuration> {
    let mut distances = Vec::with_capacity(instants.len());
    distances.extend(instants.windows(2).map(|pair| pair[1].duration_since(pair[0])));
    distances
}

fn whole_days(length: SignedDuration) -> i64 {
    (length + HOUR).as_hours() / 24
}

/// Days and months have no fixed length.
fn calendar_step(
    instants: &[Moment],
    distances: &[SignedDuration],
    given: Option<Step>,
    zone: &TimeZone,
) -> Option<Span> {
    let days = match given {
        Some(step) => step.days()?,
        None => whole_days(distances.iter().copied().min()?),
    };
    let clock = || instants.iter().map(|at| zone.to_datetime(at.timestamp()));
    let first = clock().next()?;
    if days == 0 || clock().any(|stamp| stamp.time() != first.time()) {
        return None;
    }
    if days >= 28 && first.day() <= 28 && clock().all(|stamp| stamp.day() == first.day()) {
        return Some(((days + 15) * 12 / 365).months());
    }
    (given.is_some() || !are_periods(distances)).then(|| days.days())
}

/// Whether stamps lie an uneven number of days apart, as the dates of bills do.
pub fn are_periods(distances: &[SignedDuration]) -> bool {
    let days = || distances.iter().map(|distance| whole_days(*distance));
    days().min().is_some_and(|fewest| fewest >= 4 && days().any(|days| days % fewest != 0))
}

/// Whether stamps keep to no grid, as those of a logger that writes on every change.
pub fn is_irregular(distances: &[SignedDuration]) -> bool {
    let mut counts: BTreeMap<SignedDuration, usize> = BTreeMap::new();
    for run in distances.chunk_by(|a, b| a == b) {
        *counts.entry(run[0]).or_default() += run.len();
    }
    let Some((usual, _)) = counts.into_iter().rev().max_by_key(|(_, count)| *count) else {
        return false;
    };
    let step = usual.as_millis().max(1);
    let fits = |distance: &&SignedDuration| {
        let distance = distance.as_millis().max(1);
        // Every few seconds is a multiple of one second by chance.
        distance == step || (step >= 60_000 && (distance % step == 0 || step % distance == 0))
    };
    distances.iter().filter(fits).count() * 10 < distances.len() * 9
}

/// One length for each stamp, so one more than there are distances.
fn lengths(
    mut distances: Vec<SignedDuration>,
    marks: Marks,
    notes: &mut Notes,
) -> Vec<SignedDuration> {
    let are_periods = are_periods(&distances);
    if are_periods || is_irregular(&distances) {
        let usual = *distances.clone().select_nth_unstable((distances.len() - 1) / 2).1;
        // Where a bill is missing, the next comes after about twice the usual time.
        let longest = if are_periods { usual * 7 / 4 } else { (usual * 2).max(HOUR) };
        notes.warn(format!(
            "the stamps are irregular; a value lasts from one stamp to the next, unless they are \
             over {longest:#} apart"
        ));
        distances.iter_mut().filter(|it| **it > longest).for_each(|distance| *distance = usual);
    } else {
        cut_to_steps(&mut distances, marks);
    }
    match marks {
        Marks::Start => distances.push(distances[distances.len() - 1]),
        Marks::End => distances.insert(0, distances[0]),
    }
    distances
}

/// A distance that recurs is a step. One that stands out is a step and a gap.
fn cut_to_steps(distances: &mut [SignedDuration], marks: Marks) {
    let runs: Vec<&[SignedDuration]> = distances.chunk_by(|a, b| a == b).collect();
    let steady = |index: usize| {
        let run = runs[index];
        let is_inside = index > 0 && index + 1 < runs.len();
        let beside_finer = is_inside && runs[index - 1][0].min(runs[index + 1][0]) < run[0];
        // With three stamps nothing can recur, so any usual step is believed.
        let too_few = distances.len() <= 2 && run[0] <= HOUR;
        (run.len() >= STEADY_ROWS || (run.len() > 1 && !beside_finer) || too_few).then_some(run[0])
    };
    let mut order: Vec<usize> = (0..runs.len()).collect();
    // An interval lies after a start stamp and before an end stamp, and has that stamp's step.
    if marks == Marks::End {
        order.reverse();
    }
    let finest = distances.iter().copied().min().unwrap_or(HOUR);
    let mut step = order.iter().find_map(|index| steady(*index)).unwrap_or(finest);
    let mut lengths = vec![step; runs.len()];
    for index in order {
        step = steady(index).unwrap_or(step);
        let distance = runs[index][0];
        let is_long_day = step >= DAY && distance <= step + step / 8;
        lengths[index] = if is_long_day { distance } else { distance.min(step) };
    }
    for (run, length) in distances.chunk_by_mut(|a, b| a == b).zip(lengths) {
        run.fill(length);
    }
}

/// Tells the step, and where it changes.
pub fn report<V>(pieces: &[Piece<V>], source: &str, zone: &TimeZone, notes: &mut Notes) {
    let name = |piece: &Piece<V>| {
        let length = piece.end.duration_since(piece.start);
        match length.as_hours() {
            23..=25 => "1 day".to_owned(),
            671..=745 => "1 month".to_owned(),
            _ => format!("{length:#}"),
        }
    };
    let length = |piece: &Piece<V>| piece.end.duration_since(piece.start);
    let mut runs: Vec<&Piece<V>> =
        pieces.chunk_by(|a, b| length(a) == length(b)).map(|run| &run[0]).collect();
    runs.dedup_by_key(|piece| name(piece));
    if runs.len() > 6 {
        notes.found("step", "varying", source);
        return;
    }
    for pair in runs.windows(2) {
        let (old, new, at) = (name(pair[0]), name(pair[1]), local(pair[1].start.timestamp(), zone));
        notes.warn(format!("the step changes from {old} to {new} at {at}"));
    }
    if !runs.is_empty() {
        notes.found("step", runs.into_iter().map(name).collect::<Vec<_>>().join(", then "), source);
    }
}
