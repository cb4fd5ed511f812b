use dezent_market::{Money, NetPower, Price};

use crate::{NetEnergy, Prices, TimeSpan};

/// How a battery's charge is to change: energy, flowing evenly within each of some windows.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Course {
    /// In order of time, and none across a slot's edge. Idle ones are left out.
    steps: Vec<(TimeSpan, NetEnergy)>,
}

impl Course {
    pub(crate) fn new(steps: impl IntoIterator<Item = (TimeSpan, NetEnergy)>) -> Self {
        Self { steps: steps.into_iter().filter(|step| step.1 != NetEnergy::ZERO).collect() }
    }

    pub fn total(&self) -> NetEnergy {
        self.steps.iter().map(|step| step.1).sum()
    }

    /// The steps, cut to `window`. The parts of a step add up to it exactly.
    pub fn steps_within(&self, window: TimeSpan) -> impl Iterator<Item = (TimeSpan, NetEnergy)> {
        let first = self.steps.partition_point(|(step, _)| step.end <= window.start);
        let touched = self.steps[first..].iter().take_while(move |it| it.0.start < window.end);
        touched.filter(move |_| !window.is_empty()).map(move |&(step, energy)| {
            let until = |time: i64| {
                let share = i128::from(energy.0) * i128::from(time - step.start);
                NetEnergy((share / i128::from(step.millis())) as i64)
            };
            let part = step.within(window);
            (part, until(part.end) - until(part.start))
        })
    }

    pub fn energy_within(&self, window: TimeSpan) -> NetEnergy {
        self.steps_within(window).map(|step| step.1).sum()
    }

    pub fn power_within(&self, window: TimeSpan) -> NetPower {
        self.energy_within(window).per(window.millis())
    }

    pub fn energy_until(&self, end: i64) -> NetEnergy {
        self.energy_within(TimeSpan { start: i64::MIN, end })
    }

    /// What is left at `start`.
    #[must_use]
    pub fn from(&self, start: i64) -> Self {
        Self::new(self.steps_within(TimeSpan { start, end: i64::MAX }))
    }

    pub fn steps(&self) -> impl Iterator<Item = (TimeSpan, NetEnergy)> {
        self.steps.iter().copied()
    }

    /// What is bought, plus the wear, less what is sold.
    pub fn cost(&self, prices: &Prices, wear: Price) -> Money {
        let costs = self.steps().map(|(window, energy)| {
            let (buy, sell) = prices.at(window.start);
            energy.worth(if energy > NetEnergy::ZERO { buy } else { sell - wear })
        });
        costs.sum()
    }
}
