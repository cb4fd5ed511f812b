//! What members expect of one window.

use std::ops::Range;

use dezent_base::Generation;
use jiff::Timestamp;

/// Leaves room for every sum and difference of mismatches in an `i64`.
const MAX_JOULES: u128 = 1 << 59;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Member {
    /// Supply less demand in each of the window's samples, in joules.
    pub surplus: Vec<i64>,
    /// Producers and prosumers have one. So has, in effect, whoever feeds in.
    pub generates: Option<Generation>,
    /// What it would like its cluster to have.
    pub prefers: Option<Generation>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ForecastError {
    #[error("a window must last some time, with equally many samples for each member")]
    Ragged,
    #[error("a window holds more energy than can be summed; use shorter windows")]
    TooMuchEnergy,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Forecast {
    window: Range<Timestamp>,
    members: Vec<Member>,
}

impl Forecast {
    pub fn new(window: Range<Timestamp>, members: Vec<Member>) -> Result<Self, ForecastError> {
        let forecast = Self { window, members };
        let surpluses = || forecast.members.iter().map(|member| &member.surplus);
        let joules: u128 = surpluses().flatten().map(|it| u128::from(it.unsigned_abs())).sum();
        if forecast.window.is_empty() || surpluses().any(|it| it.len() != forecast.samples()) {
            Err(ForecastError::Ragged)
        } else if joules > MAX_JOULES {
            Err(ForecastError::TooMuchEnergy)
        } else {
            Ok(forecast)
        }
    }

    pub fn window(&self) -> &Range<Timestamp> {
        &self.window
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    pub(crate) fn samples(&self) -> usize {
        self.members.first().map_or(0, |member| member.surplus.len())
    }

    pub(crate) fn hours(&self) -> f64 {
        self.window.end.duration_since(self.window.start).as_secs_f64() / 3_600.0
    }

    /// What some members feed in and what they draw, in each sample.
    pub(crate) fn supply_and_demand(&self, members: &[usize]) -> Vec<[i64; 2]> {
        let mut sums = vec![[0, 0]; self.samples()];
        for &member in members {
            for (sum, &surplus) in sums.iter_mut().zip(&self.members[member].surplus) {
                sum[usize::from(surplus < 0)] += surplus.abs();
            }
        }
        sums
    }
}

pub(crate) fn kwh(joules: f64) -> f64 {
    joules / 3.6e6
}
