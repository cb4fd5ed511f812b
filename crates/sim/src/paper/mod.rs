//! The experiments of Wedde et al. (2010), on the scenario `paper`.

mod preferences;
mod relief;

use dezent_agent::{Grid, LearnerName};
use dezent_market::NetPower;
use dezent_scenario::Scenario;

pub use self::preferences::Preferences;
use crate::{Plan, SimError, Simulation, Tally, side_by_side};

/// The neighbourhoods of the paper's Figure 10.
const KS: [u8; 4] = [1, 2, 4, 8];
/// The neighbourhood of its Table 1.
const TABLE_1_K: u8 = 2;
/// How many points a curve has at most.
const POINTS: u64 = 120;

/// The paper's setting is 50 seeds and 7,200 periods.
#[derive(Debug, Clone, Copy)]
pub struct Experiment {
    /// For STATIC, and for the markets that the price relief is a mean of.
    pub seeds: u64,
    pub periods: u64,
}

/// Sums over equal stretches of the run; the last may be shorter.
pub type Curve = Vec<Tally>;

#[derive(Debug, Clone)]
pub struct Findings {
    pub experiment: Experiment,
    pub plan: Plan,
    pub grid: Grid,
    /// STATIC, as the mean of all seeds.
    pub fixed: Curve,
    /// DECOLEARN for each k.
    pub by_k: Vec<(u8, Curve)>,
    pub ladder: Curve,
    /// A consumer's mean price in ct/kWh, for each of the grid's cells.
    pub relief: Vec<f64>,
    pub preferences: Vec<Preferences>,
}

impl Findings {
    /// DECOLEARN as in Table 1.
    pub fn decolearn(&self) -> &[Tally] {
        self.by_k.iter().find(|(k, _)| *k == TABLE_1_K).map_or(&[], |(_, curve)| curve)
    }
}

impl Experiment {
    /// How often [`Self::run`] calls `on_period`.
    pub fn total_periods(&self) -> u64 {
        (self.seeds + KS.len() as u64 + 1) * self.periods
    }

    pub fn run(self, on_period: impl Fn() + Sync) -> Result<Findings, SimError> {
        let (decolearn, fixed) =
            (load(LearnerName::Decolearn, TABLE_1_K)?, load(LearnerName::Static, TABLE_1_K)?);
        let (start, period) = (decolearn.default_range().start, decolearn.rules.period);
        let end = dezent_market::Period::containing(start, period).plus(self.periods).start(period);
        let plan = Plan { range: start..end, period, sampling: None };
        let curve = |scenario: &Scenario, seed| self.curve(scenario, &plan, seed, &on_period);

        let seeds: Vec<u64> = (1..=self.seeds).collect();
        let fixed_runs = side_by_side(&seeds, |&seed| curve(&fixed, seed))?;
        let by_k = side_by_side(&KS, |&k| {
            curve(&load(LearnerName::Decolearn, k)?, 1).map(|curve| (k, curve))
        })?;
        Ok(Findings {
            experiment: self,
            grid: decolearn.learner.grid(),
            fixed: mean_curve(&fixed_runs),
            by_k,
            ladder: curve(&load(LearnerName::Ladder, TABLE_1_K)?, 1)?,
            relief: relief::measure(&decolearn, &seeds)?,
            preferences: preferences::follow(&decolearn, &plan, self.periods)?,
            plan,
        })
    }

    fn curve(
        &self,
        scenario: &Scenario,
        plan: &Plan,
        seed: u64,
        on_period: &impl Fn(),
    ) -> Result<Curve, SimError> {
        let mut simulation = Simulation::new(scenario, plan, seed);
        let mut curve = Curve::new();
        while let Some(step) = simulation.step()? {
            match curve.last_mut() {
                Some(point) if point.periods < self.periods.div_ceil(POINTS) => {
                    *point += &step.tally();
                }
                _ => curve.push(step.tally()),
            }
            on_period();
        }
        Ok(curve)
    }
}

fn load(learner: LearnerName, k: u8) -> Result<Scenario, SimError> {
    let mut scenario = Scenario::load("paper", &[format!("learner.k={k}").parse()?])?;
    scenario.learner = scenario.learner.with_name(learner);
    Ok(scenario)
}

fn mean_curve(runs: &[Curve]) -> Curve {
    let point = |index| Tally::mean(&runs.iter().map(|run| run[index]).collect::<Vec<_>>());
    (0..runs.first().map_or(0, Vec::len)).map(point).collect()
}

/// The members' first powers, with supply scaled to a percentage of demand.
pub(crate) fn with_supply(scenario: &Scenario, percent: i64) -> Vec<NetPower> {
    let mut powers = vec![NetPower(0); scenario.members.len()];
    scenario.fill_power(scenario.default_range().start, 0..powers.len(), &mut powers);
    let demand: i64 = powers.iter().map(|power| power.0.max(0)).sum();
    let supply: i64 = powers.iter().map(|power| -power.0.min(0)).sum();
    for power in powers.iter_mut().filter(|power| power.0 < 0) {
        power.0 = (power.0 * demand * percent - supply * 50) / (supply * 100);
    }
    powers
}
