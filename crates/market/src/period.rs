//! A group's whole period, as one function of plain data.

use crate::cycle::Cycle;
use crate::{Block, Book, Clearing, ContractKind, Level, Period, Rules, RulesError, Watts};

/// Which edition of the rule cleared a period. It is journaled, so that old periods replay under
/// the rule that they were made by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RuleVersion(pub u32);

impl RuleVersion {
    pub const CURRENT: Self = Self(1);
}

/// Everything that a period's contracts depend on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inputs {
    pub rule_version: RuleVersion,
    pub period: Period,
    pub rules: Rules,
    pub level: Level,
    /// Whether the group has no parent. Only then is there a closing call.
    pub top: bool,
    pub book: Book,
    /// What the group's transformer carries, in either direction.
    pub rating: Option<Watts>,
    /// For each cluster, the rising positions of the orders that first match among themselves.
    pub clusters: Vec<Vec<u32>>,
    pub block: Option<Block>,
}

impl Inputs {
    pub fn new(period: Period, rules: Rules, level: Level, top: bool, book: Book) -> Self {
        let (rule_version, clusters) = (RuleVersion::CURRENT, Vec::new());
        Self { rule_version, period, rules, level, top, book, rating: None, clusters, block: None }
    }

    fn check_positions(&self) -> Result<(), PeriodError> {
        let order = |position: u32| self.book.entries().get(position as usize).map(|it| it.order);
        let bridge = self.block.map(|block| block.position);
        let is_cluster = |positions: &Vec<u32>| {
            positions.is_sorted_by(|a, b| a < b)
                && positions.iter().all(|&at| order(at).is_some() && Some(at) != bridge)
        };
        let is_block = |block: Block| {
            block.price.is_in_range() && order(block.position).is_some_and(|it| it.is_firm())
        };
        if !self.clusters.iter().all(is_cluster) {
            Err(PeriodError::BadCluster)
        } else if !self.block.is_none_or(is_block) {
            Err(PeriodError::BadBlock)
        } else {
            Ok(())
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PeriodError {
    #[error("version {} of the market rule is unknown to this build; upgrade dezent", .0.0)]
    UnknownRuleVersion(RuleVersion),
    #[error(transparent)]
    Rules(#[from] RulesError),
    #[error("a cluster names an order twice, out of order, or that is no member's in the book")]
    BadCluster,
    #[error("the block is no firm order of the book, or its price is out of range")]
    BadBlock,
}

/// Clears one group's period: the transformer's cap, each cluster's cycle, the group's own cycle,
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
}

impl Engine {
    /// Replaces `clearing`, in its memory. An error leaves it as it was.
    pub fn run_period(
        &mut self,
        inputs: &Inputs,
        clearing: &mut Clearing,
    ) -> Result<(), PeriodError> {
        if inputs.rule_version != RuleVersion::CURRENT {
            return Err(PeriodError::UnknownRuleVersion(inputs.rule_version));
        }
        let frame = inputs.rules.frame(inputs.level)?;
        inputs.check_positions()?;
        let cycle = &mut self.cycle;
        clearing.reset(inputs);
        for cluster in &inputs.clusters {
            cycle.run(ContractKind::Cluster, cluster.iter().copied(), inputs, frame, clearing);
        }
        let bridge = inputs.block.map(|block| block.position);
        let members = (0..inputs.book.entries().len() as u32).filter(|&at| Some(at) != bridge);
        cycle.run(ContractKind::Cycle, members, inputs, frame, clearing);
        if let Some(block) = inputs.block {
            cycle.serve_block(block, inputs, frame, clearing);
        }
        Ok(())
    }
}
