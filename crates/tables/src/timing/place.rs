//! From single stamps to instants.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use crate::clock::{self, Choice, DAY, HOUR};
use crate::dated::{Stamp, Timed};
use crate::{Error, Marks, Moment, Notes};

/// A row with its value, which is `None` if the cell is empty.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a, V> {
    pub timed: &'a Timed,
    pub value: Option<V>,
    /// The value is one that files also write for a time that does not exist, such as zero energy.
    pub may_be_padding: bool,
}

/// A value over a stretch of time, which is empty for a counter's reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Piece<V> {
    pub start: Moment,
    pub end: Moment,
    pub value: V,
    pub line: usize,
}

/// The rows of one series. They are gone through several times, and never copied.
pub trait Samples<'a, V>: Iterator<Item = Sample<'a, V>> + Clone {}

impl<'a, V, I: Iterator<Item = Sample<'a, V>> + Clone> Samples<'a, V> for I {}

impl<V: Copy> Sample<'_, V> {
    pub(super) fn over(&self, start: Moment, end: Moment) -> Option<Piece<V>> {
        Some(Piece { start, end, value: self.value?, line: self.timed.line() })
    }
}

#[derive(Clone, Copy)]
pub struct Placer<'a> {
    pub zone: &'a TimeZone,
    pub ignores_offsets: bool,
}

impl Placer<'_> {
    /// An end in the repeated hour is the first that follows the start. One that is written under
    /// the start's date, as in "23:45 to 00:00", may lie in the next day.
    pub fn end_after(&self, start: Timestamp, by_clock: DateTime, end: Stamp) -> Option<Timestamp> {
        let on = |civil: DateTime| {
            let choice = Choice::of(civil, self.zone, Marks::End);
            let candidates = match self.offset_of(end) {
                Some(offset) => [offset.to_timestamp(civil).ok(); 2],
                None => [choice.map(|choice| choice.first), choice.map(|choice| choice.second)],
            };
            candidates.into_iter().flatten().find(|candidate| *candidate > start)
        };
        let wraps = end.civil.date() == by_clock.date()
            && (end.civil < by_clock || end.civil == end.civil.start_of_day());
        // SMARD dates an end on the day before if the clocks skip it.
        let meets_change = |end: &Timestamp| {
            *end <= start + HOUR && self.zone.to_offset(*end) > self.zone.to_offset(start)
        };
        on(end.civil).or_else(|| on(end.civil + DAY).filter(|end| wraps || meets_change(end)))
    }

    fn offset_of(&self, stamp: Stamp) -> Option<Offset> {
        stamp.offset.filter(|_| !self.ignores_offsets)
    }

    /// The samples whose time exists, and the instant of each.
    pub fn place<'s, V: Copy, S: Samples<'s, V>>(
        self,
        samples: S,
        marks: Marks,
        notes: &mut Notes,
    ) -> Result<(impl Samples<'s, V> + use<'s, V, S>, Vec<Moment>), Error> {
        let fixed = |it: &Sample<V>| it.timed.fixed().filter(|_| !self.ignores_offsets);
        let is_filler = |sample: &Sample<V>| {
            (sample.value.is_none() || sample.may_be_padding)
                && fixed(sample).is_none()
                && Choice::of(sample.timed.on_clock().civil(), self.zone, marks).is_none()
        };
        let fillers: Vec<_> = samples.clone().enumerate().filter(|it| is_filler(&it.1)).collect();
        if let Some((_, padding)) = fillers.iter().find(|(_, sample)| sample.value.is_some()) {
            notes.warn(format!(
                "skipped the zeros from line {}, in an hour that the clocks left out; \
                 check that the file does not keep UTC or standard time all year",
                padding.timed.line()
            ));
        }
        let fillers: Vec<usize> = fillers.into_iter().map(|(place, _)| place).collect();
        let kept = (samples.enumerate())
            .filter(move |(place, _)| fillers.binary_search(place).is_err())
            .map(|(_, sample)| sample);
        let local = || kept.clone().filter(|sample| fixed(sample).is_none());
        let civil = local().map(|sample| sample.timed.on_clock().civil());
        let by_clock = clock::instants_of(civil, self.zone, marks).map_err(|skipped| {
            let cause = format!("{skipped}; the file may keep UTC or standard time all year");
            let line = local().nth(skipped.index).map_or(0, |sample| sample.timed.line());
            Error::new(cause).at_line(line).ask("timezone", "UTC|+01:00|…")
        })?;
        let mut instants = Vec::with_capacity(kept.size_hint().1.unwrap_or(0));
        let mut by_clock = by_clock.into_iter();
        instants.extend(kept.clone().filter_map(|it| fixed(&it).or_else(|| by_clock.next())));
        Ok((kept, instants))
    }
}
