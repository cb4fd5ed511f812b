//! Where a member is connected.

use std::fmt;
use std::str::FromStr;

use dezent_market::{GroupName, NameError};
use serde::{Deserialize, Serialize};

/// The name that a network's file gives to a bus. It keeps the rules for a group's name, so it is
/// safe to print.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BusName(GroupName);

impl BusName {
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }
}

impl FromStr for BusName {
    type Err = NameError;

    fn from_str(name: &str) -> Result<Self, NameError> {
        name.parse().map(Self)
    }
}

impl fmt::Display for BusName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
