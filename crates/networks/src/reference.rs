//! How a config or a scenario names a bus or a transformer.

use serde::{Deserialize, Deserializer};

/// A name in quotes, or pandapower's index as a number.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(from = "Written")]
pub struct Reference(pub String);

#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a name in quotes, or an index such as 19")]
enum Written {
    Name(String),
    Index(u64),
}

impl From<Written> for Reference {
    fn from(written: Written) -> Self {
        Self(match written {
            Written::Name(name) => name,
            Written::Index(index) => index.to_string(),
        })
    }
}

/// Reads a [`Reference`], for `#[serde(deserialize_with)]`.
pub fn reference<'de, D: Deserializer<'de>>(key: D) -> Result<String, D::Error> {
    Reference::deserialize(key).map(|it| it.0)
}

/// [`reference()`] for a key that may be left out.
pub fn some_reference<'de, D: Deserializer<'de>>(key: D) -> Result<Option<String>, D::Error> {
    reference(key).map(Some)
}
