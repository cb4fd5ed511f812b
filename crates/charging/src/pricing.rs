//! The two rules that turn a forecast of supply and demand into prices.

use dezent_market::{NetPower, Price, Rules};
use serde::{Deserialize, Serialize};

use crate::{Imbalance, Invalid, MAX_SLOTS, Slots, Window, decimal, require};

/// Slots whose charging differs by less say nothing about how cars answer a price.
const LEAST_DIFFERENCE: NetPower = NetPower(100);
/// How much of the way to a new estimate the slope goes at once.
const LEARNING_RATE: f64 = 0.125;
/// The flattest slope as a share of the steepest. With none, cars would have nothing to answer.
const FLATTEST: f64 = 0.25;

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

    pub fn span(&self) -> Window {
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
    pub fn offer(&self, slots: Slots, stay: Window) -> Self {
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

#[derive(Debug, Clone, PartialEq)]
pub enum Pricing {
    NrgCoin(NrgCoin),
    Adaptive(Adaptive),
}

impl Pricing {
    pub fn name(&self) -> &'static str {
        match self {
            Self::NrgCoin(_) => "nrgcoin",
            Self::Adaptive(_) => "adaptive",
        }
    }

    pub fn prices(&self, imbalance: &Imbalance) -> Prices {
        let (buy, sell) = match self {
            Self::NrgCoin(rule) => {
                imbalance.sides().map(|(supply, demand)| rule.prices(supply, demand)).unzip()
            }
            Self::Adaptive(rule) => rule.prices(imbalance).unzip(),
        };
        Prices { slots: imbalance.slots, buy, sell }
    }

    /// Takes note of how the stations' schedules answer the prices.
    pub fn learn(&mut self, imbalance: &Imbalance) {
        if let Self::Adaptive(rule) = self {
            rule.learn(imbalance);
        }
    }
}

/// Selling pays best where supply meets demand, and buying is cheaper the more supply there is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NrgCoin {
    #[serde(rename = "sell_base_ct", with = "decimal")]
    sell_base: Price,
    #[serde(rename = "sell_bonus_ct", with = "decimal")]
    sell_bonus: Price,
    #[serde(rename = "buy_max_ct", with = "decimal")]
    buy_max: Price,
}

impl Default for NrgCoin {
    fn default() -> Self {
        Self { sell_base: Price(10_000), sell_bonus: Price(20_000), buy_max: Price(65_000) }
    }
}

impl NrgCoin {
    fn prices(&self, supply: NetPower, demand: NetPower) -> (Price, Price) {
        // Nothing on either side is a balance. Supply alone is the formulas' limit.
        let (supply, demand) = match (supply.0, demand.0) {
            (0, 0) => (1.0, 1.0),
            (_, 0) => return (Price(0), self.sell_base),
            (supply, demand) => (supply as f64, demand as f64),
        };
        let mismatch = (supply - demand) / demand;
        let bonus = f64::from(self.sell_bonus.0) * libm::exp(-mismatch * mismatch);
        let buy = f64::from(self.buy_max.0) * demand / (demand + supply);
        (nearest(buy), nearest(f64::from(self.sell_base.0) + bonus))
    }
}

/// The price rises in line with the shortage, as steeply as it takes to move the cars.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Adaptive {
    #[serde(rename = "floor_ct", with = "decimal")]
    floor: Price,
    #[serde(rename = "ceiling_ct", with = "decimal")]
    ceiling: Price,
    /// How much less selling pays than buying costs.
    #[serde(rename = "spread_ct", with = "decimal")]
    spread: Price,
    /// The paper's −2α, in millicents per kWh for each watt; none until it has been estimated.
    #[serde(skip)]
    slope: Option<f64>,
}

impl Default for Adaptive {
    fn default() -> Self {
        Self::within(&Rules::default())
    }
}

impl Adaptive {
    /// Prices within the market's frame.
    pub fn within(rules: &Rules) -> Self {
        Self { floor: rules.floor, ceiling: rules.ceiling, spread: Price(1_000), slope: None }
    }

    pub fn check(&self) -> Result<(), Invalid> {
        require!(self.floor < self.ceiling, "floor_ct must lie below ceiling_ct");
        require!(self.spread >= Price(0), "spread_ct is negative; use 0 or more");
        Ok(())
    }

    /// The slope at which the worst slot reaches an edge of the frame.
    fn steepest(&self, imbalance: &Imbalance) -> f64 {
        let worst = imbalance.net().map(|net| net.0.abs()).max().unwrap_or(0).max(1);
        f64::from((self.ceiling - self.floor).0) / 2.0 / worst as f64
    }

    fn slope(&self, imbalance: &Imbalance) -> f64 {
        let steepest = self.steepest(imbalance);
        self.slope.map_or(steepest, |slope| slope.clamp(steepest * FLATTEST, steepest))
    }

    fn prices(&self, imbalance: &Imbalance) -> impl Iterator<Item = (Price, Price)> {
        let (middle, slope) = (f64::from(self.floor.mean(self.ceiling).0), self.slope(imbalance));
        imbalance.net().map(move |net| {
            let buy = nearest(middle + slope * net.0 as f64).clamp(self.floor, self.ceiling);
            (buy, nearest((buy - self.spread).0.into()))
        })
    }

    fn learn(&mut self, imbalance: &Imbalance) {
        let mut slots = self.prices(imbalance).map(|(buy, _)| buy).zip(&imbalance.charging);
        let Some((first_price, &first_demand)) = slots.next() else { return };
        let ratios = slots.filter_map(|(price, &demand)| {
            let difference = (first_demand - demand).0;
            (difference.abs() >= LEAST_DIFFERENCE.0)
                .then(|| f64::from((first_price - price).0) / difference as f64)
        });
        let (sum, count) = ratios.fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
        // Cars that charge more where it is dear are not answering the price at all.
        if sum < 0.0 {
            let (old, steepest) = (self.slope(imbalance), self.steepest(imbalance));
            let estimate = (-sum / count).clamp(steepest * FLATTEST, steepest);
            self.slope = Some(old + LEARNING_RATE * (estimate - old));
        }
    }
}

fn nearest(mct: f64) -> Price {
    Price((mct.round() as i32).clamp(-Price::MAX.0, Price::MAX.0))
}
