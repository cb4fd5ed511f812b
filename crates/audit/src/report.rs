use std::collections::BTreeSet;
use std::fmt;

use dezent_market::{GroupName, Period};
use jiff::Timestamp;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    pub groups: u64,
    /// Those that any group cleared.
    pub periods: u64,
    /// One for each group and period.
    pub clearings: u64,
    pub contracts: u64,
    /// Firm Winzent deals, counted at their buyers.
    pub deals: u64,
    /// The groups that have traded with each other, as peers or as parent and child.
    pub partners: BTreeSet<[GroupName; 2]>,
    /// Clearings whose outcome a correction may still change.
    pub open: u64,
    /// The first [`Self::MAX_LISTED`] of `unknown_count`.
    pub unknown: Vec<Unknown>,
    pub unknown_count: u64,
    /// The audit ends when it has found [`Self::MAX_LISTED`].
    pub faults: Vec<Fault>,
}

/// A period whose outcome stands, though a parent, a child or a peer lacks its record of it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unknown {
    pub group: GroupName,
    pub period: Period,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    pub group: Option<GroupName>,
    pub period: Option<Period>,
    /// Where a sum is wrong.
    pub quarter_hour: Option<Timestamp>,
    pub cause: String,
}

impl Report {
    pub const MAX_LISTED: usize = 1_000;

    pub fn is_ok(&self) -> bool {
        self.faults.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.faults.len() >= Self::MAX_LISTED
    }

    pub(crate) fn add_fault(&mut self, fault: Fault) {
        if !self.is_full() {
            self.faults.push(fault);
        }
    }

    pub(crate) fn add_partners(&mut self, mut partners: [&GroupName; 2]) {
        partners.sort();
        self.partners.insert(partners.map(GroupName::clone));
    }

    pub(crate) fn add_unknown(&mut self, group: &GroupName, period: Period) {
        self.unknown_count += 1;
        if self.unknown.len() < Self::MAX_LISTED {
            self.unknown.push(Unknown { group: group.clone(), period });
        }
    }
}

impl Fault {
    pub fn in_period(group: &GroupName, period: Period, cause: impl fmt::Display) -> Self {
        Self { period: Some(period), ..Self::in_group(group, cause) }
    }

    pub fn in_quarter_hour(group: &GroupName, start: Timestamp, cause: impl fmt::Display) -> Self {
        Self { quarter_hour: Some(start), ..Self::in_group(group, cause) }
    }

    pub fn in_group(group: &GroupName, cause: impl fmt::Display) -> Self {
        Self { group: Some(group.clone()), cause: cause.to_string(), ..Self::default() }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(group) = &self.group {
            write!(f, "group \"{group}\"")?;
            if let Some(period) = self.period {
                write!(f, ", period {period}")?;
            }
            if let Some(start) = self.quarter_hour {
                write!(f, ", quarter hour {start}")?;
            }
            f.write_str(": ")?;
        }
        f.write_str(&self.cause)
    }
}
