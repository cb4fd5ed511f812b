//! Prices over time.

use dezent_market::Price;
use serde::{Deserialize, Serialize};

use crate::{Invalid, MAX_SLOTS, Slots, TimeSpan, decimal};

/// What a driver pays and gets per kWh, slot by slot. There is at least one slot.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Prices {
    #[serde(flatten)]
    pub slots: Slots,
    #[serde(rename = "buy_ct", with = "decimal")]
    pub buy: Vec<Price>,
    #[serde(rename = "sell_ct", with = "decimal")]
    pub sell: Vec<Price>,
}

impl Prices {
    pub fn check(&self) -> Result<(), Invalid> {
        Slots::check_lists(&[("buy_ct", self.buy.len()), ("sell_ct", self.sell.len())])
    }

    pub fn span(&self) -> TimeSpan {
        self.slots.span(self.buy.len())
    }

    /// To buy and to sell. Beyond either end, the nearest slot's prices hold.
    pub fn at(&self, time: i64) -> (Price, Price) {
        let index = self.slots.index(time).min(self.buy.len() - 1);
        (self.buy[index], self.sell[index])
    }

    /// What a station offers for `stay`. It pays no more than it charges in the same slot, or a car
    /// would earn by switching back and forth.
    #[must_use]
    pub fn offer(&self, slots: Slots, stay: TimeSpan) -> Self {
        let windows = slots.windows(slots.count_until(stay.end).clamp(1, MAX_SLOTS));
        let prices = windows.map(|window| self.at(window.start));
        let (buy, sell) = prices.map(|(buy, sell)| (buy, sell.min(buy))).unzip();
        Self { slots, buy, sell }
    }

    /// These prices, but `earlier` ones for the slots that those cover.
    #[must_use]
    pub(crate) fn keeping(mut self, earlier: &Self) -> Self {
        for (index, window) in self.slots.windows(self.buy.len()).enumerate() {
            if earlier.span().contains(window.start) {
                (self.buy[index], self.sell[index]) = earlier.at(window.start);
            }
        }
        self
    }
}
