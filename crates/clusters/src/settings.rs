use std::fmt;
use std::str::FromStr;

use dezent_base::Distance;

/// How coordinators improve their clusters.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mechanism {
    /// Clusters merge, and also hand over and swap members.
    #[default]
    Swaps,
    /// The paper's Algorithm 1: clusters only merge.
    Paper,
}

impl Mechanism {
    /// Whether windows shorter than a day start from the day's clusters. Clusters that only merge
    /// could not come apart again, so the paper's start from nothing.
    pub fn starts_from_the_day(self) -> bool {
        self == Self::Swaps
    }
}

impl FromStr for Mechanism {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "swaps" => Ok(Self::Swaps),
            "paper" => Ok(Self::Paper),
            _ => Err("the mechanisms are swaps and paper"),
        }
    }
}

impl fmt::Display for Mechanism {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Swaps => "swaps",
            Self::Paper => "paper",
        })
    }
}

/// What all agents have agreed on beforehand.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub mechanism: Mechanism,
    /// How many neighbours an agent knows.
    pub view: usize,
    /// How many offers a coordinator makes at a time.
    pub offers: usize,
    /// The most members of a cluster.
    pub max_size: usize,
    /// Between any two members of a cluster.
    pub max_distance: Distance,
    /// How often coordinators may make a deal.
    pub iterations: usize,
    pub seed: u64,
}

impl Settings {
    pub const DEFAULT: Self = Self {
        mechanism: Mechanism::Swaps,
        view: 50,
        offers: 5,
        max_size: 50,
        max_distance: Distance::Metres(2_000),
        iterations: 50,
        seed: 1,
    };
}

impl Default for Settings {
    fn default() -> Self {
        Self::DEFAULT
    }
}
