//! What a child and its parent say to each other.

use std::sync::Arc;

use dezent_market::{Book, FlowReport, GroupName, Level, Period, Supply};
use jiff::{SignedDuration, Timestamp};

use crate::{PlacedFill, Status, Terms};

/// A child's first message on a link.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hello {
    pub group: GroupName,
    pub level: Level,
    /// The latest period that the parent has answered. A parent whose journal ends before it
    /// learns that it was restored from a backup.
    pub last_heard: Option<Period>,
}

/// A child's one message per period.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    pub period: Period,
    /// None if the child does not escalate this period; the parent then need not wait for it.
    pub leftovers: Option<Leftovers>,
    /// The earlier periods that still lack a final answer. This acknowledges all others.
    pub open: Vec<Asking>,
    /// What flows into the child's network, if it has one.
    pub flow: Option<FlowReport>,
}

impl Report {
    /// A child stops escalating before it has more periods open.
    pub const MAX_OPEN: usize = 64;
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Leftovers {
    pub rules_fingerprint: u64,
    pub book: Book,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Asking {
    pub period: Period,
    /// Whether the child has a provisional answer, which need not be sent again.
    pub heard: bool,
}

/// From a parent to a child.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Down {
    /// Opens the link for trade, and comes again when the terms change.
    Terms {
        parent: GroupName,
        terms: Arc<Terms>,
    },
    /// The parent's time, once a period while it trusts its clock.
    Clock(Timestamp),
    Answer(Answer),
    /// Why leftovers were not taken. The answer, "nothing filled", follows apart.
    Refused {
        period: Period,
        refusal: Refusal,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Answer {
    pub period: Period,
    pub status: Status,
    /// The fingerprint of the leftovers that the parent took, if it took any.
    pub book_fingerprint: Option<u64>,
    /// All fills so far, by position in those leftovers.
    pub fills: Vec<PlacedFill>,
    /// The positions of the orders of which the grid above has not admitted all.
    pub curtailed: Vec<u32>,
    /// The voltage at the child's bus, if both have a network.
    pub supply: Option<Supply>,
}

impl Answer {
    pub(crate) fn without_fills(period: Period, status: Status) -> Self {
        let (fills, curtailed) = Default::default();
        Self { period, status, book_fingerprint: None, fills, curtailed, supply: None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("they came {0:#} after the gate on the parent's clock; check the link and both clocks")]
    Late(SignedDuration),
    #[error("they came {0:#} before the gate on the parent's clock; check both clocks")]
    Early(SignedDuration),
    #[error("they were cleared under other rules than the parent's")]
    OtherRules,
    #[error("they name a home group that the parent has from elsewhere, or overfill its book")]
    DoNotFit,
    #[error("another process has reported for this group and period")]
    Duplicate,
}
