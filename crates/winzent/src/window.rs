//! A stretch of time.

use std::time::Duration;

use dezent_market::{Period, PeriodLength};
use jiff::Timestamp;

use crate::MessageError;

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
        let from = Self::onward(period.start(length)).from;
        Self { from, until: after(from, length.duration()) }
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
