//! The group's tariff, and the prices that cover a station's cost under it.

use dezent_market::{Price, Rules};
use serde::{Deserialize, Serialize};

use crate::{Invalid, Prices, Slots, decimal};

/// What a station keeps of each charged kWh. It pays for power that a full car left untaken.
pub(crate) const MARGIN: Price = Price(1_000);

/// The reserve's price and the market's frame, slot by slot. The last slot's hold for all later.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct SlotTariff {
    #[serde(flatten)]
    slots: Slots,
    #[serde(rename = "reserve_ct", with = "decimal")]
    reserve: Vec<Price>,
    #[serde(rename = "floor_ct", with = "decimal")]
    floor: Vec<Price>,
    #[serde(rename = "ceiling_ct", with = "decimal")]
    ceiling: Vec<Price>,
}

impl SlotTariff {
    pub fn constant(slots: Slots, rules: &Rules) -> Self {
        Self::of(slots, &[rules])
    }

    /// Each slot gets the dearest rules that hold in it. `changes` rise in time, and the first
    /// holds already.
    pub(crate) fn from_changes(
        slots: Slots,
        count: usize,
        changes: &[(i64, Rules)],
    ) -> Option<Self> {
        let dearest = slots.windows(count).map(|window| {
            let first = changes.partition_point(|it| it.0 <= window.start).saturating_sub(1);
            let end = changes.partition_point(|it| it.0 < window.end).max(first + 1);
            changes.get(first..end)?.iter().map(|it| &it.1).max_by_key(|it| it.reserve_price)
        });
        let mut dearest = dearest.collect::<Option<Vec<_>>>()?;
        while matches!(dearest[..], [.., before, last] if before == last) {
            dearest.pop();
        }
        Some(Self::of(slots, &dearest))
    }

    fn of(slots: Slots, rules: &[&Rules]) -> Self {
        let each = |price: fn(&Rules) -> Price| rules.iter().map(|it| price(it)).collect();
        let (floor, ceiling) = (each(|it| it.floor), each(|it| it.ceiling));
        Self { slots, reserve: each(|it| it.reserve_price), floor, ceiling }
    }

    pub(crate) fn check(&self) -> Result<(), Invalid> {
        Slots::check_lists(&[
            ("reserve_ct", self.reserve.len()),
            ("floor_ct", self.floor.len()),
            ("ceiling_ct", self.ceiling.len()),
        ])
    }

    fn index(&self, time: i64) -> usize {
        self.slots.index(time).min(self.reserve.len() - 1)
    }

    pub(crate) fn reserve_at(&self, time: i64) -> Price {
        self.reserve[self.index(time)]
    }

    /// The most that a kWh can cost more in one slot than in another.
    pub(crate) fn spread(&self) -> Price {
        let prices = self.reserve.iter().copied();
        prices.clone().max().unwrap_or_default() - prices.min().unwrap_or_default()
    }

    pub(crate) fn floor_at(&self, time: i64) -> Price {
        self.floor[self.index(time)]
    }

    /// The least that a station can charge without risk, since power never costs it more than
    /// the reserve's price.
    pub(crate) fn safe_buy_at(&self, time: i64) -> Price {
        (self.reserve_at(time) + MARGIN).min(Price::MAX)
    }

    /// The most that it can pay for discharging. Offers nearer to the ceiling rarely find a buyer.
    pub(crate) fn safe_sell_at(&self, time: i64) -> Price {
        let ceiling = self.ceiling[self.index(time)];
        ceiling - Price((ceiling - self.floor_at(time)).0 / 5)
    }

    /// `prices`, made safe for the station in the slots from `now` on.
    pub(crate) fn covering(&self, prices: &Prices, now: i64) -> Prices {
        let safe = prices.slots.windows(prices.buy.len()).map(|slot| {
            let (buy, sell) = prices.at(slot.start);
            if slot.end <= now {
                return (buy, sell);
            }
            (buy.max(self.safe_buy_at(slot.start)), sell.min(self.safe_sell_at(slot.start)))
        });
        let (buy, sell) = safe.unzip();
        Prices { slots: prices.slots, buy, sell }
    }
}
