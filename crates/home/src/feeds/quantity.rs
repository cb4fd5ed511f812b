//! Numbers and units as devices write them.

use std::str::FromStr;

use dezent_base::excerpt;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::sample::Fault;

const NO_VALUE: [&str; 7] = ["", "unavailable", "unknown", "none", "null", "nan", "offline"];

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize)]
pub enum Unit {
    #[default]
    #[serde(rename = "W")]
    Watt,
    #[serde(rename = "kW")]
    Kilowatt,
    #[serde(rename = "MW")]
    Megawatt,
}

impl Unit {
    fn watts(self) -> f64 {
        match self {
            Self::Watt => 1.0,
            Self::Kilowatt => 1e3,
            Self::Megawatt => 1e6,
        }
    }
}

impl FromStr for Unit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "W" | "w" => Ok(Self::Watt),
            "kW" | "kw" | "KW" => Ok(Self::Kilowatt),
            // `mW` is a billion times less.
            "MW" => Ok(Self::Megawatt),
            _ => Err(format!("\"{}\" is not W, kW or MW", excerpt(text))),
        }
    }
}

/// Reads `1.5`, `"1.5"` or `1.5 kW`. A unit in the text wins over `unit`.
pub(crate) fn watts_of_text(text: &str, unit: Unit) -> Result<f64, Fault> {
    let text = text.trim().trim_matches('"').trim().replace('\u{2212}', "-");
    if is_no_value(&text) {
        return Err(Fault::Void(format!("the meter reports \"{text}\"")));
    }
    let digits = text.trim_end_matches(char::is_alphabetic);
    let number = number(digits.trim_end_matches(['*', ' ', '\u{a0}']))?;
    let unit = match &text[digits.len()..] {
        "" => unit,
        named => named.parse().map_err(Fault::Unreadable)?,
    };
    Ok(number * unit.watts())
}

/// A list holds a value for each phase. The market sees their sum, so they net out. An object
/// holds a `value` and its `unit`.
pub(crate) fn watts_of_json(value: &Value, unit: Unit) -> Result<f64, Fault> {
    match value {
        Value::Array(phases) if !phases.is_empty() => {
            phases.iter().map(|phase| watts_of_json(phase, unit)).sum()
        }
        Value::Object(parts) => {
            let named = parts.get("unit").and_then(Value::as_str).map(str::parse).transpose();
            let value = parts.get("value").ok_or_else(not_a_number)?;
            watts_of_json(value, named.map_err(Fault::Unreadable)?.unwrap_or(unit))
        }
        Value::String(text) => watts_of_text(text, unit),
        Value::Number(_) | Value::Null => watts_of_text(&value.to_string(), unit),
        _ => Err(not_a_number()),
    }
}

/// Whether a value brings its own unit.
pub(crate) fn names_unit(value: &Value) -> bool {
    value.get("unit").is_some() || value.as_str().is_some_and(|text| text.ends_with(['W', 'w']))
}

pub(crate) fn is_no_value(text: &str) -> bool {
    NO_VALUE.iter().any(|word| word.eq_ignore_ascii_case(text))
}

fn number(text: &str) -> Result<f64, Fault> {
    let number = text.replacen(',', ".", 1).parse().ok().filter(|number: &f64| number.is_finite());
    if number.is_some() && text.split_once(',').is_some_and(|(_, rest)| rest.len() == 3) {
        let cause = "a comma before three digits may mark decimals or thousands; write 1500 or 1.5";
        return Err(Fault::Unreadable(cause.to_owned()));
    }
    number.ok_or_else(not_a_number)
}

fn not_a_number() -> Fault {
    Fault::Unreadable("the meter's value is not a number such as 1500, -20.5 or 1.5 kW".to_owned())
}
