//! What a caller can say about a file. Each option overrides one finding.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer};

/// Overrides for what the reader would find by itself. A field's name is its key in a scenario,
/// and, with hyphens, its flag on the command line.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    /// The zone of stamps for which the file gives neither an offset nor a zone.
    #[serde(with = "jiff::fmt::serde::tz::optional")]
    pub timezone: Option<TimeZone>,
    /// Use `timezone` even where the file gives offsets or a zone.
    pub force_timezone: bool,
    pub encoding: Option<Encoding>,
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    /// The line with the column names, from 1. 0 says that there is none.
    pub header_line: Option<usize>,
    /// The columns that hold a row's date and time, start before end.
    #[serde(deserialize_with = "one_or_many")]
    pub time: Vec<String>,
    pub date_order: Option<DateOrder>,
    pub stamps: Option<Marks>,
    pub step: Option<Step>,
    pub unit: Option<Unit>,
    pub values: Option<Values>,
    /// What positive values are, in a file with one series.
    pub direction: Option<Direction>,
    /// The columns, registers or entities to add up as import. With `import` or `export` set,
    /// all others are left out.
    #[serde(deserialize_with = "one_or_many")]
    pub import: Vec<String>,
    /// The same for export.
    #[serde(deserialize_with = "one_or_many")]
    pub export: Vec<String>,
    /// Where one series has a value and another has none, the other was zero. Otherwise that time
    /// is a gap.
    pub missing_is_zero: bool,
    /// What the caller takes the file for: a load (`Import`) or generation (`Export`). Unlike
    /// `direction`, it counts only where the file says nothing.
    #[serde(skip)]
    pub default_direction: Option<Direction>,
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a name or a list of names")]
    enum Names {
        One(String),
        Many(Vec<String>),
    }
    Ok(match Names::deserialize(deserializer)? {
        Names::One(name) => vec![name],
        Names::Many(names) => names,
    })
}

/// A value that an option does not take.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected {expected}, not {given:?}")]
pub struct UnknownValue {
    given: String,
    expected: String,
}

/// An enum whose flag, key and finding all use the same words. Later spellings are aliases.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident {
        $($(#[$variant_doc:meta])* $variant:ident = $word:literal $(| $alias:literal)*,)+
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
        #[serde(try_from = "String")]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)+
        }

        impl FromStr for $name {
            type Err = UnknownValue;

            fn from_str(given: &str) -> Result<Self, UnknownValue> {
                $(if [$word $(, $alias)*].iter().any(|word| word.eq_ignore_ascii_case(given)) {
                    return Ok(Self::$variant);
                })+
                let expected = format!("one of {}", [$($word),+].join(", "));
                Err(UnknownValue { given: given.to_owned(), expected })
            }
        }

        impl TryFrom<String> for $name {
            type Error = UnknownValue;

            fn try_from(given: String) -> Result<Self, UnknownValue> {
                given.parse()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $word,)+
                })
            }
        }
    };
}

choice! {
    /// How characters are stored.
    Encoding {
        Utf8 = "utf-8" | "utf8",
        Utf16Le = "utf-16le",
        Utf16Be = "utf-16be",
        Windows1252 = "windows-1252" | "cp1252" | "latin1" | "iso-8859-1",
    }
}

choice! {
    /// What stands between cells.
    Separator {
        Comma = "comma" | ",",
        Semicolon = "semicolon" | ";",
        Tab = "tab" | "\t" | "\\t",
        Pipe = "pipe" | "|",
    }
}

choice! {
    /// What stands before a number's decimals.
    Decimal {
        Point = "point" | "." | "dot",
        Comma = "comma" | ",",
    }
}

choice! {
    /// The order of day, month and year.
    DateOrder {
        Dmy = "dmy",
        Mdy = "mdy",
        Ymd = "ymd",
    }
}

choice! {
    /// Which edge of its interval a stamp marks.
    Marks {
        Start = "start",
        End = "end",
    }
}

choice! {
    /// Mean power over an interval, or energy.
    Unit {
        W = "W",
        Kw = "kW",
        Mw = "MW",
        Wh = "Wh",
        Kwh = "kWh",
        Mwh = "MWh",
    }
}

impl Unit {
    pub fn is_power(self) -> bool {
        matches!(self, Self::W | Self::Kw | Self::Mw)
    }

    /// The power of ten that turns a value into watts or watt-hours.
    pub(crate) fn exponent(self) -> i32 {
        match self {
            Self::W | Self::Wh => 0,
            Self::Kw | Self::Kwh => 3,
            Self::Mw | Self::Mwh => 6,
        }
    }
}

choice! {
    /// What a row's number stands for.
    Values {
        /// The energy or mean power of one interval.
        Interval = "interval",
        /// The reading of a running counter.
        Counter = "counter",
    }
}

choice! {
    /// Which way energy flows, as the member sees it.
    Direction {
        /// From the grid, or into a load.
        Import = "import",
        /// To the grid, or out of a generator.
        Export = "export",
    }
}

/// The length of an interval: `15m`, `1h`, `24h`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Step(pub(crate) SignedDuration);

impl FromStr for Step {
    type Err = UnknownValue;

    fn from_str(given: &str) -> Result<Self, UnknownValue> {
        let sensible = SignedDuration::from_millis(1)..=SignedDuration::from_hours(366 * 24);
        given.parse().ok().filter(|length| sensible.contains(length)).map(Self).ok_or_else(|| {
            let expected = "a duration such as 15m, 1h or 24h".to_owned();
            UnknownValue { given: given.to_owned(), expected }
        })
    }
}

impl TryFrom<String> for Step {
    type Error = UnknownValue;

    fn try_from(given: String) -> Result<Self, UnknownValue> {
        given.parse()
    }
}
