//! The Winzent deals that a group's journal still needs.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_winzent::{Deal, DealKey, Delivery, Window};
use jiff::Timestamp;

use crate::RecordNumber;

/// Each deal's latest record.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Deals(BTreeMap<DealKey, (RecordNumber, Arc<Deal>)>);

impl Deals {
    pub(crate) fn put(&mut self, number: RecordNumber, deal: Arc<Deal>) {
        self.0.insert(deal.key(), (number, deal));
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = &(RecordNumber, Arc<Deal>)> {
        self.0.values()
    }

    pub(crate) fn get(&self, key: &DealKey) -> Option<&Deal> {
        self.0.get(key).map(|(_, deal)| &**deal)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Deal> {
        self.records().map(|(_, deal)| &**deal)
    }

    /// A clearing books every firm deal on record before it up to its own end. So what is left to
    /// book follows from the `last` clearing's number and end alone.
    pub(crate) fn deliveries(
        &self,
        last: Option<(RecordNumber, Timestamp)>,
        not_before: Timestamp,
        period: Window,
    ) -> Vec<Delivery> {
        let deliveries = self.records().filter_map(|(number, deal)| {
            let booked = last.filter(|(cleared_as, _)| number < cleared_as).map(|(_, end)| end);
            deal.delivery(
                booked.unwrap_or(Timestamp::MIN).max(not_before.min(period.from())),
                period,
            )
        });
        let mut deliveries = deliveries.collect();
        Delivery::cancel_releases(&mut deliveries);
        deliveries
    }

    /// Call it after the clearing of a period that ends at `booked_until`.
    pub(crate) fn forget_settled(&mut self, booked_until: Timestamp) {
        for key in Deal::settled(self.0.values().map(|(_, deal)| &**deal), booked_until) {
            self.0.remove(&key);
        }
    }
}
