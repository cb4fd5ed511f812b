//! One car's stay as the paper's linear programme, equations 1.1 to 1.8.

use dezent_market::Money;
use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions, Variable};

use super::{Step, Visit};
use crate::NetEnergy;

/// Added to the wear, in ct/kWh, so that no cycle is made for nothing. Prices step by ten times it.
const RELUCTANCE: f64 = 1e-4;
/// The search over directions may visit this many nodes, divided by the number of steps.
const SEARCH_EFFORT: usize = 400_000;

pub(super) struct Improved {
    pub(super) energies: Vec<NetEnergy>,
    pub(super) is_optimal: bool,
}

struct Programme<'a> {
    steps: &'a [Step],
    visit: &'a Visit<'a>,
    /// The least and the most that may have been added by the end of each step.
    bounds: Vec<(NetEnergy, NetEnergy)>,
}

/// The cheapest plan that ends as `plain` does, which only charges. On a tie, that is `plain`.
pub(super) fn improve(visit: &Visit<'_>, steps: &[Step], plain: &[NetEnergy]) -> Improved {
    let programme = Programme::new(visit, steps, plain);
    let mut best = Improved { energies: plain.to_vec(), is_optimal: true };
    if !programme.could_pay() {
        return best;
    }
    let needs_search = steps.iter().any(|step| programme.pays_both_ways(step));
    for is_search in [false, true].into_iter().filter(|&is_search| needs_search || !is_search) {
        let found = programme.solve(is_search);
        best.is_optimal = found.as_ref().is_some_and(|found| found.is_optimal);
        if let Some(found) = found
            && programme.cost(&found.energies) < programme.cost(&best.energies)
        {
            best.energies = found.energies;
        }
    }
    best
}

impl<'a> Programme<'a> {
    fn new(visit: &'a Visit<'a>, steps: &'a [Step], plain: &[NetEnergy]) -> Self {
        let battery = &visit.battery;
        let lowest = battery.min - battery.initial - visit.charged;
        let highest = (battery.headroom() - visit.charged).positive();
        let mut added = NetEnergy::ZERO;
        // Below its minimum, the battery rises no slower than in the plain plan.
        let levels = plain.iter().map(|&energy| {
            added += energy;
            (lowest.min(added), highest)
        });
        let mut bounds: Vec<_> = levels.collect();
        if let Some(end) = bounds.last_mut() {
            // What was bought beyond the need may be sold, and need not be.
            *end = (added.min(battery.target() - visit.charged).max(end.0), added);
        }
        for step in (1..bounds.len()).rev() {
            let ((low, high), before) = (bounds[step], &mut bounds[step - 1]);
            before.0 = before.0.max(low - steps[step].charge);
            before.1 = before.1.min(high + steps[step].discharge);
        }
        Self { steps, visit, bounds }
    }

    fn could_pay(&self) -> bool {
        let steps = self.steps.iter();
        let sales = steps.clone().filter(|step| step.discharge > NetEnergy::ZERO);
        let Some(best_sale) = sales.map(|step| step.sell - self.visit.battery.wear).max() else {
            return false;
        };
        let has_surplus = self.visit.charged > self.visit.battery.target();
        has_surplus || steps.clone().any(|step| step.buy < best_sale)
    }

    /// Here the paper's programme would charge and discharge at once, which no charger does.
    fn pays_both_ways(&self, step: &Step) -> bool {
        let can_do_both = step.charge.min(step.discharge) > NetEnergy::ZERO;
        can_do_both && step.sell - self.visit.battery.wear > step.buy
    }

    fn cost(&self, energies: &[NetEnergy]) -> Money {
        let costs = self.steps.iter().zip(energies).map(|(step, &energy)| {
            let sale = step.sell - self.visit.battery.wear;
            energy.worth(if energy > NetEnergy::ZERO { step.buy } else { sale })
        });
        costs.sum()
    }

    /// A search picks one direction for each step that pays both ways. Without it, selling in such
    /// a step counts for no more than buying.
    fn solve(&self, is_search: bool) -> Option<Improved> {
        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let mut levels: Vec<Variable> = Vec::with_capacity(self.steps.len());
        for (step, &(low, high)) in self.steps.iter().zip(&self.bounds) {
            let (most_in, most_out) = (step.charge.as_kwh(), step.discharge.as_kwh());
            let is_choice = is_search && self.pays_both_ways(step);
            let sale = step.sell - self.visit.battery.wear;
            let sale = if self.pays_both_ways(step) && !is_search { step.buy } else { sale };
            let charge = problem.add_var(step.buy.as_ct(), (0.0, most_in));
            let discharge = problem.add_var(RELUCTANCE - sale.as_ct(), (0.0, most_out));
            let level = problem.add_var(0.0, (low.as_kwh(), high.as_kwh()));
            let mut balance = vec![(level, -1.0), (charge, 1.0), (discharge, -1.0)];
            balance.extend(levels.last().map(|&before| (before, 1.0)));
            problem.add_constraint(balance, ComparisonOp::Eq, 0.0);
            if is_choice {
                let is_charging = problem.add_binary_var(0.0);
                let (only_in, only_out) = ((is_charging, -most_in), (is_charging, most_out));
                problem.add_constraint([(charge, 1.0), only_in], ComparisonOp::Le, 0.0);
                problem.add_constraint([(discharge, 1.0), only_out], ComparisonOp::Le, most_out);
            }
            levels.push(level);
        }
        let mut options = SolveOptions::default();
        options.node_limit = is_search.then(|| (SEARCH_EFFORT / self.steps.len()) as u64);
        let outcome = problem.solve_with(options).ok()?;
        let solution = outcome.solution()?;
        let energies = self.exactly(levels.iter().map(|&level| solution.var_value(level)));
        Some(Improved { energies, is_optimal: outcome.is_optimal() })
    }

    /// The solver's levels in kWh as energies that keep every bound, whatever its rounding was.
    fn exactly(&self, levels: impl Iterator<Item = f64>) -> Vec<NetEnergy> {
        let mut before = NetEnergy::ZERO;
        let steps = levels.zip(self.steps).zip(&self.bounds).map(|((kwh, step), &(low, high))| {
            let level = NetEnergy((kwh * NetEnergy::KWH.0 as f64).round() as i64);
            let energy = (level.max(low).min(high) - before).clamp(-step.discharge, step.charge);
            before += energy;
            energy
        });
        steps.collect()
    }
}
