//! The `[learner]` table as people write it, in scenarios and in an agent's config.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use serde::Deserialize;

use crate::{Cell, Grid};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Parameters {
    pub(crate) k: u8,
    pub(crate) alpha: f32,
    pub(crate) epsilon1: f32,
    pub(crate) epsilon2: f32,
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SettingsError {
    #[error("there is no learner {0:?}; use ladder (the default), decolearn or static")]
    UnknownName(String),
    #[error("the learner's {key} = {value} is out of range; use {} to {}", .range.start(), .range.end())]
    OutOfRange { key: &'static str, value: f64, range: RangeInclusive<f64> },
    #[error("the learner's epsilon1 ({0}) and epsilon2 ({1}) add up to more than 1; lower one")]
    TooMuchExploring(f64, f64),
    #[error("the learner's slope_min ({0}) must lie below its slope_max ({1})")]
    NoSlopes(f64, f64),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
pub enum LearnerName {
    Static,
    Decolearn,
    #[default]
    Ladder,
}

impl FromStr for LearnerName {
    type Err = SettingsError;

    fn from_str(name: &str) -> Result<Self, SettingsError> {
        match name.to_ascii_lowercase().as_str() {
            "static" => Ok(Self::Static),
            "decolearn" => Ok(Self::Decolearn),
            "ladder" | "default" => Ok(Self::Ladder),
            _ => Err(SettingsError::UnknownName(name.to_owned())),
        }
    }
}

impl TryFrom<String> for LearnerName {
    type Error = SettingsError;

    fn try_from(name: String) -> Result<Self, SettingsError> {
        name.parse()
    }
}

impl fmt::Display for LearnerName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Static => "static",
            Self::Decolearn => "decolearn",
            Self::Ladder => "ladder",
        })
    }
}

/// Checked settings. A key that is not set has the value of the paper's Table 1.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(try_from = "Keys")]
pub struct LearnerSettings(Keys);

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { name = \"decolearn\", k = 2 }")]
struct Keys {
    name: Option<LearnerName>,
    k: Option<u32>,
    alpha: Option<f64>,
    epsilon1: Option<f64>,
    epsilon2: Option<f64>,
    openings: Option<u32>,
    slopes: Option<u32>,
    slope_min: Option<f64>,
    slope_max: Option<f64>,
    urgency: Option<f64>,
    first_strategy: Option<FirstStrategy>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { opening_percent = 50, slope = 6 }")]
struct FirstStrategy {
    /// How far from the member's own edge of the frame toward its middle, so it fits both sides.
    opening_percent: f64,
    slope: f64,
}

impl LearnerSettings {
    pub fn name(&self) -> LearnerName {
        self.0.name.unwrap_or_default()
    }

    /// These settings for another learner, as a `--learner` flag asks.
    #[must_use]
    pub fn with_name(mut self, name: LearnerName) -> Self {
        self.0.name = Some(name);
        self
    }

    /// These keys where they are set and `base`'s elsewhere: a member's over a scenario's.
    pub fn over(&self, base: &Self) -> Result<Self, SettingsError> {
        let (own, base) = (&self.0, &base.0);
        Self::try_from(Keys {
            name: own.name.or(base.name),
            k: own.k.or(base.k),
            alpha: own.alpha.or(base.alpha),
            epsilon1: own.epsilon1.or(base.epsilon1),
            epsilon2: own.epsilon2.or(base.epsilon2),
            openings: own.openings.or(base.openings),
            slopes: own.slopes.or(base.slopes),
            slope_min: own.slope_min.or(base.slope_min),
            slope_max: own.slope_max.or(base.slope_max),
            urgency: own.urgency.or(base.urgency),
            first_strategy: own.first_strategy.or(base.first_strategy),
        })
    }

    pub fn grid(&self) -> Grid {
        let Keys { openings, slopes, slope_min, slope_max, urgency, .. } = self.0;
        Grid::new(
            openings.unwrap_or(10) as u8,
            slopes.unwrap_or(10) as u8,
            [slope_min.unwrap_or(0.5), slope_max.unwrap_or(50.0)],
            urgency.unwrap_or(1.0),
        )
    }

