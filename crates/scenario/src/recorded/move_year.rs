//! Moves a profile to another year. Each day gets a day of the same weekday and season, and each
//! time of day keeps its place on the local clock.

use std::ops::Range;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, ToSpan};

use super::timeline::{Slot, Timeline, length};
use crate::ScenarioError;
use crate::error::Result;

/// Clocks change only at multiples of this, and by multiples of it.
const CLOCK_GRAIN: SignedDuration = SignedDuration::from_mins(15);
/// With this much data, every day of a year finds a day of its weekday and season.
const WHOLE_YEAR: SignedDuration = SignedDuration::from_hours(364 * 24);

pub(super) fn moved(timeline: &Timeline, year: i16, zone: &TimeZone) -> Result<Timeline> {
    let mut slots = Vec::new();
    for (from, to) in day_pairs(&timeline.span(), year, zone).map_err(ScenarioError::new)? {
        copy_day(timeline, from, to, zone, &mut slots).map_err(ScenarioError::new)?;
    }
    Timeline::new(slots)
}

/// Each day of the moved profile in order, after the day that it copies.
fn day_pairs(
    span: &Range<Timestamp>,
    year: i16,
    zone: &TimeZone,
) -> Result<Vec<(Date, Date)>, jiff::Error> {
    let date = |time| zone.to_datetime(time).date();
    let days = |first: Date, last: Date| first.series(1.day()).take_while(move |day| *day <= last);
    let tick = SignedDuration::from_nanos(1);
    if length(span) < WHOLE_YEAR {
        let middle = date(span.start + length(span) / 2);
        let shift = counterpart(middle, year)?.duration_since(middle);
        let all = days(date(span.start), date(span.end - tick));
        return all.map(|day| Ok((day, day.checked_add(shift)?))).collect();
    }
    let (first, last) = (date(span.start - tick).tomorrow()?, date(span.end).yesterday()?);
    let source = |day: Date| {
        let mut candidates = Vec::new();
        for other_year in first.year()..=last.year() {
            let nearest = counterpart(day, other_year)?;
            // Near the data's edges, the nearest such weekday may lie just outside.
            for weeks in [0_i16, -1, 1] {
                let candidate = nearest.checked_add(weeks.weeks())?;
                candidates.push((weeks.abs(), (other_year - year).abs(), candidate));
            }
        }
        let inside = candidates.into_iter().filter(|it| (first..=last).contains(&it.2));
        Ok(inside.min().map(|(_, _, source)| (source, day)))
    };
    let new_year = Date::new(year, 1, 1)?;
    days(new_year, new_year.last_of_year()).map(source).filter_map(Result::transpose).collect()
}

/// The day with `day`'s weekday that lies nearest to its date in `year`: at most three days off.
fn counterpart(day: Date, year: i16) -> Result<Date, jiff::Error> {
    let month = Date::new(year, day.month(), 1)?;
    let same_date = Date::new(year, day.month(), day.day().min(month.days_in_month()))?;
    let ahead = day.weekday().since(same_date.weekday());
    same_date.checked_add(if ahead > 3 { ahead - 7 } else { ahead }.days())
}

/// An hour that the new day lacks is dropped. One that the old day lacks is filled from the hour
/// after it, and one that only the new day repeats is played twice.
fn copy_day(
    timeline: &Timeline,
    from: Date,
    to: Date,
    zone: &TimeZone,
    slots: &mut Vec<Slot>,
) -> Result<(), jiff::Error> {
    let mut time = zone.to_timestamp(to.into())?;
    let end = zone.to_timestamp(to.tomorrow()?.into())?;
    while time < end {
        let clock = zone.to_datetime(time);
        let is_repeat = zone.to_timestamp(clock)? != time;
        let source = zone.to_ambiguous_timestamp(from.to_datetime(clock.time()));
        let source = if is_repeat { source.later() } else { source.compatible() }?;
        let piece = CLOCK_GRAIN.min(end.duration_since(time));
        copy(timeline, source..source + piece, time.duration_since(source), slots);
        time += piece;
    }
    Ok(())
}

