//! What a group writes to its journal.

use std::fmt;
use std::sync::Arc;

use dezent_market::{Clearing, Contract, Fill, GroupName, GroupPlan, Inputs, Level, Period, Site};
use dezent_winzent::{BridgeStanding, Deal, Delivery};

use crate::{ClockJump, GridRecord, Terms};

/// A group's records count from 1, without gaps. Zero stands before the first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RecordNumber(pub u64);

impl RecordNumber {
    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

impl fmt::Display for RecordNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Cheap to clone: the large records are shared.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Numbered {
    pub number: RecordNumber,
    pub record: Record,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Record {
    /// The terms from here on, so that a group can restart while its parent is down.
    Terms(Arc<Terms>),
    /// The journal is new or restored: a period before `until` may have been cleared without it.
    Gap { until: Period },
    /// The group has paused. The next period that it clears shows that the time was confirmed.
    ClockJumped(ClockJump),
    /// Written before leftovers go up.
    Cleared(Arc<Cleared>),
    /// Written before the period's first outcome is announced.
    Answered(Arc<Answered>),
    /// What the parent said after that.
    Corrected(Arc<Answered>),
    /// A Winzent deal, each time that its state changes and before anybody is told.
    Deal(Arc<Deal>),
    /// The plan of clusters for all later clearings, or that there is none.
    Plan(Option<Arc<GroupPlan>>),
    /// The network and the members' buses for all later clearings, or that there is none.
    Network(Option<Arc<Site>>),
}

impl Record {
    /// The period that this record trades in, if it does.
    pub fn period(&self) -> Option<Period> {
        match self {
            Self::Terms(_)
            | Self::Gap { .. }
            | Self::ClockJumped(_)
            | Self::Deal(_)
            | Self::Plan(_)
            | Self::Network(_) => None,
            Self::Cleared(cleared) => Some(cleared.inputs.period),
            Self::Answered(answered) | Self::Corrected(answered) => Some(answered.period),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cleared {
    /// A record that is read back lacks `inputs.grid`, which [`GridRecord::grid`] rebuilds.
    pub inputs: Inputs,
    pub clearing: Clearing,
    /// The children whose leftovers are in the book.
    pub sources: Vec<Source>,
    /// The parent that the leftovers go to. Without one, the outcome is final at once.
    pub escalated_to: Option<GroupName>,
    /// What the bridge books of each firm deal with this period, in the order of the deals' keys.
    pub deliveries: Vec<Delivery>,
    /// As it was before this period.
    pub bridge: BridgeStanding,
    /// If the period was cleared on a network.
    pub grid: Option<GridRecord>,
}

impl Cleared {
    /// Rebuilds the clearing from stored contracts. Returns whether they fit the orders.
    #[must_use]
    pub fn set_contracts(&mut self, contracts: Vec<Contract>) -> bool {
        let clearing = match &self.grid {
            Some(grid) => (grid.all_withheld(self.inputs.book.entries().len()))
                .and_then(|withheld| Clearing::from_stored(&self.inputs, contracts, withheld)),
            None => Clearing::from_contracts(&self.inputs, contracts),
        };
        clearing.map(|clearing| self.clearing = clearing).is_some()
    }
}

/// One child's batch within a book.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Source {
    pub child: GroupName,
    /// The home groups of its orders, in name order.
    pub groups: Vec<GroupName>,
    /// The earlier periods whose answer the child still needs. It has acknowledged all others.
    pub open: Vec<Period>,
}

/// What came from the levels above.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Answered {
    pub period: Period,
    pub status: Status,
    /// Only the fills that no earlier record of the period has, by position in the group's book.
    pub fills: Vec<PlacedFill>,
    /// In a first answer, the positions of the orders of which a grid above has not admitted all.
    pub curtailed: Vec<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PlacedFill {
    pub position: u32,
    pub level: Level,
    pub fill: Fill,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    /// The parent has not answered. That is not a "no": a correction follows.
    Silent,
    /// The parent has answered, but is itself waiting.
    Provisional,
    Final,
    /// The parent cannot tell what became of the leftovers. The outcome stands as it is.
    Unknown,
}

impl Status {
    /// Whether the outcome can no longer change.
    pub fn is_closed(self) -> bool {
        matches!(self, Self::Final | Self::Unknown)
    }
}
