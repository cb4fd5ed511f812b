//! Everything that a period's contracts depend on, as plain data that is journaled whole.

use crate::{Book, Level, Period, Price, Rules, RulesError, Watts};

/// Which edition of the rule cleared a period. It is journaled, so that old periods replay under
/// the rule that they were made by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RuleVersion(pub u32);

impl RuleVersion {
    pub const FIRST: Self = Self(1);
    /// The edition by which new periods are cleared.
    pub const CURRENT: Self = Self::FIRST;
}

/// The bridge's firm order, and the price at which it serves the other side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Block {
    /// The order's position in the book. It takes no part in the group's cycles.
    pub position: u32,
    /// What the bridge gets or pays. The member's side bears the level's surcharge on top.
    pub price: Price,
}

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

    pub(crate) fn check_positions(&self) -> Result<(), PeriodError> {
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
