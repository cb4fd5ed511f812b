//! The length of intervals that have only one stamp, and what tells a gap from a change of step.

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp, ToSpan};

use super::place::Piece;
use crate::clock::{DAY, HOUR, local};
use crate::{Error, Marks, Notes, Step};

/// So many equal distances in a row are a step, even beside a finer one.
const STEADY_ROWS: usize = 4;

/// For each instant, the other end of its interval. `instants` are distinct and in order.
pub fn other_ends(
    instants: Vec<Timestamp>,
    marks: Marks,
    given: Option<Step>,
    zone: &TimeZone,
    notes: &mut Notes,
) -> Result<Vec<Timestamp>, Error> {
    let distances: Vec<_> =
        instants.windows(2).map(|pair| pair[1].duration_since(pair[0])).collect();
    if let Some(span) = calendar_step(&instants, &distances, given, zone) {
        let span = if marks == Marks::Start { span } else { -span };
        let other =
            |at: Timestamp| at.to_zoned_datetime(zone.clone()).saturating_add(span).timestamp();
        return Ok(instants.into_iter().map(other).collect());
    }
    let lengths = match given {
        Some(step) => vec![step.0; instants.len()],
        None if instants.len() == 1 => {
            let cause = "one stamp alone does not show how long its interval is";
            return Err(Error::new(cause).ask("step", "DURATION"));
        }
        None => lengths(&distances, marks, notes),
    };
    let other = |(at, length): (Timestamp, SignedDuration)| match marks {
        Marks::Start => at + length,
        Marks::End => at - length,
    };
    Ok(instants.into_iter().zip(lengths).map(other).collect())
}

fn whole_days(length: SignedDuration) -> i64 {
    (length + HOUR).as_hours() / 24
}

/// Days and months have no fixed length.
fn calendar_step(
    instants: &[Timestamp],
    distances: &[SignedDuration],
    given: Option<Step>,
    zone: &TimeZone,
) -> Option<Span> {
    let days = match given {
        Some(step) => step.days()?,
        None => whole_days(distances.iter().copied().min()?),
    };
    let clock = || instants.iter().map(|at| zone.to_datetime(*at));
    let first = zone.to_datetime(*instants.first()?);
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
    if distances.windows(2).all(|pair| pair[0] == pair[1]) {
        return false;
    }
    let mut sorted = distances.to_vec();
    sorted.sort_unstable();
    let Some(usual) = sorted.chunk_by(|a, b| a == b).rev().max_by_key(|run| run.len()) else {
        return false;
    };
    let step = usual[0].as_millis().max(1);
    let fits = |distance: &&SignedDuration| {
        let distance = distance.as_millis().max(1);
        // Every few seconds is a multiple of one second by chance.
        distance == step || (step >= 60_000 && (distance % step == 0 || step % distance == 0))
    };
    distances.iter().filter(fits).count() * 10 < distances.len() * 9
}

/// One length for each stamp, so one more than there are distances.
fn lengths(distances: &[SignedDuration], marks: Marks, notes: &mut Notes) -> Vec<SignedDuration> {
    let are_periods = are_periods(distances);
    let mut lengths = if are_periods || is_irregular(distances) {
        let mut sorted = distances.to_vec();
        sorted.sort_unstable();
        let usual = sorted[(sorted.len() - 1) / 2];
        // Where a bill is missing, the next comes after about twice the usual time.
        let longest = if are_periods { usual * 7 / 4 } else { (usual * 2).max(HOUR) };
        notes.warn(format!(
            "the stamps are irregular; a value lasts from one stamp to the next, unless they are \
             over {longest:#} apart"
        ));
        distances
            .iter()
            .map(|&distance| if distance > longest { usual } else { distance })
            .collect()
    } else {
        on_grid(distances, marks)
    };
    match marks {
        Marks::Start => lengths.push(lengths[lengths.len() - 1]),
        Marks::End => lengths.insert(0, lengths[0]),
    }
    lengths
}

/// A distance that recurs is a step. One that stands out is a step and a gap.
fn on_grid(distances: &[SignedDuration], marks: Marks) -> Vec<SignedDuration> {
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
    let mut each = Vec::with_capacity(distances.len() + 1);
    for (run, length) in runs.iter().zip(lengths) {
        each.extend(std::iter::repeat_n(length, run.len()));
    }
    each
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
        let (old, new, at) = (name(pair[0]), name(pair[1]), local(pair[1].start, zone));
        notes.warn(format!("the step changes from {old} to {new} at {at}"));
    }
    if !runs.is_empty() {
        notes.found("step", runs.into_iter().map(name).collect::<Vec<_>>().join(", then "), source);
    }
}
