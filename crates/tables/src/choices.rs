//! What a user can say about a table, in the words that flags, keys and findings share.

use std::str::FromStr;

use jiff::civil::date;
use jiff::{SignedDuration, Span};
use serde::Deserialize;

/// A value that an option does not take.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("expected {expected}, not {given:?}")]
pub struct UnknownValue {
    pub given: String,
    pub expected: String,
}

/// An enum whose flag, key and finding all use the same words. Later spellings are aliases.
#[macro_export]
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident {
        $($(#[$variant_doc:meta])* $variant:ident = $word:literal $(| $alias:literal)*,)+
    }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)+
        }

        impl std::str::FromStr for $name {
            type Err = $crate::UnknownValue;

            fn from_str(given: &str) -> Result<Self, Self::Err> {
                $(if [$word $(, $alias)*].iter().any(|word| word.eq_ignore_ascii_case(given)) {
                    return Ok(Self::$variant);
                })+
                let expected = format!("one of {}", [$($word),+].join(", "));
                Err($crate::UnknownValue { given: given.to_owned(), expected })
            }
        }

        impl TryFrom<String> for $name {
            type Error = $crate::UnknownValue;

            fn try_from(given: String) -> Result<Self, Self::Error> {
                given.parse()
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self {
                    $(Self::$variant => $word,)+
                })
            }
        }
    };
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

impl Separator {
    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Pipe => b'|',
        }
    }
}

choice! {
    /// What stands before a number's decimals.
    DecimalMark {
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
    pub fn exponent(self) -> i32 {
        match self {
            Self::W | Self::Wh => 0,
            Self::Kw | Self::Kwh => 3,
            Self::Mw | Self::Mwh => 6,
        }
    }
}

/// The length of an interval: `15m`, `1h`, `1d`, `1mo`. Whole days go by the calendar, and 28 to 31
/// of them stand for a month.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Step(pub(crate) SignedDuration);

impl Step {
    /// Whether an interval of `length` is one step, although the clocks may have changed in it.
    pub(crate) fn fits(self, length: SignedDuration) -> bool {
        match self.days() {
            None => length == self.0,
            Some(28..=31) => (28 * 24 - 1..=31 * 24 + 1).contains(&length.as_hours()),
            Some(_) => (length - self.0).abs() <= SignedDuration::from_hours(1),
        }
    }

    pub(crate) fn days(self) -> Option<i64> {
        let days = self.0.as_hours() / 24;
        (self.0 == SignedDuration::from_hours(days * 24)).then_some(days)
    }
}

impl FromStr for Step {
    type Err = UnknownValue;

    fn from_str(given: &str) -> Result<Self, UnknownValue> {
        let sensible = SignedDuration::from_millis(1)..=SignedDuration::from_hours(366 * 24);
        let length = given.parse::<Span>().and_then(|span| span.to_duration(date(2025, 1, 1)));
        length.ok().filter(|length| sensible.contains(length)).map(Self).ok_or_else(|| {
            let expected = "a duration such as 15m, 1h, 1d or 1mo".to_owned();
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
