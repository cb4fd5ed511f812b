//! Quarter hours, and sets of time. No I/O.

use std::ops::Range;

use dezent_ledger::{Member, QUARTER_HOUR};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use rangemap::RangeSet;

use crate::Stretch;

/// Any stretches of time.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Times(RangeSet<Timestamp>);

impl Times {
    pub fn add(&mut self, range: Range<Timestamp>) {
        if !range.is_empty() {
            self.0.insert(range);
        }
    }

    pub fn without(mut self, ranges: impl IntoIterator<Item = Range<Timestamp>>) -> Self {
        ranges.into_iter().filter(|range| !range.is_empty()).for_each(|range| self.0.remove(range));
        self
    }

    pub fn within(&self, other: &Self) -> Self {
        self.0.intersection(&other.0).collect()
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<Timestamp>> {
        self.0.iter().cloned()
    }

    pub fn stretches(&self) -> Vec<Stretch> {
        self.ranges().map(|range| Stretch { from: range.start, to: range.end }).collect()
    }

    pub fn contains(&self, instant: Timestamp) -> bool {
        self.0.contains(&instant)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Extend<Range<Timestamp>> for Times {
    /// Joins ranges that follow each other first, which is many times faster.
    fn extend<I: IntoIterator<Item = Range<Timestamp>>>(&mut self, ranges: I) {
        let mut joined = Timestamp::MIN..Timestamp::MIN;
        for range in ranges {
            if range.start == joined.end && !range.is_empty() {
                joined.end = range.end;
            } else {
                self.add(std::mem::replace(&mut joined, range));
            }
        }
        self.add(joined);
    }
}

impl FromIterator<Range<Timestamp>> for Times {
    fn from_iter<I: IntoIterator<Item = Range<Timestamp>>>(ranges: I) -> Self {
        let mut times = Self::default();
        times.extend(ranges);
        times
    }
}

impl From<Range<Timestamp>> for Times {
    fn from(range: Range<Timestamp>) -> Self {
        std::iter::once(range).collect()
    }
}

/// The start of the quarter hour that `instant` lies in.
pub fn quarter_start(instant: Timestamp) -> Timestamp {
    let second = instant.as_second() - instant.as_second().rem_euclid(QUARTER_HOUR.as_secs());
    Timestamp::from_second(second).unwrap_or(instant)
}

/// The quarter hours that begin within `range`, as far as a ledger can hold them.
pub(crate) fn whole_quarters(range: Range<Timestamp>) -> Range<Timestamp> {
    const YEAR_9000: Timestamp = Timestamp::constant(221_845_392_000, 0);
    let next_start = |instant: Timestamp| {
        let instant = instant.clamp(Timestamp::UNIX_EPOCH, YEAR_9000);
        let start = quarter_start(instant);
        if start == instant { start } else { start + QUARTER_HOUR }
    };
    next_start(range.start)..next_start(range.end.max(range.start))
}

/// The starts of the quarter hours in `range`, which begins with one.
pub(crate) fn starts(range: Range<Timestamp>) -> impl Iterator<Item = Timestamp> {
    let all =
        std::iter::successors(Some(range.start), |start| start.checked_add(QUARTER_HOUR).ok());
    all.take_while(move |start| *start < range.end)
}

/// How many quarter hours lie between the starts of two.
pub(crate) fn quarters_between(from: Timestamp, to: Timestamp) -> usize {
    usize::try_from((to.as_second() - from.as_second()) / QUARTER_HOUR.as_secs()).unwrap_or(0)
}

/// The days that `range` touches, each with the quarter hours that begin in it.
pub(crate) fn days(range: &Range<Timestamp>, zone: &TimeZone) -> Vec<(Date, Range<Timestamp>)> {
    let midnight = |day: Date| zone.to_timestamp(day.into()).ok();
    let all = zone.to_datetime(range.start).date().series(1.day());
    let all = all.map_while(|day| Some((day, midnight(day)?..midnight(day.tomorrow().ok()?)?)));
    let all = all.map(|(day, own)| (day, whole_quarters(own)));
    all.take_while(|(_, own)| own.start < range.end).filter(|(_, own)| !own.is_empty()).collect()
}

/// Empty, at the later start, if there is none.
pub(crate) fn overlap(a: &Range<Timestamp>, b: &Range<Timestamp>) -> Range<Timestamp> {
    let start = a.start.max(b.start);
    start..a.end.min(b.end).max(start)
}

/// From the earliest start to the latest end. Empty ranges do not count.
pub(crate) fn hull(ranges: impl IntoIterator<Item = Range<Timestamp>>) -> Option<Range<Timestamp>> {
    let ranges = ranges.into_iter().filter(|range| !range.is_empty());
    ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

pub(crate) fn encloses(outer: &Range<Timestamp>, inner: &Range<Timestamp>) -> bool {
    outer.start <= inner.start && inner.end <= outer.end
}

pub(crate) fn membership(member: &Member) -> Range<Timestamp> {
    member.since..member.until.unwrap_or(Timestamp::MAX)
}

/// The quarter hours of `range` that a membership has a part of.
pub(crate) fn during_membership(member: &Member, range: Range<Timestamp>) -> Range<Timestamp> {
    let Range { start, end } = membership(member);
    overlap(&whole_quarters(range), &whole_quarters(quarter_start(start)..end))
}
