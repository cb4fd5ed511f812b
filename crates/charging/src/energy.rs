use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};

use dezent_market::{Money, NetPower, Price, Watts};

/// Exact energy in watt-milliseconds: positive charges, negative discharges.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct NetEnergy(pub i64);

impl NetEnergy {
    pub const ZERO: Self = Self(0);
    pub const WH: Self = Self(3_600_000);
    pub const KWH: Self = Self(3_600_000_000);

    pub fn of(power: NetPower, millis: i64) -> Self {
        Self(power.0.saturating_mul(millis))
    }

    /// The most that a rating lets through.
    pub fn at_most(rating: Watts, millis: i64) -> Self {
        Self(rating.0.cast_signed().saturating_mul(millis))
    }

    /// The mean power, to the nearest watt; zero over no time.
    pub fn per(self, millis: i64) -> NetPower {
        NetPower(if millis > 0 { (self.0 + self.0.signum() * (millis / 2)) / millis } else { 0 })
    }

    pub fn worth(self, price: Price) -> Money {
        Money(i128::from(self.0) * i128::from(price.0))
    }

    #[must_use]
    pub fn positive(self) -> Self {
        self.max(Self::ZERO)
    }

    /// For display only.
    pub fn as_kwh(self) -> f64 {
        self.0 as f64 / Self::KWH.0 as f64
    }
}

impl Add for NetEnergy {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for NetEnergy {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Neg for NetEnergy {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl AddAssign for NetEnergy {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for NetEnergy {
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl std::iter::Sum for NetEnergy {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}
