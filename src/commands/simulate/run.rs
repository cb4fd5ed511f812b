//! One seed's run, and those that it is compared with: without devices, without clusters, and with
//! other seeds.

use dezent_market::DailyPlan;
use dezent_scenario::Scenario;
use dezent_sim::{
    BridgeAccount, Compared, Comparison, MemberSums, OwnerAccount, Plan, PlanGains, Program,
    SimError, Simulation, Step, Tally,
};
use indicatif::ProgressBar;

use super::outputs::Outputs;
use crate::failure::{Blame, CommandResult, Failure};

pub(super) struct Run<'a> {
    pub(super) program: Option<Program>,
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
    pub(super) gains: Option<PlanGains>,
}

impl Sums {
    /// Of one run or more.
    pub(super) fn mean(runs: &[Self]) -> Self {
        let account = |(nth, &(member, _)): (usize, &(usize, _))| {
            let each = runs.iter().map(|run| &run.accounts[nth].1);
            (member, OwnerAccount::sum_over(each, runs.len()))
        };
        let comparisons: Vec<_> = runs.iter().filter_map(|run| run.comparison.as_ref()).collect();
        let gains: Vec<_> = runs.iter().filter_map(|run| run.gains.as_ref()).collect();
        Self {
            tally: Tally::mean(&runs.iter().map(|run| run.tally).collect::<Vec<_>>()),
            accounts: runs[0].accounts.iter().enumerate().map(account).collect(),
            bridges: BridgeAccount::means(runs.iter().map(|run| run.bridges.as_slice())),
            comparison: Comparison::mean(&comparisons),
            gains: PlanGains::mean(&gains),
        }
    }
}

impl<'a> Run<'a> {
    pub(super) fn once(&self, seed: u64, outputs: &mut Outputs<'_>) -> CommandResult<Sums> {
        if !self.has_baseline {
            return self.as_asked(seed, outputs);
        }
        let (sums, plain) = dezent_sim::both(
            || self.as_asked(seed, outputs),
            || {
                let plain = self.start_with_clusters(seed)?.with_plain_owners();
                self.to_the_end(plain.without_power_flows(), |_| Ok(()))
            },
        );
        let (sums, plain) = (sums?, plain?);
        let pairs = sums.accounts.iter().zip(plain.accounts);
        let owners = pairs.map(|(&(member, with), (_, plain))| Compared { member, with, plain });
        let comparison = Comparison { owners: owners.collect(), plain: plain.tally };
        Ok(Sums { comparison: Some(comparison), ..sums })
    }

    /// [`Self::once`], and the members' sums with each of `other_seeds`.
    pub(super) fn beside_seeds(
        &self,
        seed: u64,
        other_seeds: &[u64],
        outputs: &mut Outputs<'_>,
    ) -> CommandResult<(Sums, Vec<MemberSums>)> {
        let other = |&seed: &u64| {
            let simulation = self.start_with_clusters(seed)?.without_power_flows();
            Ok(self.by_member(simulation, &mut Outputs::default())?.1)
        };
        let (sums, others) = dezent_sim::both(
            || self.once(seed, outputs),
            || dezent_sim::side_by_side::<_, _, Failure>(other_seeds, other),
        );
        Ok((sums?, others?))
    }

    fn by_member(
        &self,
        simulation: Simulation<'_>,
        outputs: &mut Outputs<'_>,
    ) -> CommandResult<(Sums, MemberSums)> {
        let mut members = MemberSums::new(self.scenario);
        let sums = self.to_the_end(simulation, |step| {
            members.add(step);
            outputs.add(step)
        })?;
        Ok((sums, members))
    }

    fn as_asked(&self, seed: u64, outputs: &mut Outputs<'_>) -> CommandResult<Sums> {
        if self.clusters.is_none() {
            return self.to_the_end(self.start(seed)?, |step| outputs.add(step));
        }
        let (with, without) = dezent_sim::both(
            || self.by_member(self.start_with_clusters(seed)?, outputs),
            || self.by_member(self.start(seed)?.without_power_flows(), &mut Outputs::default()),
        );
        let ((sums, with), (_, without)) = (with?, without?);
        Ok(Sums { gains: Some(with.against(&without)), ..sums })
    }

    fn start(&self, seed: u64) -> CommandResult<Simulation<'a>> {
        match &self.program {
            Some(it) => Simulation::with_program(self.scenario, self.plan, seed, it).bad_input(),
            None => Ok(Simulation::new(self.scenario, self.plan, seed)),
        }
    }

    fn start_with_clusters(&self, seed: u64) -> CommandResult<Simulation<'a>> {
        Ok(self.clusters.iter().fold(self.start(seed)?, Simulation::with_clusters))
    }

    fn to_the_end(
        &self,
        mut simulation: Simulation<'_>,
        mut record: impl FnMut(&Step<'_>) -> anyhow::Result<()>,
    ) -> CommandResult<Sums> {
        while let Some(step) = simulation.step().map_err(blame)? {
            record(&step)?;
            self.progress.inc(step.millis.end.abs_diff(step.millis.start));
        }
        let accounts = simulation.owners().map(|it| (it.member(), it.account())).collect();
        let bridges = simulation.bridges().collect();
        Ok(Sums { tally: simulation.finish()?, accounts, bridges, comparison: None, gains: None })
    }
}

fn blame(error: SimError) -> Failure {
    match error {
        SimError::Order { .. } => Failure::BadInput(error.into()),
        _ => error.into(),
    }
}
