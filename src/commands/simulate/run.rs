//! One seed's run, and the baseline beside it.

use dezent_market::DailyPlan;
use dezent_scenario::Scenario;
use dezent_sim::{
    BridgeAccount, Compared, Comparison, OwnerAccount, Plan, SimError, Simulation, Tally,
};
use indicatif::ProgressBar;

use super::Args;
use super::outputs::Outputs;
use crate::failure::{Blame, CommandResult, Failure};

pub(super) struct Run<'a> {
    pub(super) args: &'a Args,
    pub(super) scenario: &'a Scenario,
    pub(super) plan: &'a Plan,
    pub(super) clusters: Option<DailyPlan<usize>>,
    pub(super) has_baseline: bool,
    pub(super) progress: &'a ProgressBar,
}

#[derive(Debug)]
pub(super) struct Sums {
    pub(super) tally: Tally,
    /// Each owner's, with its position in the scenario.
    pub(super) accounts: Vec<(usize, OwnerAccount)>,
    pub(super) bridges: Vec<BridgeAccount>,
    pub(super) comparison: Option<Comparison>,
}

impl Sums {
    /// Of one run or more.
    pub(super) fn mean(runs: &[Self]) -> Self {
        let account = |(nth, &(member, _)): (usize, &(usize, _))| {
            let each = runs.iter().map(|run| &run.accounts[nth].1);
            (member, OwnerAccount::sum_over(each, runs.len()))
        };
        let comparisons: Vec<_> = runs.iter().filter_map(|run| run.comparison.as_ref()).collect();
        Self {
            tally: Tally::mean(&runs.iter().map(|run| run.tally).collect::<Vec<_>>()),
            accounts: runs[0].accounts.iter().enumerate().map(account).collect(),
            bridges: BridgeAccount::means(runs.iter().map(|run| run.bridges.as_slice())),
            comparison: Comparison::mean(&comparisons),
        }
    }
}

impl<'a> Run<'a> {
    pub(super) fn once(&self, seed: u64, outputs: &mut Outputs<'_>) -> CommandResult<Sums> {
        if !self.has_baseline {
            return self.to_the_end(self.start(seed)?, outputs);
        }
        let (sums, plain) = dezent_sim::both(
            || self.to_the_end(self.start(seed)?, outputs),
            || self.to_the_end(self.start(seed)?.with_plain_owners(), &mut Outputs::default()),
        );
        let (sums, plain) = (sums?, plain?);
        let pairs = sums.accounts.iter().zip(plain.accounts);
        let owners = pairs.map(|(&(member, with), (_, plain))| Compared { member, with, plain });
        let comparison = Comparison { owners: owners.collect(), plain: plain.tally };
        Ok(Sums { comparison: Some(comparison), ..sums })
    }

    fn start(&self, seed: u64) -> CommandResult<Simulation<'a>> {
        let simulation = match self.args.program() {
            Some(it) => {
                Simulation::with_program(self.scenario, self.plan, seed, &it).bad_input()?
            }
            None => Simulation::new(self.scenario, self.plan, seed),
        };
        Ok(self.clusters.iter().fold(simulation, Simulation::with_clusters))
    }

    fn to_the_end(
        &self,
        mut simulation: Simulation<'_>,
        outputs: &mut Outputs<'_>,
    ) -> CommandResult<Sums> {
        while let Some(step) = simulation.step().map_err(blame)? {
            outputs.add(&step)?;
            self.progress.inc(step.millis.end.abs_diff(step.millis.start));
        }
        let rules = &self.scenario.rules;
        let accounts = simulation.owners().map(|it| (it.member(), it.account(rules))).collect();
        let bridges = simulation.bridges().collect();
        Ok(Sums { tally: simulation.finish()?, accounts, bridges, comparison: None })
    }
}

fn blame(error: SimError) -> Failure {
    match error {
        SimError::Order { .. } => Failure::BadInput(error.into()),
        _ => error.into(),
    }
}
