//! Readings that come from a simulation instead of a file.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_base::MeterId;
use dezent_ledger::{QUARTER_HOUR, Transaction};
use dezent_market::{Account, Energy, GroupName, Side};
use jiff::Timestamp;

use super::entries::Entry;
use crate::Result;
use crate::reading::{Grade, Reading, Run};
use crate::times::starts;

/// What a member's only meter counted in consecutive quarter hours that have no readings yet.
#[derive(Debug)]
pub struct SimulatedReadings<'a> {
    pub group: &'a GroupName,
    pub account: Account,
    pub meter: &'a MeterId,
    pub start: Timestamp,
    /// Each quarter hour's import and export.
    pub energies: &'a [[Energy; 2]],
}

impl SimulatedReadings<'_> {
    /// Enters them as one import would.
    pub async fn book(self, transaction: &mut Transaction<'_>, now: Timestamp) -> Result<()> {
        let Self { group, account, meter, start, energies } = self;
        let (meter, beside) = (Arc::<str>::from(meter.as_str()), Arc::<str>::default());
        let (mut runs, end) = (Vec::new(), start + QUARTER_HOUR * energies.len() as i32);
        for (way, side) in [Side::Buy, Side::Sell].into_iter().enumerate() {
            for (start, both) in starts(start..end).zip(energies) {
                let (meter, beside) = (meter.clone(), beside.clone());
                let (during, energy) = (start..start + QUARTER_HOUR, both[way]);
                let reading = Reading { meter, side, during, energy, shared: None, beside };
                Run::pack(&mut runs, reading, Grade::default());
            }
        }
        Entry { group, account, now, community: None }
            .write(transaction, runs, &[], &BTreeMap::new())
            .await
    }
}
