//! The one period of one group that shows best how a negotiation goes.

use std::cmp::Reverse;

use dezent_market::{Clearing, Contract, Inputs, Level};
use dezent_scenario::Scenario;
use dezent_sim::Step;

#[derive(Debug)]
pub(crate) struct Negotiation {
    /// A position in the scenario's groups.
    pub(crate) group: usize,
    /// In Unix milliseconds.
    pub(crate) at: i64,
    pub(crate) inputs: Inputs,
    pub(crate) clearing: Clearing,
}

impl Negotiation {
    pub(crate) fn keep_best(best: &mut Option<Self>, step: &Step<'_>, scenario: &Scenario) {
        let rank_of = |group| {
            let (inputs, clearing) = step.market(group);
            rank(inputs, clearing)
        };
        let Some(group) = (0..scenario.groups.len()).max_by_key(|&it| rank_of(it)) else { return };
        if rank_of(group) > best.as_ref().and_then(|best| rank(&best.inputs, &best.clearing)) {
            let (inputs, clearing) = step.market(group);
            let (inputs, clearing) = (inputs.clone(), clearing.clone());
            *best = Some(Self { group, at: step.millis.start, inputs, clearing });
        }
    }
}

/// The contracts of the cycles. A block is not negotiated.
pub(crate) fn negotiated(clearing: &Clearing) -> &[Contract] {
    let contracts = clearing.contracts();
    &contracts[..contracts.partition_point(|it| !it.kind.is_block())]
}

/// Neighbours first, then contracts in many rounds, then many contracts. None without any.
fn rank(inputs: &Inputs, clearing: &Clearing) -> Option<(Reverse<Level>, usize, usize)> {
    let contracts = negotiated(clearing);
    let rounds = contracts.chunk_by(|a, b| a.round == b.round).count();
    (rounds > 0).then_some((Reverse(inputs.level), rounds, contracts.len()))
}
