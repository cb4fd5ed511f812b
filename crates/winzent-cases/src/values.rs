//! Times, powers and prices as the papers write them.

use dezent_base::Number;
use dezent_market::{Price, Watts};
use jiff::Timestamp;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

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
        let Number::Value(number) = Number::deserialize(deserializer)?;
        Self::from_number(number).ok_or_else(|| Error::custom(format!("{number} is no Unix time")))
    }
}

/// A limit: whole watts, or text with a unit, as in the paper's "1000kW".
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct Power(pub(crate) Watts);

impl TryFrom<Value> for Power {
    type Error = String;

    fn try_from(written: Value) -> Result<Self, String> {
        let with_unit = |(unit, watts): (&str, u64)| {
            written.as_str()?.strip_suffix(unit)?.trim().parse::<u64>().ok()?.checked_mul(watts)
        };
        let units = [("MW", 1_000_000), ("kW", 1_000), ("W", 1)];
        let watts = written.as_u64().or_else(|| units.into_iter().find_map(with_unit));
        let refusal = || format!("{written} is no power; write whole watts, or as in \"1000kW\"");
        watts.map(|watts| Self(Watts(watts))).ok_or_else(refusal)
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
