//! Everything that a period's contracts depend on, as plain data that is journaled whole.

use std::time::Duration;

use jiff::Timestamp;

use crate::{
    Book, BookError, Entry, Grid, GroupName, GroupPlan, Level, Period, Price, Rules, RulesError,
    Unbooked, Watts,
};

/// How long a group counts on a device after its last flexible order. A car may be away for weeks.
const DEVICE_MEMORY: Duration = Duration::from_hours(30 * 24);

/// Which edition of the rule cleared a period. It is journaled, so that old periods replay under
/// the rule that they were made by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RuleVersion(pub u32);

impl RuleVersion {
    /// Clusters always go first.
    pub const FIRST: Self = Self(1);
    /// Clusters go first only where that cannot cost the members' total anything. Flexible orders
    /// are capped by the network too, and leave room for power that is not in the book.
    pub const SECOND: Self = Self(2);
    /// The edition by which new periods are cleared.
    pub const CURRENT: Self = Self::SECOND;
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
    /// Power that loads the transformer and the network, and has no order.
    pub unbooked: Unbooked,
    pub grid: Option<Grid>,
    /// For each cluster, the rising positions of its members' orders.
    pub clusters: Vec<Vec<u32>>,
    /// The latest period known to have had a flexible order; see [`Self::latest_flexible`].
    pub last_flexible: Option<Period>,
    pub block: Option<Block>,
}

/// What a group itself adds to the orders of a period.
#[derive(Debug, Clone, Copy)]
pub struct OwnPart<'a> {
    pub group: &'a GroupName,
    /// The bridge's order, if deals have power due.
    pub bridge: Option<Entry>,
    pub plan: Option<&'a GroupPlan>,
    /// When delivery begins, which picks the plan's window.
    pub start: Timestamp,
    pub last_flexible: Option<Period>,
}

impl Inputs {
    pub fn new(period: Period, rules: Rules, level: Level, top: bool, book: Book) -> Self {
        Self {
            rule_version: RuleVersion::CURRENT,
            period,
            rules,
            level,
            top,
            book,
            rating: None,
            unbooked: Unbooked::default(),
            grid: None,
            clusters: Vec::new(),
            last_flexible: None,
            block: None,
        }
    }

    /// Completes inputs whose book has all other orders, for live groups and simulated ones alike.
    /// `block` prices the bridge's order once that is in the book.
    pub fn add_own_part(
        &mut self,
        OwnPart { group, bridge, plan, start, last_flexible }: OwnPart<'_>,
        block: impl FnOnce(&Self) -> Option<Block>,
    ) -> Result<(), BookError> {
        bridge.map(|entry| self.book.insert_first(group, entry)).transpose()?;
        self.block = bridge.and_then(|_| block(self));
        // After the bridge's order, which moves the positions of all behind it.
        self.clusters = plan.map(|it| it.clusters(start, group, &self.book)).unwrap_or_default();
        self.last_flexible = last_flexible;
        Ok(())
    }

    /// The `last_flexible` of the group's next period. Only a group that stands alone needs it.
    pub fn latest_flexible(&self) -> Option<Period> {
        let is_firm = |entry: &Entry| entry.order.is_firm();
        let has_flexible = self.stands_alone() && !self.book.entries().iter().all(is_firm);
        has_flexible.then_some(self.period).or(self.last_flexible)
    }

    /// Whether the members' total is the same whoever is served first, now and in later periods.
    ///
    /// Serving one member before another changes what both learn, and so their next orders. That
    /// moves trade between levels, to the reserve, and into or out of batteries, unless there is one
    /// level on which the closing call pairs all orders anyway.
    pub(crate) fn has_fixed_total(&self) -> bool {
        let is_recent = |flexible: Period| {
            let periods = u128::from(self.period.0.saturating_sub(flexible.0));
            periods * u128::from(self.rules.period.millis()) <= DEVICE_MEMORY.as_millis()
        };
        self.stands_alone()
            && self.rules.closing_call
            && !self.latest_flexible().is_some_and(is_recent)
    }

    fn stands_alone(&self) -> bool {
        self.top && self.level == Level::FIRST
    }

    pub(crate) fn check_grid(&self) -> Result<(), PeriodError> {
        let is_valid = if self.rule_version == RuleVersion::FIRST {
            self.grid.is_none() && self.unbooked == Unbooked::default()
        } else {
            (self.unbooked.least..=self.unbooked.most).contains(&self.unbooked.expected)
                && self.grid.as_ref().is_none_or(Grid::is_valid)
        };
        is_valid.then_some(()).ok_or(PeriodError::BadGrid)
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
    #[error("the buses or the power outside the book do not fit the network or the rule's version")]
    BadGrid,
}
