//! A power as people write it, in scenarios and configs.

use serde::Deserialize;

use crate::Watts;

const MOST_KW: u64 = Watts::MAX_ORDER.0 / 1_000;

/// Any TOML number. Serde's own message for anything else speaks of `f64`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "expected a number such as 3.5, without quotes or a unit")]
pub enum Number {
    Value(f64),
}

/// A power that fits one order.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(try_from = "Number")]
pub struct Kilowatts(f64);

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum KilowattsError {
    #[error("the power is zero; use 0.001 to {MOST_KW} kW, or leave the key out")]
    Zero,
    #[error("the power is negative; the key gives the direction, so use 0.001 to {MOST_KW} kW")]
    Negative,
    #[error("a power of {0:?} kW is out of range; use 0.001 to {MOST_KW} kW")]
    OutOfRange(f64),
}

impl Kilowatts {
    pub fn exact_watts(self) -> f64 {
        self.0 * 1e3
    }

    pub fn watts(self) -> Watts {
        Watts(self.exact_watts().round() as u64)
    }

    /// Reads a number of kW, for `#[serde(deserialize_with)]`.
    pub fn deserialize_watts<'de, D: serde::Deserializer<'de>>(key: D) -> Result<Watts, D::Error> {
        Self::deserialize(key).map(Self::watts)
    }

    /// [`Self::deserialize_watts`] for a key that may be left out.
    pub fn deserialize_some<'de, D: serde::Deserializer<'de>>(
        key: D,
    ) -> Result<Option<Watts>, D::Error> {
        Self::deserialize_watts(key).map(Some)
    }
}

impl TryFrom<Number> for Kilowatts {
    type Error = KilowattsError;

    fn try_from(Number::Value(kw): Number) -> Result<Self, KilowattsError> {
        if kw == 0.0 {
            Err(KilowattsError::Zero)
        } else if kw < 0.0 {
            Err(KilowattsError::Negative)
        } else if !(0.001..=MOST_KW as f64).contains(&kw) {
            Err(KilowattsError::OutOfRange(kw))
        } else {
            Ok(Self(kw))
        }
    }
}
