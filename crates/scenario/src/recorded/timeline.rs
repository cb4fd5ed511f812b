//! Which row of a file holds at which time.

use std::ops::Range;
use std::time::Duration;

use dezent_base::YEARS;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::error::{Result, refuse};
use crate::time::format_range;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Slot {
    pub time: Range<Timestamp>,
    pub row: usize,
}

/// At least one slot. They are in order of time and never overlap, but may leave gaps.
#[derive(Debug, Clone)]
pub(crate) struct Timeline {
    slots: Vec<Slot>,
    step: Duration,
}

impl Timeline {
    pub fn new(slots: Vec<Slot>) -> Result<Self> {
        let (Some(first), Some(last)) = (slots.first(), slots.last()) else {
            refuse!("there are no intervals with data");
        };
        let [from, to] = [first.time.start, last.time.end].map(|it| TimeZone::UTC.to_datetime(it));
        // A local year at either edge reaches into the next one in UTC.
        if from.year() < YEARS.start() - 1 || to.year() > YEARS.end() + 1 {
            let (earliest, latest) = (YEARS.start(), YEARS.end());
            refuse!("the data runs from {from} to {to}; it must lie in {earliest} to {latest}");
        }
        let mut lengths: Vec<_> = slots.iter().map(|slot| length(&slot.time)).collect();
        let middle = (lengths.len() - 1) / 2;
        let step = without_jitter(lengths.select_nth_unstable(middle).1.unsigned_abs());
        Ok(Self { slots, step })
    }

    /// Lets `row` hold in the parts of `whole` before the first slot and after the last.
    pub fn widen(&mut self, whole: &Range<Timestamp>, row: usize) {
        let own = self.span();
        let slot = |time: Range<Timestamp>| (!time.is_empty()).then_some(Slot { time, row });
        self.slots.splice(..0, slot(whole.start..own.start));
        self.slots.extend(slot(own.end..whole.end));
    }

    pub fn span(&self) -> Range<Timestamp> {
        self.slots[0].time.start..self.slots[self.slots.len() - 1].time.end
    }

    /// The median length of a slot.
    pub fn step(&self) -> Duration {
        self.step
    }

    /// The slots that end after `time`.
    pub fn slots_from(&self, time: Timestamp) -> &[Slot] {
        &self.slots[self.slots.partition_point(|slot| slot.time.end <= time)..]
    }

    pub fn row_at(&self, time: Timestamp) -> Option<usize> {
        self.slots_from(time).first().filter(|slot| slot.time.start <= time).map(|slot| slot.row)
    }

    pub fn next_change(&self, time: Timestamp) -> Option<Timestamp> {
        let next = &self.slots_from(time).first()?.time;
        Some(if next.start > time { next.start } else { next.end })
    }

    pub fn describe(&self, zone: &TimeZone) -> String {
        let (count, span) = (self.slots.len(), format_range(&self.span(), zone));
        format!("{count} intervals from {span}")
    }

    /// One sentence about the gaps inside `within`, if there are any.
    pub fn describe_gaps(&self, within: &Range<Timestamp>, zone: &TimeZone) -> Option<String> {
        let between =
            |pair: &[Slot]| pair[0].time.end.max(within.start)..pair[1].time.start.min(within.end);
        let gaps: Vec<_> = self.slots.windows(2).map(between).filter(|it| !it.is_empty()).collect();
        let longest = format_range(gaps.iter().rev().max_by_key(|gap| length(gap))?, zone);
        let total: SignedDuration = gaps.iter().map(length).sum();
        Some(match gaps.len() {
            1 => format!("a gap of {total:#}, from {longest}, counts as 0 W"),
            count => {
                format!("{count} gaps of {total:#} in all count as 0 W; the longest is {longest}")
            }
        })
    }
}

pub(super) fn length(range: &Range<Timestamp>) -> SignedDuration {
    range.end.duration_since(range.start)
}

/// A logger's hourly readings lie 59 to 61 minutes apart.
fn without_jitter(step: Duration) -> Duration {
    let unit_ms = match step.as_secs() {
        0..10 => 1,
        10..290 => 1_000,
        _ => 60_000,
    };
    let millis = step.as_millis() as u64;
    Duration::from_millis(((millis + unit_ms / 2) / unit_ms * unit_ms).max(1))
}
