//! Texts that become part of a topic, a file's name or a log line.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Invalid, require};

const MAX_BYTES: usize = 64;

macro_rules! text {
    ($(#[$doc:meta])* $name:ident, $is_valid:expr, $expected:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = Invalid;

            fn try_from(text: String) -> Result<Self, Invalid> {
                let is_valid: fn(&str) -> bool = $is_valid;
                require!((1..=MAX_BYTES).contains(&text.len()) && is_valid(&text), $expected);
                Ok(Self(text))
            }
        }

        impl FromStr for $name {
            type Err = Invalid;

            fn from_str(text: &str) -> Result<Self, Invalid> {
                text.to_owned().try_into()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }
    };
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|it| it.is_ascii_alphanumeric() || b"-_".contains(&it))
}

text! {
    /// The name of an agent, which is also its user at the broker.
    Id, is_word, "a name has 1 to {MAX_BYTES} ASCII letters, digits, - and _"
}
text! {
    /// What all topics begin with.
    Prefix, |text| text.split('/').all(is_word),
    "a prefix has up to {MAX_BYTES} ASCII letters, digits, - and _, in parts divided by /"
}
text! {
    /// Chosen by whoever asks, and repeated in the answer.
    RequestId, |text| !text.contains(char::is_control),
    "request_id must be a text of 1 to {MAX_BYTES} bytes"
}

impl Default for Prefix {
    fn default() -> Self {
        Self("dezent/charging".into())
    }
}

impl Id {
    pub(crate) fn of_plug(number: usize) -> Self {
        Self(number.to_string())
    }
}

impl RequestId {
    pub(crate) fn numbered(seed: u64, number: u64) -> Self {
        Self(format!("{seed:016x}-{number}"))
    }
}
