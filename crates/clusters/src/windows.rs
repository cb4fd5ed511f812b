use std::ops::Range;
use std::time::Duration;

use jiff::Timestamp;
use jiff::tz::TimeZone;

/// Cuts `range` into windows of `every` on the local clock, so that days start at the same hour.
/// A window in which the clocks change is shorter or longer, and the last one may be cut off.
pub fn windows(
    range: Range<Timestamp>,
    every: Duration,
    zone: &TimeZone,
) -> impl Iterator<Item = Range<Timestamp>> {
    let (mut start, mut clock) = (range.start, zone.to_datetime(range.start));
    std::iter::from_fn(move || {
        let mut end = start;
        while end <= start && start < range.end && !every.is_zero() {
            clock = clock.saturating_add(every);
            end = zone.to_timestamp(clock).map_or(range.end, |time| time.min(range.end));
        }
        (start < end).then(|| std::mem::replace(&mut start, end)..end)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hours(from: &str, to: &str, every: u64) -> Vec<i64> {
        let zone = TimeZone::get("Europe/Berlin").unwrap();
        let range = from.parse().unwrap()..to.parse().unwrap();
        let windows = windows(range, Duration::from_hours(every), &zone);
        windows.map(|it| it.end.duration_since(it.start).as_hours()).collect()
    }

    #[test]
    fn windows_keep_to_the_clock_when_it_changes() {
        assert_eq!(hours("2016-03-27T00:00+01", "2016-03-28T04:00+02", 8), [7, 8, 8, 4]);
        assert_eq!(hours("2016-03-27T00:00+01", "2016-03-27T05:00+02", 1), [1; 4]);
        assert_eq!(hours("2016-10-30T00:00+02", "2016-11-01T00:00+01", 24), [25, 24]);
        assert_eq!(hours("2016-10-30T01:00+02", "2016-10-30T04:00+01", 1), [1, 2, 1]);
    }
}