fn copy(timeline: &Timeline, piece: Range<Timestamp>, by: SignedDuration, slots: &mut Vec<Slot>) {
    let inside = timeline.slots_from(piece.start).iter();
    for slot in inside.take_while(|slot| slot.time.start < piece.end) {
        let time = slot.time.start.max(piece.start) + by..slot.time.end.min(piece.end) + by;
        match slots.last_mut() {
            Some(last) if last.row == slot.row && last.time.end == time.start => {
                last.time.end = time.end;
            }
            _ => slots.push(Slot { time, row: slot.row }),
        }
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::DateTime;

    use super::*;

    const HOUR: SignedDuration = SignedDuration::from_hours(1);

    fn berlin() -> TimeZone {
        TimeZone::get("Europe/Berlin").unwrap()
    }

    fn at(clock: &str) -> Timestamp {
        berlin().to_timestamp(clock.parse().unwrap()).unwrap()
    }

    /// Moves hourly data, checks that it has no gap, and returns its span and each hour's new and
    /// old clock.
    fn move_hours(from: &str, to: &str, year: i16) -> (Range<Timestamp>, Vec<[DateTime; 2]>) {
        let hours = |span: Range<Timestamp>| {
            span.start.series(1.hour()).take_while(move |it| *it < span.end)
        };
        let starts: Vec<_> = hours(at(from)..at(to)).collect();
        let slots = starts.iter().enumerate().map(|(row, &it)| Slot { time: it..it + HOUR, row });
        let zone = berlin();
        let moved = moved(&Timeline::new(slots.collect()).unwrap(), year, &zone).unwrap();
        let clocks =
            |time| [time, starts[moved.row_at(time).unwrap()]].map(|it| zone.to_datetime(it));
        (moved.span(), hours(moved.span()).map(clocks).collect())
    }

    fn assert_same_weekday_clock_and_season(hours: &[[DateTime; 2]], most_days_off: i16) {
        for [new, old] in hours {
            assert_eq!(new.weekday(), old.weekday(), "{new} from {old}");
            let fills_skipped_hour = (new.hour(), old.hour(), old.month()) == (2, 3, 3);
            assert!(new.time() == old.time() || fills_skipped_hour, "{new} from {old}");
            let days_off = (new.day_of_year() - old.day_of_year()).abs();
            assert!(days_off.min(365 - days_off) <= most_days_off, "{new} from {old}");
        }
    }

    #[test]
    fn part_of_a_year_moves_by_whole_weeks_across_a_leap_day_and_a_clock_change() {
        let (span, hours) = move_hours("2024-02-20", "2024-04-10", 2021);
        assert_eq!(span, at("2021-02-16")..at("2021-04-07"));
        assert_same_weekday_clock_and_season(&hours, 4);
    }

    #[test]
    fn a_winter_goes_by_the_year_of_its_middle() {
        let (span, _) = move_hours("2022-12-20", "2023-03-01", 2024);
        assert_eq!(span, at("2023-12-19")..at("2024-02-28"));
    }

    #[test]
    fn any_twelve_months_fill_any_calendar_year() {
        for (from, to) in [("2023-01-01", "2024-01-01"), ("2023-07-10T13:00", "2024-07-09T13:00")] {
            for year in 2015..=2028 {
                let (span, hours) = move_hours(from, to, year);
                assert_eq!(span, at(&format!("{year}-01-01"))..at(&format!("{}-01-01", year + 1)));
                assert_same_weekday_clock_and_season(&hours, 11);
            }
        }
    }

    #[test]
    fn a_move_to_the_own_year_changes_nothing() {
        for (from, to) in [("2016-01-01", "2017-01-01"), ("2016-10-29T05:00", "2016-11-02")] {
            let (span, hours) = move_hours(from, to, 2016);
            assert_eq!(span, at(from)..at(to));
            assert!(hours.iter().all(|[new, old]| new == old));
        }
    }
}
