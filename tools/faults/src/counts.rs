use std::collections::BTreeMap;
use std::fmt;

/// What happened in runs that kept every promise.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Counts {
    /// By the kind of fault.
    pub faults: BTreeMap<&'static str, u64>,
    /// By what is counted.
    pub totals: BTreeMap<&'static str, u64>,
    /// The most periods that passed from a storm's end until all traded in full.
    pub slowest_recovery: u64,
}

impl Counts {
    pub const PERIODS: &str = "periods";

    pub(crate) fn add(&mut self, what: &'static str, count: impl TryInto<u64>) {
        *self.totals.entry(what).or_default() += count.try_into().unwrap_or(u64::MAX);
    }

    pub fn total(&self, what: &str) -> u64 {
        self.totals.get(what).copied().unwrap_or(0)
    }

    pub fn merge(&mut self, other: Self) {
        other.totals.into_iter().for_each(|(what, count)| self.add(what, count));
        for (kind, count) in other.faults {
            *self.faults.entry(kind).or_default() += count;
        }
        self.slowest_recovery = self.slowest_recovery.max(other.slowest_recovery);
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (title, counts) in [("Faults", &self.faults), ("Checked", &self.totals)] {
            writeln!(f, "{title}")?;
            counts.iter().try_for_each(|(what, count)| writeln!(f, "{count:>12}  {what}"))?;
        }
        write!(f, "Trade resumed within {} periods of each storm's end.", self.slowest_recovery)
    }
}
