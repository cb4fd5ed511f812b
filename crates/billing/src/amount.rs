//! Exact money, and the one place where it is rounded to cents.

use std::fmt;
use std::str::FromStr;

use dezent_market::{Money, Price};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize};

/// Money before rounding. In JSON it is a string: a whole number of 3,600,000,000,000ths of a cent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Exact(pub Money);

impl From<Exact> for String {
    fn from(Exact(money): Exact) -> Self {
        money.0.to_string()
    }
}

impl TryFrom<String> for Exact {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse().map(|units| Self(Money(units)))
    }
}

pub(crate) fn negative(money: Money) -> Money {
    Money::ZERO - money
}

pub(crate) fn from_cents(cents: i64) -> Money {
    Money(i128::from(cents) * Money::CT.0)
}

/// The nearest cent. Halves go away from zero, so that a charge and its reversal cancel. A `Decimal`
/// has only 96 bits, too few for [`Money`].
pub(crate) fn cents(money: Money) -> i64 {
    let quotient = (money.0 + money.0.signum() * (Money::CT.0 / 2)) / Money::CT.0;
    // The largest order at the highest price needs 50,000 years to get there.
    i64::try_from(quotient).expect("an amount fits 64 bits of cents")
}

/// A rate of value-added tax. People read and type percent, and so does JSON.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "f64", try_from = "f64")]
pub struct VatRate {
    pub(crate) basis_points: i64,
}

impl VatRate {
    pub(crate) fn on(self, net_ct: i64) -> i64 {
        dezent_invoice::vat_ct(net_ct, self.basis_points)
    }

    /// For display only.
    pub(crate) fn percent(self) -> f64 {
        self.basis_points as f64 / 100.0
    }
}

impl FromStr for VatRate {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // A price reads as exact thousandths.
        match text.trim_end_matches('%').parse::<Price>() {
            Ok(Price(thousandths @ 0..=100_000)) if thousandths % 10 == 0 => {
                Ok(Self { basis_points: i64::from(thousandths / 10) })
            }
            _ => Err("expected percent from 0 to 100 with at most two decimals, such as 19 or 8.1"),
        }
    }
}

impl From<VatRate> for f64 {
    fn from(rate: VatRate) -> Self {
        rate.percent()
    }
}

/// Exact, because a float prints as the shortest decimal that reads back as itself.
impl TryFrom<f64> for VatRate {
    type Error = &'static str;

    fn try_from(percent: f64) -> Result<Self, Self::Error> {
        percent.to_string().parse()
    }
}

impl fmt::Display for VatRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Decimal::new(self.basis_points, 2).normalize().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_a_cent_goes_away_from_zero() {
        let half = Money::CT.0 / 2;
        assert_eq!([half, half - 1, -half, 1 - half].map(|m| cents(Money(m))), [1, 0, -1, 0]);
    }

    #[test]
    fn vat_is_exact_to_the_cent() {
        let rate: VatRate = "8.1".parse().unwrap();
        assert_eq!([500, -500, 499].map(|net| rate.on(net)), [41, -41, 40]);
        for text in ["-1", "101", "8.125", "8,1", ""] {
            assert!(text.parse::<VatRate>().is_err(), "{text}");
        }
    }
}
