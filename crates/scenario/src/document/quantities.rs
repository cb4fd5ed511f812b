//! Values that check themselves while they are read, so that a fault has a line number.

use std::fmt;
use std::marker::PhantomData;

use dezent_base::YEARS;
pub(crate) use dezent_base::{Kilowatts, Number};
use dezent_market::{PowerFactor, Watts};
use jiff::tz::TimeZone;
use serde::de::{self, value::SeqAccessDeserializer};
use serde::{Deserialize, Deserializer};

use crate::ScenarioError;
use crate::error::{Result, refuse};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Number")]
pub(crate) struct Year(pub i16);

impl TryFrom<Number> for Year {
    type Error = ScenarioError;

    fn try_from(Number::Value(year): Number) -> Result<Self> {
        if year.fract() != 0.0 || !YEARS.contains(&(year as i16)) {
            refuse!("{year} is no year from {} to {}", YEARS.start(), YEARS.end());
        }
        Ok(Self(year as i16))
    }
}

/// A power factor, written as a number such as 0.95.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "Number")]
pub(crate) struct Cosine(pub PowerFactor);

impl TryFrom<Number> for Cosine {
    type Error = ScenarioError;

    fn try_from(Number::Value(factor): Number) -> Result<Self> {
        match PowerFactor::new((factor * 1e3).round() as _) {
            Some(factor) => Ok(Self(factor)),
            None => refuse!("{factor} is no power factor; use 0.5 to 1"),
        }
    }
}

/// A power in kW that may be zero.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "Number")]
pub(crate) struct Margin(pub Watts);

impl TryFrom<Number> for Margin {
    type Error = ScenarioError;

    fn try_from(number @ Number::Value(kw): Number) -> Result<Self> {
        if kw == 0.0 {
            return Ok(Self(Watts::ZERO));
        }
        Ok(Self(Kilowatts::try_from(number).map_err(ScenarioError::new)?.watts()))
    }
}

pub(super) fn timezone<'de, D: Deserializer<'de>>(input: D) -> Result<Option<TimeZone>, D::Error> {
    let name = String::deserialize(input)?;
    let zone = TimeZone::get(&name).ok().filter(|zone| !zone.is_unknown());
    zone.map(Some).ok_or_else(|| {
        de::Error::custom(format_args!(
            "this machine knows no time zone {name:?}; use a name such as Europe/Berlin or UTC"
        ))
    })
}

/// A list of tables, with a hint for the common slip of writing `[member]`.
pub(super) fn list<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    input: D,
) -> Result<Vec<T>, D::Error> {
    struct Tables<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Tables<T> {
        type Value = Vec<T>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a list of tables, each with its heading in [[double brackets]]")
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, tables: A) -> Result<Vec<T>, A::Error> {
            Vec::deserialize(SeqAccessDeserializer::new(tables))
        }
    }

    input.deserialize_seq(Tables(PhantomData))
}

/// [`list`] for a key whose absence means something else than an empty list.
pub(crate) fn some_list<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    key: D,
) -> Result<Option<Vec<T>>, D::Error> {
    list(key).map(Some)
}
