//! A point in time that takes half the memory of a [`Timestamp`].

use std::ops::Add;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

/// Milliseconds since 1970, which is as fine as stamps are read. A file may have millions.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(4))]
pub struct Moment(i64);

impl Moment {
    /// What a clock shows, as if it kept UTC.
    pub(crate) fn on_clock(civil: DateTime) -> Self {
        Self(civil.duration_since(jiff::civil::date(1970, 1, 1).into()).as_millis() as i64)
    }

    /// The reverse of [`Self::on_clock`].
    pub(crate) fn civil(self) -> DateTime {
        Offset::UTC.to_datetime(self.timestamp())
    }

    pub fn timestamp(self) -> Timestamp {
        Timestamp::from_millisecond(self.0).expect("dates are read only from 1970 to 2199")
    }

    pub fn duration_since(self, earlier: Self) -> SignedDuration {
        SignedDuration::from_millis(self.0 - earlier.0)
    }
}

impl From<Timestamp> for Moment {
    fn from(instant: Timestamp) -> Self {
        Self(instant.as_millisecond())
    }
}

impl Add<SignedDuration> for Moment {
    type Output = Self;

    fn add(self, length: SignedDuration) -> Self {
        Self(self.0 + length.as_millis() as i64)
    }
}
