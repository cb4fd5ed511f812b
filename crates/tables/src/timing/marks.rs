//! Finds whether a lone stamp marks the start or the end of its interval.

use jiff::civil::DateTime;

use super::steps;
use crate::cell::agreed;
use crate::dated::{TimeHints, TimeOptions, Timed};
use crate::{Error, GIVEN, Marks, Moment, Notes};

/// What the stamps show.
#[derive(Debug, Clone, Copy)]
pub enum Inferred {
    Certain(Marks, &'static str),
    /// Only one end of the file shows it.
    Likely(Marks),
    Unknown,
}

/// What some clock showed at a stamp, if that is known.
type Clock<'a> = &'a dyn Fn(&Timed) -> Option<DateTime>;

pub fn find(
    hints: &TimeHints,
    options: &TimeOptions,
    inferred: Inferred,
    notes: &mut Notes,
) -> Marks {
    let stated = options.stamps.map(|marks| (marks, GIVEN)).or(hints.marks);
    let (marks, source) = match stated.map_or(inferred, |it| Inferred::Certain(it.0, it.1)) {
        Inferred::Certain(marks, source) => (marks, source),
        Inferred::Likely(marks) => {
            notes.warn(format!(
                "stamps are taken as each interval's {marks}, but only one end of the file is at \
                 a day's edge to show it"
            ));
            (marks, "one end of the file is then at midnight")
        }
        Inferred::Unknown => {
            let cause = "the stamps may mark the start or the end of each interval";
            notes.ask(Error::new(cause).ask("stamps", "start|end"));
            return Marks::End;
        }
    };
    notes.found("stamps", marks, source);
    marks
}

/// `stamps` are distinct and in order.
pub fn infer(
    stamps: &[Timed],
    hints: &TimeHints,
    is_power: bool,
    options: &TimeOptions,
) -> Inferred {
    let written = |timed: &Timed| Some(timed.on_clock().civil());
    // A portal may write UTC and still cut its files at local midnight.
    let local = |timed: &Timed| {
        let stamp = timed.when().stamp();
        let offset = stamp.offset.or_else(|| hints.zone.as_ref()?.0.to_fixed_offset().ok())?;
        Some(options.timezone.as_ref()?.to_datetime(offset.to_timestamp(stamp.civil).ok()?))
    };
    let clocks: [Clock; 2] = [&written, &local];
    let all_midnight = |clock: &Clock| {
        !stamps.is_empty() && stamps.iter().all(|it| clock(it).is_some_and(|it| is_midnight(&it)))
    };
    let distances =
        || steps::distances(&stamps.iter().map(|timed| timed.on_clock()).collect::<Vec<Moment>>());
    if let Some(clock) = clocks.into_iter().find(all_midnight) {
        let distances = distances();
        // A bill is dated with the end of its period, and a month with its first day.
        let are_months = distances.iter().min().is_some_and(|least| least.as_hours() >= 27 * 24);
        let may_be_bills = are_months || steps::are_periods(&distances);
        if may_be_bills && stamps.iter().filter_map(clock).any(|date| date.day() != 1) {
            return Inferred::Unknown;
        }
        return Inferred::Certain(Marks::Start, "each row is dated with its own day");
    }
    let edges = clocks.map(|clock| day_edges(stamps, clock));
    if let Some(marks) = edges.iter().find_map(|[first, last]| first.filter(|_| first == last)) {
        return Inferred::Certain(marks, "the first and last stamp then make whole days");
    }
    if hints.usually_end {
        return Inferred::Certain(Marks::End, "the habit of portals with this column name");
    }
    if is_power && steps::is_irregular(&distances()) {
        return Inferred::Certain(Marks::Start, "a power logged at odd times holds until the next");
    }
    let marks = agreed(edges[0].iter().flatten())
        .or_else(|| agreed(edges[1].iter().flatten()).filter(|_| edges[0] == [None, None]));
    marks.map_or(Inferred::Unknown, |marks| Inferred::Likely(*marks))
}

fn is_midnight(stamp: &DateTime) -> bool {
    *stamp == stamp.start_of_day()
}

/// For the first and for the last stamp, the reading that puts that end of the file at midnight.
fn day_edges(stamps: &[Timed], clock: Clock) -> [Option<Marks>; 2] {
    let ([first, second, ..], [.., before_last, last]) = (stamps, stamps) else {
        return [None, None];
    };
    let reading = |edge: &Timed, neighbour: &Timed, on_midnight, a_step_off| {
        let (edge, neighbour) = (clock(edge)?, clock(neighbour)?);
        let beyond = edge.saturating_add(edge.duration_since(neighbour));
        (is_midnight(&edge).then_some(on_midnight)).or(is_midnight(&beyond).then_some(a_step_off))
    };
    [
        reading(first, second, Marks::Start, Marks::End),
        reading(last, before_last, Marks::End, Marks::Start),
    ]
}
