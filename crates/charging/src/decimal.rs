//! Exact units as the decimal kW, kWh and ct that people write, for `#[serde(with = "decimal")]`.
//!
//! The ranges keep every sum over a plan within 64 bits.

use dezent_base::Number;
use dezent_market::{Money, NetPower, PeriodLength, Price, Watts};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Invalid, NetEnergy, require};

const MOST_RATED_KW: f64 = 10_000.0;
const MOST_KW: f64 = 1_000_000.0;
const MOST_KWH: f64 = 1_000_000.0;

pub trait Decimal: Sized {
    type Read: DeserializeOwned;

    fn written(&self) -> impl Serialize;
    fn read(number: Self::Read) -> Result<Self, Invalid>;
}

pub fn serialize<T: Decimal, S: Serializer>(value: &T, to: S) -> Result<S::Ok, S::Error> {
    value.written().serialize(to)
}

pub fn deserialize<'de, T: Decimal, D: Deserializer<'de>>(from: D) -> Result<T, D::Error> {
    T::read(T::Read::deserialize(from)?).map_err(D::Error::custom)
}

/// For a flag's value.
pub fn parse<T: Decimal<Read = Number>>(text: &str) -> Result<T, Invalid> {
    let number = text.parse().map_err(|_| Invalid("expected a number such as 3.5".into()))?;
    T::read(Number::Value(number))
}

fn scaled(number: Number, range: [f64; 2], unit: &str, scale: f64) -> Result<i64, Invalid> {
    let (Number::Value(value), [low, high]) = (number, range);
    require!(
        (low..=high).contains(&value),
        "{value:?} {unit} is out of range; use {low} to {high}"
    );
    Ok((value * scale).round() as i64)
}

impl Decimal for Watts {
    type Read = Number;

    fn written(&self) -> impl Serialize {
        self.0 as f64 / 1e3
    }

    fn read(kw: Number) -> Result<Self, Invalid> {
        scaled(kw, [0.0, MOST_RATED_KW], "kW", 1e3).map(|watts| Self(watts.unsigned_abs()))
    }
}

impl Decimal for NetPower {
    type Read = Number;

    /// A sum over many parties has to stay readable.
    fn written(&self) -> impl Serialize {
        (self.0 as f64 / 1e3).clamp(-MOST_KW, MOST_KW)
    }

    fn read(kw: Number) -> Result<Self, Invalid> {
        scaled(kw, [-MOST_KW, MOST_KW], "kW", 1e3).map(Self)
    }
}

impl Decimal for NetEnergy {
    type Read = Number;

    fn written(&self) -> impl Serialize {
        self.as_kwh()
    }

    fn read(kwh: Number) -> Result<Self, Invalid> {
        scaled(kwh, [-MOST_KWH, MOST_KWH], "kWh", Self::KWH.0 as f64).map(Self)
    }
}

impl Decimal for Price {
    type Read = Number;

    fn written(&self) -> impl Serialize {
        self.as_ct()
    }

    fn read(ct: Number) -> Result<Self, Invalid> {
        let most = Self::MAX.as_ct();
        scaled(ct, [-most, most], "ct/kWh", 1e3).map(|mct| Self(mct as i32))
    }
}

/// To a millionth of a cent.
impl Decimal for Money {
    type Read = Number;

    fn written(&self) -> impl Serialize {
        (self.as_ct() * 1e6).round() / 1e6 + 0.0
    }

    fn read(ct: Number) -> Result<Self, Invalid> {
        let millionths = scaled(ct, [-1e12, 1e12], "ct", 1e6)?;
        Ok(Self(i128::from(millionths) * (Self::CT.0 / 1_000_000)))
    }
}

/// In seconds.
impl Decimal for PeriodLength {
    type Read = Number;

    fn written(&self) -> impl Serialize {
        match self.millis() {
            millis if millis % 1_000 == 0 => serde_json::json!(millis / 1_000),
            millis => serde_json::json!(f64::from(millis) / 1e3),
        }
    }

    fn read(seconds: Number) -> Result<Self, Invalid> {
        let millis = scaled(seconds, [1.0, 86_400.0], "s", 1e3)?.unsigned_abs();
        Self::new(std::time::Duration::from_millis(millis)).map_err(|it| Invalid(it.to_string()))
    }
}

impl<T: Decimal> Decimal for Option<T> {
    type Read = Option<T::Read>;

    fn written(&self) -> impl Serialize {
        self.as_ref().map(T::written)
    }

    fn read(number: Self::Read) -> Result<Self, Invalid> {
        number.map(T::read).transpose()
    }
}

impl<T: Decimal> Decimal for Vec<T> {
    type Read = Vec<T::Read>;

    fn written(&self) -> impl Serialize {
        self.iter().map(T::written).collect::<Vec<_>>()
    }

    fn read(numbers: Self::Read) -> Result<Self, Invalid> {
        numbers.into_iter().map(T::read).collect()
    }
}
