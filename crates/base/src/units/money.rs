use std::fmt;
use std::str::FromStr;

use rust_decimal::Decimal;
use serde::de::{self, Deserializer};

use super::{Energy, PeriodLength, UnitError, Watts, additive};

const MCT_PER_CT: i32 = 1_000;

/// A price in millicents per kWh. People read and type ct/kWh, as `Display` and `FromStr` do.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Price(pub i32);
additive!(Price);

impl Price {
    /// The largest price in an order or a rule: 10,000 ct/kWh. Its negative is the smallest.
    pub const MAX: Self = Self(10_000 * MCT_PER_CT);

    pub fn from_mct(mct: i64) -> Result<Self, UnitError> {
        match i32::try_from(mct).map(Self) {
            Ok(price) if price.is_in_range() => Ok(price),
            _ => Err(UnitError::PriceOutOfRange(ct_text(mct))),
        }
    }

    #[inline]
    pub fn is_in_range(self) -> bool {
        self.0.unsigned_abs() <= Self::MAX.0.unsigned_abs()
    }

    /// The nearest price that is in range.
    pub fn nearest(mct: i64) -> Self {
        Self(mct.clamp((-Self::MAX.0).into(), Self::MAX.0.into()) as i32)
    }

    /// Rounded toward minus infinity, like every division in the rule.
    #[inline]
    pub fn mean(self, other: Self) -> Self {
        Self((self.0 + other.0).div_euclid(2))
    }

    /// For display only.
    pub fn as_ct(self) -> f64 {
        f64::from(self.0) / f64::from(MCT_PER_CT)
    }
}

fn ct_text(mct: i64) -> String {
    Decimal::new(mct, 3).normalize().to_string()
}

impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{} ct", ct_text(self.0.into())))
    }
}

impl FromStr for Price {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let not_a_price = || UnitError::NotAPrice(text.to_owned());
        // The library would also take `.5`, `+5` and `1_000`.
        let digits = text.strip_prefix('-').unwrap_or(text);
        if !digits.starts_with(|it: char| it.is_ascii_digit()) || digits.contains('_') {
            return Err(not_a_price());
        }
        let ct = Decimal::from_str_exact(text).map_err(|_| not_a_price())?.normalize();
        let missing_decimals = 3_u32.checked_sub(ct.scale()).ok_or_else(not_a_price)?;
        let mct = i64::try_from(ct.mantissa() * 10_i128.pow(missing_decimals));
        Self::from_mct(mct.map_err(|_| UnitError::PriceOutOfRange(text.to_owned()))?)
    }
}

impl Price {
    /// Reads a number of ct/kWh, for `#[serde(deserialize_with)]`.
    pub fn deserialize_ct<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(CentsVisitor)
    }

    /// [`Self::deserialize_ct`] for a key that may be left out.
    pub fn deserialize_some<'de, D: Deserializer<'de>>(key: D) -> Result<Option<Self>, D::Error> {
        Self::deserialize_ct(key).map(Some)
    }
}

struct CentsVisitor;

impl de::Visitor<'_> for CentsVisitor {
    type Value = Price;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a price in ct/kWh, such as 12.5")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Price, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, ct: i64) -> Result<Price, E> {
        self.visit_str(&ct.to_string())
    }

    fn visit_u64<E: de::Error>(self, ct: u64) -> Result<Price, E> {
        self.visit_str(&ct.to_string())
    }

    /// A float prints as the shortest digits that give it back, which are the digits as typed.
    fn visit_f64<E: de::Error>(self, ct: f64) -> Result<Price, E> {
        self.visit_str(&ct.to_string())
    }
}

/// Power times price, in watts · millicents per kWh: the money that flows while a period lasts.
///
/// One order's rate is at most 2 · 10¹⁶. Sums over orders belong in [`Money`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MoneyRate(pub i64);
additive!(MoneyRate);

impl MoneyRate {
    /// `watts` is at most one order's.
    #[inline]
    pub fn of(watts: Watts, price: Price) -> Self {
        Self(watts.0.cast_signed() * i64::from(price.0))
    }

    #[inline]
    pub fn over(self, length: PeriodLength) -> Money {
        Money(i128::from(self.0) * i128::from(length.millis()))
    }

    /// The mean price of `watts` at this rate; none for no power.
    #[inline]
    pub fn per(self, watts: Watts) -> Option<Price> {
        let mean = self.0.checked_div_euclid(i64::try_from(watts.0).ok()?)?;
        i32::try_from(mean).ok().map(Price)
    }
}

impl Energy {
    #[inline]
    pub fn worth(self, price: Price) -> Money {
        Money(self.0.cast_signed() * i128::from(price.0))
    }
}

/// Exact money, in watt-milliseconds · millicents per kWh. Nothing is rounded until it is shown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Money(pub i128);
additive!(Money);

impl Money {
    pub const ZERO: Self = Self(0);
    pub const CT: Self = Self(Energy::KWH.0 as i128 * MCT_PER_CT as i128);

    /// The mean price of `energy` for this money; none for no energy.
    pub fn per(self, energy: Energy) -> Option<Price> {
        let mean = self.0.checked_div_euclid(i128::try_from(energy.0).ok()?)?;
        i32::try_from(mean).ok().map(Price)
    }

    /// For display only.
    pub fn as_ct(self) -> f64 {
        self.0 as f64 / Self::CT.0 as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_read_and_print_as_cents() {
        for (text, mct) in [("12.5", 12_500), ("-0.001", -1), ("0", 0), ("10000", 10_000_000)] {
            assert_eq!(text.parse(), Ok(Price(mct)));
            assert_eq!(Price(mct).to_string(), format!("{text} ct"));
        }
    }

    #[test]
    fn prices_are_never_rounded_on_the_way_in() {
        for text in ["1.2345", "", "-", "1,5", "1e3", "NaN", ".5", "--1"] {
            assert_eq!(text.parse::<Price>(), Err(UnitError::NotAPrice(text.into())));
        }
        for text in ["10000.001", "-10001", "99999999999999999999999"] {
            assert_eq!(text.parse::<Price>(), Err(UnitError::PriceOutOfRange(text.into())));
        }
    }

    #[test]
    fn a_mean_rounds_toward_minus_infinity() {
        assert_eq!(Price(-3).mean(Price(0)), Price(-2));
        assert_eq!(MoneyRate(-7).per(Watts(2)), Some(Price(-4)));
        assert_eq!(MoneyRate(0).per(Watts::ZERO), None);
    }

    #[test]
    fn a_kilowatt_for_an_hour_costs_its_price() {
        let hour = "1h".parse().unwrap();
        let cost = MoneyRate::of(Watts(1_000), Price(21_000)).over(hour);
        assert_eq!(cost, Money(21 * Money::CT.0));
        assert_eq!(cost.per(Watts(1_000).over(hour)), Some(Price(21_000)));
    }
}
