//! Keeps a plan from costing the station more than the driver's guarantee lets it bill.
//!
//! Plans follow forecasts, and a forecast surplus may not come. So each plan is also costed as if
//! all of its power came from the reserve, and as if nobody bought what it offers.

use dezent_market::Money;

use super::{Budget, Course, Visit};
use crate::NetEnergy;

/// An overrun below this is rounding.
const NEGLIGIBLE: Money = Money(Money::CT.0 / 1_000);
/// A plan is scaled down in this many parts. Chargers should not switch for less than one.
const PARTS: i64 = 32;

impl Visit<'_> {
    /// What the station loses on `course` if all of its sales take place.
    fn loss(&self, course: &Course, budget: Budget<'_>) -> Money {
        let costs = course.steps().map(|(window, energy)| match energy > NetEnergy::ZERO {
            true => energy.worth(budget.tariff.reserve_at(window.start)),
            false => energy.worth(self.reserved.at(window.start).1 - self.battery.wear),
        });
        costs.sum::<Money>() - course.total().worth(budget.guaranteed) - budget.cushion
    }

    /// What it loses if the buyers stay away from the worst moment on.
    fn worst_loss(&self, course: &Course, budget: Budget<'_>) -> Money {
        let steps: Vec<_> = course.steps().collect();
        let sells = |index: usize| steps[index].1 < NetEnergy::ZERO;
        let first_sales = (0..steps.len()).filter(|&it| sells(it) && (it == 0 || !sells(it - 1)));
        // From the very start too: what is planned beyond the need may never be bought.
        let unsold = [0].into_iter().chain(first_sales).map(|sale| {
            let (before, after) = steps.split_at(sale);
            let mut missing = after.iter().map(|step| step.1).sum::<NetEnergy>().positive();
            let after = after.iter().map(|&(window, energy)| {
                let part = energy.positive().min(missing);
                missing -= part;
                (window, part)
            });
            self.loss(&Course::new(before.iter().copied().chain(after)), budget)
        });
        unsold.fold(self.loss(course, budget), Ord::max)
    }

    /// What the station may lose on `course`.
    pub(crate) fn risk(&self, course: &Course) -> Money {
        let loss = self.budget.map(|budget| self.worst_loss(course, budget));
        loss.filter(|&loss| loss > NEGLIGIBLE).unwrap_or(Money::ZERO)
    }

    /// Goes as far from the `plain` energies toward the `bold` ones as the budget allows.
    pub(super) fn affordable(
        &self,
        plain: &[NetEnergy],
        bold: Vec<NetEnergy>,
        course: impl Fn(&[NetEnergy]) -> Course,
    ) -> Vec<NetEnergy> {
        let Some(budget) = self.budget else { return bold };
        let allowed = self.worst_loss(&course(plain), budget).max(NEGLIGIBLE);
        let fits = |energies: &[NetEnergy]| self.worst_loss(&course(energies), budget) <= allowed;
        if fits(&bold) {
            return bold;
        }
        let (mut safe, mut risky) = (0, PARTS);
        while risky - safe > 1 {
            let parts = (safe + risky) / 2;
            *(if fits(&mix(plain, &bold, parts)) { &mut safe } else { &mut risky }) = parts;
        }
        mix(plain, &bold, safe)
    }
}

/// A mix of two plans keeps the limits that both keep. Scaling the running sum keeps its total exact.
fn mix(plain: &[NetEnergy], bold: &[NetEnergy], parts: i64) -> Vec<NetEnergy> {
    let (mut apart, mut moved) = (0, 0);
    let mixed = plain.iter().zip(bold).map(|(&plain, &bold)| {
        apart += (bold - plain).0;
        let before = std::mem::replace(&mut moved, apart * parts / PARTS);
        plain + NetEnergy(moved - before)
    });
    mixed.collect()
}
