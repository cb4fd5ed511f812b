//! Days, months and years of a member or a group, quickly enough for a page.
//!
//! A member's shares depend on every reading in its tree. So [`keep_history`] goes through the
//! meter call once, and keeps each group's matches and daily totals. A member's page then needs
//! only its own rows, and the matches of the groups above it.

mod bill;
mod figures;
mod group;
mod keep;
mod member;
mod span;
mod tables;

use dezent_sharing::Supplier;
use jiff::Timestamp;
use jiff::civil::Date;
use serde::Serialize;

pub use self::bill::{MemberBill, member_bill, member_document};
pub use self::figures::Figures;
pub use self::group::group_history;
pub use self::keep::keep_history;
pub use self::member::member_history;
pub use self::span::HistorySpan;
pub(crate) use self::tables::{kept_digest, kept_matches};
use crate::Line;
use crate::render::label;

/// Amounts are those of energy alone, without the fixed fee, corrections and VAT.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct History {
    pub at: HistorySpan,
    /// The first and the last day that there can be anything to show for.
    pub days: [Date; 2],
    pub time_zone: String,
    pub currency: String,
    pub supplier: Supplier,
    /// False until [`keep_history`] has seen the latest readings, members and terms. Until
    /// then a member's shares, and so its amounts, may be far off.
    pub is_current: bool,
    pub slots: Vec<Slot>,
    /// The sum of the slots.
    pub total: Figures,
    /// What a member's closed statement says of the month, if the books now say otherwise.
    pub as_billed: Option<Figures>,
}

/// A month, a day, a quarter hour, or the longer interval of a meter.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Slot {
    pub from: Timestamp,
    /// Exclusive.
    pub to: Timestamp,
    /// The day on which it begins.
    pub day: Date,
    pub figures: Figures,
    /// A member's, as on a statement.
    pub lines: Vec<LabelledLine>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct LabelledLine {
    /// The statement's words for it.
    pub label: String,
    #[serde(flatten)]
    pub line: Line,
}

impl From<Line> for LabelledLine {
    fn from(line: Line) -> Self {
        Self { label: label(&line), line }
    }
}
