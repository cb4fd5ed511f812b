//! A stretch of time.

use std::time::Duration;

use dezent_market::{Period, PeriodLength};
use jiff::Timestamp;

use crate::MessageError;

/// The least time that a negotiation gets.
pub(crate) const QUICK: Duration = Duration::from_millis(650);

/// From one instant up to a later one. An end of [`Timestamp::MAX`] is "until further notice".
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Window {
    from: Timestamp,
    until: Timestamp,
}

impl Window {
    pub const ALWAYS: Self = Self { from: Timestamp::MIN, until: Timestamp::MAX };

    pub fn new(from: Timestamp, until: Timestamp) -> Result<Self, MessageError> {
        if from < until { Ok(Self { from, until }) } else { Err(MessageError::EmptyWindow) }
    }

    pub fn of_period(period: Period, length: PeriodLength) -> Self {
        Self::lasting(period.start(length), length.duration())
    }

    /// `length` must not be zero.
    pub fn lasting(from: Timestamp, length: Duration) -> Self {
        let from = Self::onward(from).from;
        Self { from, until: after(from, length) }
    }

    /// From `from` until further notice.
    pub fn onward(from: Timestamp) -> Self {
        Self { from: from.min(before(Timestamp::MAX, Duration::from_secs(1))), ..Self::ALWAYS }
    }

    pub fn from(self) -> Timestamp {
        self.from
    }

    pub fn until(self) -> Timestamp {
        self.until
    }

    /// None for "until further notice".
    pub fn end(self) -> Option<Timestamp> {
        Some(self.until).filter(|&until| until != Timestamp::MAX)
    }

    pub fn millis(self) -> u64 {
        self.until.as_millisecond().abs_diff(self.from.as_millisecond())
    }

    pub fn contains(self, time: Timestamp) -> bool {
        self.from <= time && time < self.until
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        Self::new(self.from.max(other.from), self.until.min(other.until)).ok()
    }

    /// What lies before `other`, and what lies after it.
    pub(crate) fn without(self, other: Self) -> impl Iterator<Item = Self> {
        let earlier = Self::new(self.from, self.until.min(other.from));
        earlier.into_iter().chain(Self::new(self.from.max(other.until), self.until))
    }

    /// Whether it is made of whole periods.
    pub fn fits(self, length: PeriodLength) -> bool {
        let length = i128::from(length.millis()) * 1_000_000;
        [self.from, self.until].iter().all(|edge| edge.as_nanosecond() % length == 0)
    }
}

pub(crate) fn after(time: Timestamp, wait: Duration) -> Timestamp {
    time.checked_add(wait).unwrap_or(Timestamp::MAX)
}

pub(crate) fn before(time: Timestamp, lead: Duration) -> Timestamp {
    time.checked_sub(lead).unwrap_or(Timestamp::MIN)
}

/// The start of the first period whose gate is at least [`QUICK`] away.
pub(crate) fn first_open_period(now: Timestamp, length: PeriodLength) -> Timestamp {
    let latest_gone = before(after(now, QUICK), Duration::from_nanos(1));
    Period::containing(latest_gone, length).plus(2).start(length)
}
