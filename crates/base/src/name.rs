//! The names that operators give to groups, members and meters.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

const MAX_NAME_BYTES: usize = 128;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NameError {
    #[error("a name cannot be empty")]
    Empty,
    #[error("a name of {0} bytes is too long; the limit is {MAX_NAME_BYTES}")]
    TooLong(usize),
    #[error("the name {0:?} has a control character, or a space at one end; remove it")]
    Unprintable(String),
}

fn check(name: &str) -> Result<(), NameError> {
    if name.is_empty() {
        Err(NameError::Empty)
    } else if name.len() > MAX_NAME_BYTES {
        Err(NameError::TooLong(name.len()))
    } else if name.trim() != name || name.chars().any(char::is_control) {
        Err(NameError::Unprintable(name.to_owned()))
    } else {
        Ok(())
    }
}

macro_rules! name {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(Arc<str>);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl FromStr for $name {
            type Err = NameError;

            fn from_str(name: &str) -> Result<Self, NameError> {
                check(name).map(|()| Self(name.into()))
            }
        }

        impl TryFrom<String> for $name {
            type Error = NameError;

            fn try_from(name: String) -> Result<Self, NameError> {
                name.parse()
            }
        }

        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(&self.0)
            }
        }

        impl std::borrow::Borrow<str> for $name {
            fn borrow(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }
    };
}

name! {
    /// A group's name, safe to print. Names sort by their bytes, which is part of member order.
    GroupName
}
name! {
    /// A member's name, safe to print. It never leaves the member's home group.
    MemberName
}
name! {
    /// The id of a metering point, as on the official readings.
    MeterId
}

impl MemberName {
    /// The spelling under which a new member is stored: accents composed, and plain single spaces.
    /// An older member may have any spelling, so look a name up as it is first.
    #[must_use]
    pub fn normalised(&self) -> Self {
        let spaced = self.0.split_whitespace().collect::<Vec<_>>().join(" ");
        spaced.nfc().collect::<String>().parse().unwrap_or_else(|_| self.clone())
    }
}
