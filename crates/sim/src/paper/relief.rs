//! Figure 5: what each strategy costs one consumer, among 49 members who keep theirs.

use dezent_agent::{Cell, Grid, Learner, Strategy, Trader};
use dezent_market::{NetPower, Outcome, Rules, Side, Watts};
use dezent_scenario::Scenario;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::{Plan, SimError, Simulation};

const PER_SIDE: usize = 25;
const WATTS: i64 = 50;

#[derive(Debug)]
struct Keeps(Grid, Cell);

impl Learner for Keeps {
    fn strategy(&self, side: Side, _: Watts, rules: &Rules) -> Strategy {
        self.0.strategy(self.1, side, rules)
    }

    fn learn(&mut self, _: &Outcome, _: &Rules) {}
}

/// The mean price in ct/kWh for each of the grid's cells, over one market per seed.
pub(super) fn measure(paper: &Scenario, seeds: &[u64]) -> Result<Vec<f64>, SimError> {
    let mut street = paper.clone();
    street.members.truncate(2 * PER_SIDE);
    let mean_price = |cell| {
        let prices = seeds.iter().map(|&seed| price(&street, cell, seed));
        Ok(prices.sum::<Result<f64, SimError>>()? / seeds.len() as f64)
    };
    paper.learner.grid().cells().map(mean_price).collect()
}

/// What the first member pays with the strategy in `cell`, over a full turn of the queue.
fn price(street: &Scenario, cell: Cell, seed: u64) -> Result<f64, SimError> {
    let (grid, rules) = (street.learner.grid(), street.rules);
    let mut generator = Pcg32::seed_from_u64(seed);
    // Heads in nine tosses: the normal distribution's counterpart on ten steps.
    let mut step = || (generator.next_u32() >> 23).count_ones() as u8;
    let mut probe = Some(cell);
    let plan = Plan { range: street.default_range(), period: rules.period, sampling: None };
    let mut simulation = Simulation::with_traders(street, &plan, |_| {
        let cell = probe.take().unwrap_or_else(|| Cell { opening: step(), slope: step() });
        Trader::with_learner(Keeps(grid, cell))
    });
    simulation.hold(&[[NetPower(WATTS); PER_SIDE], [NetPower(-WATTS); PER_SIDE]].concat());

    let mut sum = 0.0;
    for _ in 0..PER_SIDE {
        let first = simulation.step()?.and_then(|step| Some(step.outcomes().next()?.1));
        sum += first.and_then(|it| it.total(&rules).mean_price()).map_or(0.0, |it| it.as_ct());
    }
    Ok(sum / PER_SIDE as f64)
}
