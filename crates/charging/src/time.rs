//! Stretches of time, and the slots that prices and plans are made for.

use std::time::Duration;

use dezent_market::PeriodLength;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use serde::{Deserialize, Serialize};

use crate::{Invalid, decimal, require};

/// The most slots in a plan or a message: about three weeks of quarter hours.
pub const MAX_SLOTS: usize = 2_000;

/// The instant of Unix milliseconds.
pub fn instant(millis: i64) -> Timestamp {
    Timestamp::from_millisecond(millis).unwrap_or(Timestamp::MAX)
}

/// From `start` to before `end`, in Unix milliseconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TimeSpan {
    pub start: i64,
    pub end: i64,
}

impl TimeSpan {
    pub fn between(start: Timestamp, end: Timestamp) -> Self {
        Self { start: start.as_millisecond(), end: end.as_millisecond() }
    }

    pub fn millis(self) -> i64 {
        (self.end - self.start).max(0)
    }

    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    pub fn contains(self, time: i64) -> bool {
        (self.start..self.end).contains(&time)
    }

    #[must_use]
    pub fn within(self, other: Self) -> Self {
        Self { start: self.start.max(other.start), end: self.end.min(other.end) }
    }

    pub fn overlaps(self, other: Self) -> bool {
        !self.within(other).is_empty()
    }

    /// What is left at `time`.
    #[must_use]
    pub fn from(self, time: i64) -> Self {
        Self { start: self.start.max(time), ..self }
    }
}

/// Slots of equal length, one after the other. Lists in a message have a value for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slots {
    pub start: Timestamp,
    #[serde(rename = "slot_seconds", with = "decimal")]
    pub length: PeriodLength,
}

impl Slots {
    /// Slots that are counted from 1970, beginning with the one that holds `time`.
    pub fn from(time: i64, length: PeriodLength) -> Self {
        Self { start: instant(time - time.rem_euclid(length.millis().into())), length }
    }

    pub fn millis(self) -> i64 {
        self.length.millis().into()
    }

    pub fn window(self, index: usize) -> TimeSpan {
        let start = self.start.as_millisecond() + index as i64 * self.millis();
        TimeSpan { start, end: start + self.millis() }
    }

    pub fn windows(self, count: usize) -> impl Iterator<Item = TimeSpan> + Clone {
        (0..count).map(move |index| self.window(index))
    }

    /// The whole time of `count` slots.
    pub fn span(self, count: usize) -> TimeSpan {
        TimeSpan { start: self.window(0).start, end: self.window(count).start }
    }

    /// The slot that holds `time`; the first for any time before it.
    pub fn index(self, time: i64) -> usize {
        ((time - self.start.as_millisecond()).max(0) / self.millis()) as usize
    }

    /// How many slots begin before `end`.
    pub fn count_until(self, end: i64) -> usize {
        self.index(end + self.millis() - 1)
    }

    pub(crate) fn check_lists(lists: &[(&str, usize)]) -> Result<(), Invalid> {
        let (first, count) = lists[0];
        require!(
            (1..=MAX_SLOTS).contains(&count),
            "{first} has {count} values; give 1 to {MAX_SLOTS}"
        );
        for &(name, length) in lists {
            require!(
                length == count,
                "{name} has {length} values, but {first} has {count}; give one for each slot"
            );
        }
        Ok(())
    }
}

/// The slots, the horizon and the clocks that all agents of one system share.
#[derive(Debug, Clone)]
pub struct Calendar {
    pub slot: PeriodLength,
    /// How many slots prices and plans reach ahead, and records reach back.
    pub horizon: usize,
    pub zone: TimeZone,
}

impl Calendar {
    pub const USUAL_HORIZON: Duration = Duration::from_secs(72 * 3_600);

    /// Without a `horizon`, it is the usual one, or as much of it as [`MAX_SLOTS`] cover.
    pub fn new(
        slot: PeriodLength,
        horizon: Option<Duration>,
        zone: TimeZone,
    ) -> Result<Self, Invalid> {
        let millis = slot.millis();
        require!(
            millis.is_multiple_of(1_000) && 3_600_000_u32.is_multiple_of(millis),
            "a slot of {slot} does not divide an hour into whole seconds; use one such as 15m"
        );
        let slots = |time: Duration| time.as_millis().div_ceil(millis.into());
        let most = MAX_SLOTS as u128;
        let count = horizon.map_or(slots(Self::USUAL_HORIZON).min(most), slots);
        require!(
            (2..=most).contains(&count),
            "the horizon has {count} slots of {slot}; choose one of 2 to {MAX_SLOTS} slots"
        );
        Ok(Self { slot, horizon: count as usize, zone })
    }

    pub fn slots_from(&self, time: i64) -> Slots {
        Slots::from(time, self.slot)
    }

    /// From the start of the present slot to the horizon.
    pub fn ahead(&self, now: i64) -> TimeSpan {
        self.slots_from(now).span(self.horizon)
    }

    /// As far back as [`Self::ahead`] reaches on.
    pub fn behind(&self, now: i64) -> TimeSpan {
        let ahead = self.ahead(now);
        TimeSpan { start: ahead.start - ahead.millis(), end: ahead.start }
    }

    /// The known slots of the day `index` days from today, and how many they are.
    pub(crate) fn day(&self, now: i64, index: i16) -> Option<(Slots, usize)> {
        let today = self.zone.to_datetime(instant(now)).date();
        let midnight =
            |days: i32| self.zone.to_timestamp(today.checked_add(days.days()).ok()?.into()).ok();
        let day = TimeSpan::between(midnight(index.into())?, midnight(i32::from(index) + 1)?);
        let known =
            day.within(TimeSpan { start: self.behind(now).start, end: self.ahead(now).end });
        let slots = self.slots_from(known.start);
        (!known.is_empty()).then(|| (slots, slots.count_until(known.end).min(MAX_SLOTS)))
    }
}
