//! What all batteries together hold, over time.

use std::ops::Range;

use dezent_market::Energy;
use dezent_sim::Step;

#[derive(Debug, Default)]
pub(crate) struct Devices {
    /// At the end of each of the charts' points, by its Unix milliseconds.
    pub(crate) stored: Vec<(i64, Energy)>,
}

impl Devices {
    pub(crate) fn add(&mut self, step: &Step<'_>, slot: &Range<i64>) {
        let is_new = self.stored.last().is_none_or(|&(at, _)| at < step.millis.end);
        if slot.end <= step.millis.end && is_new {
            let stored = step.owners().filter_map(|(owner, _)| owner.charge()).sum();
            self.stored.push((step.millis.end, stored));
        }
    }
}
