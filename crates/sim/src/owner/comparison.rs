//! Owners beside themselves in the baseline. Devices move prices, so only a second run can say
//! what an owner would have paid without them.

use std::cmp::Reverse;

use dezent_market::{Energy, Money};

use super::OwnerAccount;
use crate::Tally;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Compared {
    /// A position in the scenario's members.
    pub member: usize,
    pub with: OwnerAccount,
    /// From [`Simulation::with_plain_owners`](crate::Simulation::with_plain_owners).
    pub plain: OwnerAccount,
}

impl Compared {
    /// The battery's, less what the car has yet to buy to draw level with the baseline's.
    pub fn charge_left(&self) -> Money {
        let behind = Energy(self.plain.car_charged.0.saturating_sub(self.with.car_charged.0));
        self.with.charge_left - behind.worth(self.with.highest_price)
    }

    pub fn gain(&self) -> Money {
        self.plain.bill - self.with.bill - self.with.wear + self.charge_left()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Comparison {
    /// In the scenario's order.
    pub owners: Vec<Compared>,
    /// The baseline's.
    pub plain: Tally,
}

impl Comparison {
    /// The mean of several runs of one scenario; none of none.
    pub fn mean(runs: &[&Self]) -> Option<Self> {
        let owner = |(nth, first): (usize, &Compared)| {
            let each = runs.iter().map(|run| &run.owners[nth]);
            let with = OwnerAccount::sum_over(each.clone().map(|it| &it.with), runs.len());
            let plain = OwnerAccount::sum_over(each.map(|it| &it.plain), runs.len());
            Compared { member: first.member, with, plain }
        };
        let owners = runs.first()?.owners.iter().enumerate().map(owner).collect();
        let tallies: Vec<_> = runs.iter().map(|run| run.plain).collect();
        Some(Self { owners, plain: Tally::mean(&tallies) })
    }

    /// All owners together: with their devices, and in the baseline.
    pub fn sums(&self) -> [OwnerAccount; 2] {
        let with = OwnerAccount::sum_over(self.owners.iter().map(|it| &it.with), 1);
        [with, OwnerAccount::sum_over(self.owners.iter().map(|it| &it.plain), 1)]
    }

    pub fn gain(&self) -> Money {
        self.owners.iter().map(Compared::gain).sum()
    }

    pub fn best_first(&self) -> Vec<&Compared> {
        let mut owners: Vec<_> = self.owners.iter().collect();
        owners.sort_by_cached_key(|owner| Reverse(owner.gain()));
        owners
    }
}
