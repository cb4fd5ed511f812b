//! Times and prices as the papers write them.

use dezent_market::Price;
use jiff::Timestamp;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// As seconds this would be the year 5138, and as milliseconds it is 1973.
const MILLISECONDS_FROM: f64 = 1e11;

/// Unix time in seconds, with milliseconds after the point. Whole milliseconds are read too.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seconds(pub Timestamp);

impl Seconds {
    pub(crate) fn from_number(number: f64) -> Option<Self> {
        let millis = if number.abs() < MILLISECONDS_FROM { number * 1e3 } else { number };
        let millis = Some(millis.round()).filter(|millis| millis.is_finite())?;
        Timestamp::from_millisecond(millis as i64).ok().map(Self)
    }
}

impl Serialize for Seconds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.as_millisecond() {
            millis if (millis as f64).abs() >= MILLISECONDS_FROM * 1e3 => {
                serializer.serialize_i64(millis)
            }
            millis => thousandths(millis, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Seconds {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = f64::deserialize(deserializer)?;
        Self::from_number(number).ok_or_else(|| Error::custom(format!("{number} is no Unix time")))
    }
}

/// In ct/kWh.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(crate) struct Cents(#[serde(deserialize_with = "Price::deserialize_ct")] pub(crate) Price);

impl Serialize for Cents {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        thousandths(self.0.0.into(), serializer)
    }
}

/// A float prints as the shortest digits that give it back, which are the exact ones here.
fn thousandths<S: Serializer>(count: i64, serializer: S) -> Result<S::Ok, S::Error> {
    match count % 1_000 {
        0 => serializer.serialize_i64(count / 1_000),
        _ => serializer.serialize_f64(count as f64 / 1e3),
    }
}
