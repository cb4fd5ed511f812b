use std::fmt;

use super::{PeriodLength, additive};

/// Which way power flows for a member: a buyer draws, and a seller feeds in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    Buy,
    Sell,
}

impl Side {
    #[must_use]
    pub fn opposite(self) -> Self {
        if self == Self::Buy { Self::Sell } else { Self::Buy }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Buy => "buy",
            Self::Sell => "sell",
        })
    }
}

/// Power in whole watts, held for one period.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Watts(pub u64);
additive!(Watts);

impl Watts {
    pub const ZERO: Self = Self(0);
    /// The most that one order holds.
    pub const MAX_ORDER: Self = Self(2_000_000_000);

    #[inline]
    pub fn over(self, length: PeriodLength) -> Energy {
        Energy(u128::from(self.0) * u128::from(length.millis()))
    }
}

impl fmt::Display for Watts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} W", self.0))
    }
}

/// A member's power at its connection point, in watts: positive draws, negative feeds in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NetPower(pub i64);
additive!(NetPower);

impl NetPower {
    /// `watts` is at most a book's sum, which fits.
    #[inline]
    pub fn of(side: Side, watts: Watts) -> Self {
        Self(if side == Side::Buy { watts.0.cast_signed() } else { -watts.0.cast_signed() })
    }

    /// What a member with this power has to trade; nothing at zero.
    #[inline]
    pub fn to_trade(self) -> Option<(Side, Watts)> {
        let side = if self.0 > 0 { Side::Buy } else { Side::Sell };
        (self.0 != 0).then_some((side, Watts(self.0.unsigned_abs())))
    }
}

/// Exact energy, in watt-milliseconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Energy(pub u128);
additive!(Energy);

impl Energy {
    pub const ZERO: Self = Self(0);
    pub const KWH: Self = Self(3_600_000_000);

    /// For display only.
    pub fn as_kwh(self) -> f64 {
        self.0 as f64 / Self::KWH.0 as f64
    }
}
