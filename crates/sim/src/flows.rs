//! The power through the transformer above each group: the net of all members below it.

use dezent_market::{Energy, NetPower, Watts};
use dezent_scenario::Group;

/// How far transformers went beyond their ratings.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Overload {
    /// Summed over all of them.
    pub energy: Energy,
    /// The most at any one.
    pub peak: Watts,
}

impl std::ops::AddAssign for Overload {
    fn add_assign(&mut self, other: Self) {
        self.energy += other.energy;
        self.peak = self.peak.max(other.peak);
    }
}

/// One period's flows. Positive power flows down.
#[derive(Debug, Clone)]
pub struct Flows {
    /// Each group's position, parent and rating, children before their parents.
    bottom_up: Vec<(usize, Option<usize>, Option<Watts>)>,
    flows: Vec<NetPower>,
    excess_sum: Watts,
    excess_peak: Watts,
}

impl Flows {
    pub fn new(groups: &[Group]) -> Self {
        let mut bottom_up: Vec<_> =
            groups.iter().enumerate().map(|(at, group)| (at, group.parent, group.rating)).collect();
        bottom_up.sort_by_key(|&(at, ..)| groups[at].level);
        let flows = vec![NetPower(0); groups.len()];
        Self { bottom_up, flows, excess_sum: Watts::ZERO, excess_peak: Watts::ZERO }
    }

    /// Takes the members' powers, each with the position of its home group.
    pub fn set(&mut self, powers: impl Iterator<Item = (usize, NetPower)>) {
        self.flows.fill(NetPower(0));
        powers.for_each(|(group, power)| self.flows[group] += power);
        (self.excess_sum, self.excess_peak) = (Watts::ZERO, Watts::ZERO);
        for &(group, parent, rating) in &self.bottom_up {
            let flow = self.flows[group];
            if let Some(parent) = parent {
                self.flows[parent] += flow;
            }
            let excess = Watts(rating.map_or(0, |it| flow.0.unsigned_abs().saturating_sub(it.0)));
            self.excess_sum += excess;
            self.excess_peak = self.excess_peak.max(excess);
        }
    }

    pub fn of(&self, group: usize) -> NetPower {
        self.flows[group]
    }

    /// If these flows last for `millis`.
    pub fn overload(&self, millis: u32) -> Overload {
        let energy = Energy(u128::from(self.excess_sum.0) * u128::from(millis));
        Overload { energy, peak: if millis > 0 { self.excess_peak } else { Watts::ZERO } }
    }
}
