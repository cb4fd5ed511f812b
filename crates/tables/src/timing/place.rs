//! From single stamps to instants.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use crate::clock::{self, Choice, DAY, HOUR};
use crate::dated::{Stamp, Timed};
use crate::{Error, Marks, Notes};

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
    pub start: Timestamp,
    pub end: Timestamp,
    pub value: V,
    pub line: usize,
}

/// One row of a series after its stamp became an instant.
#[derive(Debug, Clone, Copy)]
pub struct Placed<'a, V> {
    pub at: Timestamp,
    pub sample: &'a Sample<'a, V>,
}

impl<V: Copy> Placed<'_, V> {
    pub fn over(&self, start: Timestamp, end: Timestamp) -> Option<Piece<V>> {
        Some(Piece { start, end, value: self.sample.value?, line: self.sample.timed.line })
    }
}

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

    pub fn place<'s, V: Copy>(
        &self,
        samples: &'s [Sample<V>],
        marks: Marks,
        notes: &mut Notes,
    ) -> Result<Vec<Placed<'s, V>>, Error> {
        let mut placed = Vec::with_capacity(samples.len());
        let (mut local, mut padding) = (Vec::with_capacity(samples.len()), Vec::new());
        for sample in samples {
            let stamp = sample.timed.when.stamp();
            let fixed =
                self.offset_of(stamp).and_then(|offset| offset.to_timestamp(stamp.civil).ok());
            let is_skipped = || Choice::of(stamp.civil, self.zone, marks).is_none();
            match (fixed, sample.value) {
                (Some(at), _) => placed.push(Placed { at, sample }),
                (None, None) if is_skipped() => {}
                (None, _) if sample.may_be_padding && is_skipped() => {
                    padding.push(sample.timed.line)
                }
                (None, _) => local.push(sample),
            }
        }
        if let Some(line) = padding.first() {
            notes.warn(format!(
                "skipped the zeros from line {line}, in an hour that the clocks left out; \
                 check that the file does not keep UTC or standard time all year"
            ));
        }
        let civil: Vec<DateTime> = local.iter().map(|s| s.timed.when.stamp().civil).collect();
        let instants = clock::instants(&civil, self.zone, marks).map_err(|skipped| {
            let cause = format!("{skipped}; the file may keep UTC or standard time all year");
            Error::new(cause)
                .at_line(local[skipped.index].timed.line)
                .ask("timezone", "UTC|+01:00|…")
        })?;
        drop(civil);
        placed.extend(instants.into_iter().zip(local).map(|(at, sample)| Placed { at, sample }));
        Ok(placed)
    }
}
