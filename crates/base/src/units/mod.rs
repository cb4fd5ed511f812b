//! Units as types. Floats appear only in conversions for people to read.

mod level;
mod money;
mod power;
mod time;

pub use level::Level;
pub use money::{Money, MoneyRate, Price};
pub use power::{Energy, NetPower, Side, Watts};
pub use time::{Period, PeriodLength, parse_duration};

/// A number or a text that is no value of the unit asked for.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum UnitError {
    #[error("{0:?} is not a price; write ct/kWh with at most three decimals, such as 12.5")]
    NotAPrice(String),
    #[error("a price of {0} ct/kWh is out of range; prices lie within ±10,000 ct/kWh")]
    PriceOutOfRange(String),
    #[error("{0:?} is not a duration; write one above zero, such as 500ms, 20s, 15m or 24h")]
    NotADuration(String),
    #[error("a period of {0} is out of range; use whole milliseconds from 100ms to 24h")]
    PeriodOutOfRange(String),
    #[error("there is no level {0}; levels run from 1 to {max}", max = Level::COUNT)]
    LevelOutOfRange(u64),
}

/// Addition and subtraction within one unit.
macro_rules! additive {
    ($unit:ty) => {
        impl std::ops::Add for $unit {
            type Output = Self;
            #[inline]
            fn add(self, other: Self) -> Self {
                Self(self.0 + other.0)
            }
        }
        impl std::ops::Sub for $unit {
            type Output = Self;
            #[inline]
            fn sub(self, other: Self) -> Self {
                Self(self.0 - other.0)
            }
        }
        impl std::ops::AddAssign for $unit {
            #[inline]
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }
        impl std::ops::SubAssign for $unit {
            #[inline]
            fn sub_assign(&mut self, other: Self) {
                self.0 -= other.0;
            }
        }
        impl std::iter::Sum for $unit {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                Self(terms.map(|term| term.0).sum())
            }
        }
    };
}
use additive;
