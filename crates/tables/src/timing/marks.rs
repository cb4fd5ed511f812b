//! Finds whether a lone stamp marks the start or the end of its interval.

use jiff::civil::DateTime;

use super::steps;
use crate::cell::agreed;
use crate::dated::{Stamp, TimeHints, TimeOptions};
use crate::{Error, GIVEN, Marks, Notes};

/// `stamps` are distinct and in order.
pub fn find(
    stamps: &[Stamp],
    hints: &TimeHints,
    is_power: bool,
    options: &TimeOptions,
    notes: &mut Notes,
) -> Marks {
    let stated = options.stamps.map(|marks| (marks, GIVEN)).or(hints.marks);
    let found = stated.or_else(|| infer(stamps, hints, is_power, options, notes));
    let Some((marks, source)) = found else {
        let cause = "the stamps may mark the start or the end of each interval";
        notes.ask(Error::new(cause).ask("stamps", "start|end"));
        return Marks::End;
    };
    notes.found("stamps", marks, source);
    marks
}

fn infer(
    stamps: &[Stamp],
    hints: &TimeHints,
    is_power: bool,
    options: &TimeOptions,
    notes: &mut Notes,
) -> Option<(Marks, &'static str)> {
    let written: Vec<DateTime> = stamps.iter().map(|stamp| stamp.civil).collect();
    // A portal may write UTC and still cut its files at local midnight.
    let to_local = |stamp: &Stamp| {
        let offset = stamp.offset.or_else(|| hints.zone.as_ref()?.0.to_fixed_offset().ok())?;
        Some(options.timezone.as_ref()?.to_datetime(offset.to_timestamp(stamp.civil).ok()?))
    };
    let local: Vec<DateTime> = stamps.iter().map_while(to_local).collect();
    let all_midnight = |clock: &[DateTime]| !clock.is_empty() && clock.iter().all(is_midnight);
    if all_midnight(&written) || all_midnight(&local) {
        return Some((Marks::Start, "each row is dated with its own day"));
    }
    let edges = [day_edges(&written), day_edges(&local)];
    if let Some(marks) = edges.iter().find_map(|[first, last]| first.filter(|_| first == last)) {
        return Some((marks, "the first and last stamp then make whole days"));
    }
    if hints.usually_end {
        return Some((Marks::End, "the habit of portals with this column name"));
    }
    let distances: Vec<_> =
        written.windows(2).map(|pair| pair[1].duration_since(pair[0])).collect();
    if is_power && steps::is_irregular(&distances) {
        return Some((Marks::Start, "a power logged at odd times holds until the next"));
    }
    let marks = agreed(edges[0].iter().flatten())
        .or_else(|| agreed(edges[1].iter().flatten()).filter(|_| edges[0] == [None, None]))?;
    notes.warn(format!(
        "stamps are taken as each interval's {marks}, but only one end of the file is at a \
         day's edge to show it"
    ));
    Some((*marks, "one end of the file is then at midnight"))
}

fn is_midnight(stamp: &DateTime) -> bool {
    *stamp == stamp.start_of_day()
}

/// For the first and for the last stamp, the reading that puts that end of the file at midnight.
fn day_edges(stamps: &[DateTime]) -> [Option<Marks>; 2] {
    let (&[first, second, ..], &[.., before_last, last]) = (stamps, stamps) else {
        return [None, None];
    };
    let reading = |edge: DateTime, neighbour: DateTime, on_midnight, a_step_off| {
        let beyond = edge.saturating_add(edge.duration_since(neighbour));
        (is_midnight(&edge).then_some(on_midnight)).or(is_midnight(&beyond).then_some(a_step_off))
    };
    [
        reading(first, second, Marks::Start, Marks::End),
        reading(last, before_last, Marks::End, Marks::Start),
    ]
}
