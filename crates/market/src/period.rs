//! A group's whole period, as one function of plain data.

use crate::cycle::Cycle;
use crate::grid::NetworkCap;
use crate::{Clearing, ContractKind, Inputs, PeriodError, RuleVersion};

/// Clears one group's period: the cap on flexible orders, the clusters and the group's own cycle,
/// and then the bridge's block.
pub fn run_period(inputs: &Inputs) -> Result<Clearing, PeriodError> {
    let mut clearing = Clearing::default();
    Engine::default().run_period(inputs, &mut clearing)?;
    Ok(clearing)
}

/// [`run_period`] with its working memory kept from one call to the next.
#[derive(Debug, Default)]
pub struct Engine {
    cycle: Cycle,
    network_cap: NetworkCap,
}

impl Engine {
    /// Replaces `clearing`, in its memory. An error leaves it as it was.
    pub fn run_period(
        &mut self,
        inputs: &Inputs,
        clearing: &mut Clearing,
    ) -> Result<(), PeriodError> {
        // A released edition never changes, because journals replay by it. A new one gets an arm.
        let role = match inputs.rule_version {
            RuleVersion::FIRST => ClusterRole::GoFirst,
            RuleVersion::SECOND if inputs.clusters.is_empty() => ClusterRole::None,
            RuleVersion::SECOND if inputs.has_fixed_total() => ClusterRole::GoFirst,
            RuleVersion::SECOND => ClusterRole::PairOnly,
            unknown => return Err(PeriodError::UnknownRuleVersion(unknown)),
        };
        let frame = inputs.rules.frame(inputs.level)?;
        inputs.check_positions()?;
        inputs.check_grid()?;
        let cycle = &mut self.cycle;
        clearing.reset(inputs, &mut self.network_cap);
        if role == ClusterRole::GoFirst {
            for cluster in &inputs.clusters {
                cycle.run(ContractKind::Cluster, cluster.iter().copied(), inputs, frame, clearing);
            }
        }
        let bridge = inputs.block.map(|block| block.position);
        let (entries, pass_up) = (inputs.book.entries(), inputs.pass_up());
        let takes_part =
            |at: u32| Some(at) != bridge && !pass_up.covers(&entries[at as usize].order);
        let members = (0..entries.len() as u32).filter(|&at| takes_part(at));
        cycle.run(ContractKind::Cycle, members, inputs, frame, clearing);
        if role == ClusterRole::PairOnly {
            clearing.pair_within_clusters(inputs);
        }
        if let Some(block) = inputs.block {
            cycle.serve_block(block, inputs, frame, clearing);
        }
        clearing.close(inputs, &mut self.network_cap);
        Ok(())
    }
}

/// What a period's clusters do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ClusterRole {
    None,
    /// Each has a cycle of its own, before the group's.
    GoFirst,
    /// They decide who trades with whom, and every order gets what it would without them.
    PairOnly,
}
