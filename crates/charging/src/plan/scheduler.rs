//! The three ways to plan a stay.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Invalid;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scheduler {
    FirstSlot,
    LowestPrices,
    V2g,
}

impl Scheduler {
    pub const ALL: [Self; 3] = [Self::FirstSlot, Self::LowestPrices, Self::V2g];
}

impl fmt::Display for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::FirstSlot => "first-slot",
            Self::LowestPrices => "lowest-prices",
            Self::V2g => "v2g",
        })
    }
}

impl FromStr for Scheduler {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let found = Self::ALL.into_iter().find(|it| it.to_string() == text);
        found.ok_or_else(|| Invalid("expected first-slot, lowest-prices or v2g".into()))
    }
}
