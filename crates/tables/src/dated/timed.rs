//! A row's time in few bytes, because a file may have millions.

use jiff::SignedDuration;
use jiff::civil::Date;
use jiff::tz::Offset;

use super::when::{Stamp, When};
use crate::Moment;

#[derive(Debug, Clone, Copy)]
pub struct Timed {
    line: u32,
    when: Packed,
}

/// A [`When`]. Its moments are those on the clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Packed {
    At(Moment, Ahead),
    Between([Moment; 2], [Ahead; 2]),
    Slot { day: Date, index: i32, length: Millis },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C, packed(4))]
struct Millis(i64);

/// An offset in quarter hours, of which every stamp that is read has a whole number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Ahead(i8);

impl Ahead {
    const UNKNOWN: Self = Self(i8::MIN);

    fn of(offset: Option<Offset>) -> Self {
        offset.map_or(Self::UNKNOWN, |offset| Self((offset.seconds() / 900) as i8))
    }

    fn seconds(self) -> Option<i32> {
        (self != Self::UNKNOWN).then(|| i32::from(self.0) * 900)
    }

    fn stamp(self, on_clock: Moment) -> Stamp {
        let offset = self.seconds().and_then(|seconds| Offset::from_seconds(seconds).ok());
        Stamp { civil: on_clock.civil(), offset }
    }
}

impl Timed {
    pub fn new(line: usize, when: When) -> Self {
        let when = match when {
            When::At(at) => Packed::At(Moment::on_clock(at.civil), Ahead::of(at.offset)),
            When::Between(start, end) => Packed::Between(
                [start.civil, end.civil].map(Moment::on_clock),
                [start.offset, end.offset].map(Ahead::of),
            ),
            When::Slot { day, index, length } => {
                Packed::Slot { day, index, length: Millis(length.as_millis() as i64) }
            }
        };
        Self { line: line as u32, when }
    }

    pub fn line(self) -> usize {
        self.line as usize
    }

    pub fn when(self) -> When {
        match self.when {
            Packed::At(at, ahead) => When::At(ahead.stamp(at)),
            Packed::Between([start, end], [first, second]) => {
                When::Between(first.stamp(start), second.stamp(end))
            }
            Packed::Slot { day, index, length } => {
                When::Slot { day, index, length: SignedDuration::from_millis(length.0) }
            }
        }
    }

    /// The same for rows with the same time, and quicker to compare than that.
    pub fn key(self) -> impl Ord + Copy + std::hash::Hash + use<> {
        self.when
    }

    /// The row's only or first stamp, as if its clock kept UTC.
    pub fn on_clock(self) -> Moment {
        match self.when {
            Packed::At(at, _) | Packed::Between([at, _], _) => at,
            Packed::Slot { day, index, length } => {
                Moment::on_clock(day.into()) + SignedDuration::from_millis(length.0) * index
            }
        }
    }

    /// The instant of that stamp, if it has an offset.
    pub fn fixed(self) -> Option<Moment> {
        let (Packed::At(at, ahead) | Packed::Between([at, _], [ahead, _])) = self.when else {
            return None;
        };
        Some(at + SignedDuration::from_secs((-ahead.seconds()?).into()))
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_time_is_kept_whole_in_24_bytes() {
        let stamp = |year, seconds: Option<i32>| Stamp {
            civil: date(year, 12, 31).at(23, 59, 59, 999_000_000),
            offset: seconds.map(|seconds| Offset::from_seconds(seconds).unwrap()),
        };
        for when in [
            When::At(stamp(1970, None)),
            When::Between(stamp(2024, Some(20_700)), stamp(2199, Some(-50_400))),
            When::Slot {
                day: date(2024, 1, 1),
                index: -1,
                length: SignedDuration::from_hours(8784),
            },
        ] {
            let timed = Timed::new(4_000_000, when);
            assert_eq!((timed.line(), timed.when()), (4_000_000, when));
        }
        let fixed = Timed::new(1, When::At(stamp(2024, Some(20_700)))).fixed().unwrap();
        assert_eq!(fixed.timestamp().to_string(), "2024-12-31T18:14:59.999Z");
        assert_eq!(size_of::<Timed>(), 24);
    }
}
