//! The extremes and sums of all networks over time.

use dezent_market::{Energy, Watts};

use super::NetworkState;

/// A part of a rated current or of a nominal voltage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Millionths(u64);

impl Millionths {
    fn of(part: f64) -> Self {
        Self((part * 1e6).round() as u64)
    }

    pub fn as_pu(self) -> f64 {
        self.0 as f64 / 1e6
    }

    pub fn as_percent(self) -> f64 {
        self.0 as f64 / 1e4
    }
}

/// An extreme is none if no network has such an element, or none was solved.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct GridTally {
    pub line_peak: Option<Millionths>,
    pub transformer_peak: Option<Millionths>,
    pub lowest_voltage: Option<Millionths>,
    pub highest_voltage: Option<Millionths>,
    pub losses: Energy,
    /// The time in which any limit was passed, or a network had no solution.
    pub violated_millis: u64,
    /// The time in which that would have been so with firm power alone.
    pub firm_violated_millis: u64,
    /// The time in which a limit was passed further than with firm power alone.
    pub worsened_millis: u64,
    /// The time in which a network had no solution. The extremes and losses leave it out then.
    pub unsolved_millis: u64,
    /// The time in which a network kept a part of any flexible order out.
    pub held_back_millis: u64,
    /// The most that all networks kept out at once.
    pub held_back_peak: Watts,
}

impl GridTally {
    /// One millisecond of a network with so many `lines`, apart from its limits.
    pub(super) fn of(state: &NetworkState, lines: usize) -> Self {
        let peak = |percents: &[f64]| {
            percents.iter().copied().reduce(f64::max).map(|it| Millionths::of(it / 100.0))
        };
        let voltages = state.voltages_pu.iter().flatten().copied();
        Self {
            line_peak: peak(&state.percents[..lines]),
            transformer_peak: peak(&state.percents[lines..]),
            lowest_voltage: voltages.clone().reduce(f64::min).map(Millionths::of),
            highest_voltage: voltages.reduce(f64::max).map(Millionths::of),
            losses: Energy(state.losses_w.round() as u128),
            ..Self::default()
        }
    }

    /// Adds another network's same millisecond.
    pub(super) fn add_beside(&mut self, other: Self) {
        *self += other;
        self.times().into_iter().for_each(|millis| *millis = (*millis).min(1));
    }

    /// Scales the sums. No time has no extremes.
    pub(crate) fn scaled(mut self, times: u64, per: u64) -> Self {
        if times == 0 || self == Self::default() {
            return Self::default();
        }
        self.losses.0 = self.losses.0 * u128::from(times) / u128::from(per);
        self.times().into_iter().for_each(|millis| *millis = *millis * times / per);
        self
    }

    fn times(&mut self) -> [&mut u64; 5] {
        [
            &mut self.violated_millis,
            &mut self.firm_violated_millis,
            &mut self.worsened_millis,
            &mut self.unsolved_millis,
            &mut self.held_back_millis,
        ]
    }
}

impl std::ops::AddAssign for GridTally {
    fn add_assign(&mut self, mut other: Self) {
        self.line_peak = self.line_peak.max(other.line_peak);
        self.transformer_peak = self.transformer_peak.max(other.transformer_peak);
        self.lowest_voltage = self.lowest_voltage.into_iter().chain(other.lowest_voltage).min();
        self.highest_voltage = self.highest_voltage.max(other.highest_voltage);
        self.losses += other.losses;
        self.held_back_peak = self.held_back_peak.max(other.held_back_peak);
        self.times().into_iter().zip(other.times()).for_each(|(sum, millis)| *sum += *millis);
    }
}
