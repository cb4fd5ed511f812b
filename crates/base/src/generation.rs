use std::fmt;

/// What a member makes its power from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Generation {
    Solar,
    Wind,
    Hydro,
    Biomass,
    Fossil,
    Other,
}

impl Generation {
    pub const COUNT: usize = Self::Other as usize + 1;
}

impl fmt::Display for Generation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Solar => "solar",
            Self::Wind => "wind",
            Self::Hydro => "hydro",
            Self::Biomass => "biomass",
            Self::Fossil => "fossil",
            Self::Other => "other",
        })
    }
}
