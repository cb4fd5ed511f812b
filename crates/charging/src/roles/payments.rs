//! What the mechanism's prices come to for each station, producer and consumer.

use std::collections::BTreeMap;

use dezent_market::Money;
use serde::{Deserialize, Serialize};

use crate::protocol::Id;
use crate::{NetEnergy, decimal};

const KEPT_MONTHS: usize = 24;

/// By month, as in `2026-05`, and then by party.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Payments {
    pub months: BTreeMap<String, BTreeMap<Id, Payment>>,
}

/// Energy and money are positive for a party that draws and pays.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Payment {
    /// A wind park's month is more than a decimal kWh may hold.
    millijoules: i64,
    /// The energy at the mechanism's prices.
    #[serde(rename = "value_ct", with = "decimal")]
    pub value: Money,
    /// The part of the value that the mechanism settles, because no group's bill does.
    #[serde(rename = "due_ct", with = "decimal")]
    pub due: Money,
}

impl Payment {
    pub fn energy(&self) -> NetEnergy {
        NetEnergy(self.millijoules)
    }

    pub(super) fn add(&mut self, energy: NetEnergy, value: Money, is_due: bool) {
        self.millijoules = self.millijoules.saturating_add(energy.0);
        self.value += value;
        if is_due {
            self.due += value;
        }
    }
}

impl Payments {
    pub(super) fn of_month(&mut self, month: String) -> &mut BTreeMap<Id, Payment> {
        if self.months.len() >= KEPT_MONTHS && !self.months.contains_key(&month) {
            self.months.pop_first();
        }
        self.months.entry(month).or_default()
    }
}
