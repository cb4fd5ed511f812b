//! A day as people write it in a config.

use std::collections::BTreeMap;

use jiff::civil::Date;
use serde::{Deserialize, Deserializer, de};

/// Reads a date with or without quotes, for `#[serde(deserialize_with)]`.
pub fn day<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    required_day(deserializer).map(Some)
}

pub(crate) fn required_day<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Date, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Written {
        Quoted(String),
        /// TOML hands over a date of its own as a table with one text in it.
        Bare(BTreeMap<String, String>),
    }
    let text = Written::deserialize(deserializer).ok().map(|written| match written {
        Written::Quoted(text) => text,
        Written::Bare(table) => table.into_values().collect(),
    });
    let day = text.and_then(|text| Date::strptime("%F", text).ok());
    day.ok_or_else(|| de::Error::custom("write a day like \"2025-01-01\""))
}