    pub(crate) fn first_cell(&self) -> Option<Cell> {
        let first = self.0.first_strategy?;
        Some(self.grid().nearest(first.opening_percent, first.slope))
    }

    pub(crate) fn decolearn(&self) -> Parameters {
        let (epsilon1, epsilon2) = self.epsilons();
        Parameters {
            k: self.0.k.unwrap_or(2) as u8,
            alpha: self.0.alpha.unwrap_or(0.3) as f32,
            epsilon1: epsilon1 as f32,
            epsilon2: epsilon2 as f32,
        }
    }

    fn epsilons(&self) -> (f64, f64) {
        (self.0.epsilon1.unwrap_or(0.45), self.0.epsilon2.unwrap_or(0.05))
    }
}

impl Keys {
    fn check_ranges(&self) -> Result<(), SettingsError> {
        const SLOPE: RangeInclusive<f64> = 0.01..=10_000.0;
        let first = self.first_strategy;
        let ranges = [
            ("k", self.k.map(f64::from), 0.0..=100.0),
            ("alpha", self.alpha, 0.001..=1.0),
            ("epsilon1", self.epsilon1, 0.0..=1.0),
            ("epsilon2", self.epsilon2, 0.0..=1.0),
            ("openings", self.openings.map(f64::from), 2.0..=100.0),
            ("slopes", self.slopes.map(f64::from), 2.0..=100.0),
            ("slope_min", self.slope_min, SLOPE),
            ("slope_max", self.slope_max, SLOPE),
            ("urgency", self.urgency, 0.01..=100.0),
            ("first_strategy.opening_percent", first.map(|it| it.opening_percent), 0.0..=100.0),
            ("first_strategy.slope", first.map(|it| it.slope), SLOPE),
        ];
        for (key, value, range) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                return Err(SettingsError::OutOfRange { key, value, range });
            }
        }
        Ok(())
    }
}

impl TryFrom<Keys> for LearnerSettings {
    type Error = SettingsError;

    fn try_from(keys: Keys) -> Result<Self, SettingsError> {
        keys.check_ranges()?;
        let settings = Self(keys);
        let (epsilon1, epsilon2) = settings.epsilons();
        let Grid { slope_min, slope_max, .. } = settings.grid();
        if epsilon1 + epsilon2 > 1.0 + f64::EPSILON {
            Err(SettingsError::TooMuchExploring(epsilon1, epsilon2))
        } else if slope_min >= slope_max {
            Err(SettingsError::NoSlopes(slope_min, slope_max))
        } else {
            Ok(settings)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<LearnerSettings, String> {
        toml::from_str(text).map_err(|error| error.message().to_owned())
    }

    #[test]
    fn a_members_keys_lie_over_the_scenarios() {
        let scenario = read("name = 'decolearn'\nk = 4\nurgency = 2").unwrap();
        let merged = read("k = 1").unwrap().over(&scenario).unwrap();
        assert_eq!(merged, read("name = 'decolearn'\nk = 1\nurgency = 2").unwrap());
    }

    #[test]
    fn keys_that_only_clash_together_are_refused() {
        let merged = read("epsilon1 = 0.9").unwrap().over(&read("epsilon2 = 0.5").unwrap());
        assert_eq!(merged, Err(SettingsError::TooMuchExploring(0.9, 0.5)));
    }

    #[test]
    fn a_bad_key_is_named() {
        for (text, cause) in [
            ("alpha = 0", "alpha = 0 is out of range"),
            ("urgency = nan", "urgency = NaN is out of range"),
            ("slopes = 1", "slopes = 1 is out of range; use 2 to 100"),
            ("slope_min = 50", "must lie below its slope_max"),
            ("name = 'smart'", "no learner \"smart\""),
            ("epsilon = 0.1", "unknown field `epsilon`"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
