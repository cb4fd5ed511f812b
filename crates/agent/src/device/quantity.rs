//! Values that check themselves while they are read, so that a fault has a line number.

use std::time::Duration;

use dezent_base::{Number, parse_duration};
use dezent_market::{Energy, Order, Watts};
use serde::{Deserialize, Deserializer, de};

const LONGEST_DELAY: Duration = Duration::from_secs(900);

/// An amount of energy as people write it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Number")]
pub struct KilowattHours(pub Energy);

impl TryFrom<Number> for KilowattHours {
    type Error = String;

    fn try_from(Number::Value(kwh): Number) -> Result<Self, String> {
        if !(0.001..=1e8).contains(&kwh) {
            return Err(format!("{kwh:?} kWh is out of range; use 0.001 to 100000000 kWh"));
        }
        Ok(Self(Energy((kwh * Energy::KWH.0 as f64).round() as u128)))
    }
}

/// A part of a whole, in basis points. People write it in percent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "Number")]
pub struct Share(u16);

impl Share {
    /// None outside 0 to 100.
    pub fn from_percent(percent: f64) -> Option<Self> {
        (0.0..=100.0).contains(&percent).then(|| Self((percent * 100.0).round() as u16))
    }

    pub(super) const fn percent(whole: u16) -> Self {
        Self(whole * 100)
    }

    pub fn of(self, energy: Energy) -> Energy {
        Energy(energy.0 * u128::from(self.0) / 10_000)
    }

    pub(super) fn basis_points(self) -> i64 {
        self.0.into()
    }
}

impl TryFrom<Number> for Share {
    type Error = String;

    fn try_from(Number::Value(percent): Number) -> Result<Self, String> {
        Self::from_percent(percent)
            .ok_or_else(|| format!("{percent:?} % is out of range; use 0 to 100"))
    }
}

pub(super) fn watts<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Watts>, D::Error> {
    let Number::Value(watts) = Number::deserialize(input)?;
    if !(0.0..=Order::MAX_WATTS.0 as f64).contains(&watts) {
        return Err(de::Error::custom(format_args!(
            "{watts:?} W is out of range; use 0 W to 2 GW"
        )));
    }
    Ok(Some(Watts(watts.round() as u64)))
}

/// A duration that may be zero.
pub(super) fn delay<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Duration>, D::Error> {
    let text = String::deserialize(input).unwrap_or_default();
    let is_in_range = |delay: &Duration| {
        (Duration::from_millis(100)..=LONGEST_DELAY).contains(delay)
            && delay.subsec_nanos().is_multiple_of(1_000_000)
    };
    let zero = (text == "0s").then_some(Duration::ZERO);
    zero.or_else(|| parse_duration(&text).ok().filter(is_in_range)).map(Some).ok_or_else(|| {
        de::Error::custom(
            "expected \"0s\", or a duration from \"100ms\" to \"15m\", such as \"5s\"",
        )
    })
}
