//! The two rules that turn a forecast of supply and demand into prices.

use dezent_market::{NetPower, Price, Rules};
use serde::Deserialize;

use crate::tariff::MARGIN;
use crate::{Imbalance, Invalid, Prices, SlotTariff, decimal, require};

/// Slots whose charging differs by less say nothing about how cars answer a price.
const LEAST_DIFFERENCE: NetPower = NetPower(100);
/// How much of the way to a new estimate the slope goes at once.
const LEARNING_RATE: f64 = 0.125;
/// The flattest slope as a share of the steepest. With none, cars would have nothing to answer.
const FLATTEST: f64 = 0.25;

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

    /// False if the operator has set prices, which then hold whatever the group's tariff is.
    pub(crate) fn follows_tariff(&self) -> bool {
        match self {
            Self::NrgCoin(rule) => *rule == NrgCoin::default(),
            Self::Adaptive(rule) => rule.floor.is_none() && rule.ceiling.is_none(),
        }
    }

    pub fn prices(&self, imbalance: &Imbalance, tariff: &SlotTariff) -> Prices {
        let (buy, sell) = match self {
            Self::NrgCoin(rule) => {
                imbalance.sides().map(|(supply, demand)| rule.prices(supply, demand)).unzip()
            }
            Self::Adaptive(rule) if self.follows_tariff() => {
                rule.prices_under(tariff, imbalance).unzip()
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
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NrgCoin {
    #[serde(rename = "sell_base_ct", with = "decimal")]
    sell_base: Option<Price>,
    #[serde(rename = "sell_bonus_ct", with = "decimal")]
    sell_bonus: Option<Price>,
    #[serde(rename = "buy_max_ct", with = "decimal")]
    buy_max: Option<Price>,
}

impl NrgCoin {
    fn prices(&self, supply: NetPower, demand: NetPower) -> (Price, Price) {
        let base = self.sell_base.unwrap_or(Price(10_000));
        let bonus = self.sell_bonus.unwrap_or(Price(20_000));
        let buy_max = self.buy_max.unwrap_or(Price(65_000));
        // Nothing on either side is a balance. Supply alone is the formulas' limit.
        let (supply, demand) = match (supply.0, demand.0) {
            (0, 0) => (1.0, 1.0),
            (_, 0) => return (Price(0), base),
            (supply, demand) => (supply as f64, demand as f64),
        };
        let mismatch = (supply - demand) / demand;
        let bonus = f64::from(bonus.0) * libm::exp(-mismatch * mismatch);
        let buy = f64::from(buy_max.0) * demand / (demand + supply);
        (nearest(buy), nearest(f64::from(base.0) + bonus))
    }
}

/// The price rises in line with the shortage, as steeply as it takes to move the cars.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Adaptive {
    #[serde(rename = "floor_ct", with = "decimal")]
    floor: Option<Price>,
    #[serde(rename = "ceiling_ct", with = "decimal")]
    ceiling: Option<Price>,
    /// How much less selling pays than buying costs.
    #[serde(rename = "spread_ct", with = "decimal")]
    spread: Price,
    /// The paper's −2α, in millicents per kWh for each watt; none until it has been estimated.
    #[serde(skip)]
    slope: Option<f64>,
}

impl Default for Adaptive {
    fn default() -> Self {
        Self { floor: None, ceiling: None, spread: Price(1_000), slope: None }
    }
}

impl Adaptive {
    fn floor(&self) -> Price {
        self.floor.unwrap_or(Rules::default().floor)
    }

    fn ceiling(&self) -> Price {
        self.ceiling.unwrap_or(Rules::default().ceiling)
    }

    pub fn check(&self) -> Result<(), Invalid> {
        require!(self.floor() < self.ceiling(), "floor_ct must lie below ceiling_ct");
        require!(self.spread >= Price(0), "spread_ct is negative; use 0 or more");
        Ok(())
    }

    /// The slope at which the worst slot reaches an edge of the frame.
    fn steepest(&self, imbalance: &Imbalance) -> f64 {
        let worst = imbalance.net().map(|net| net.0.abs()).max().unwrap_or(0).max(1);
        f64::from((self.ceiling() - self.floor()).0) / 2.0 / worst as f64
    }

    fn slope(&self, imbalance: &Imbalance) -> f64 {
        let steepest = self.steepest(imbalance);
        self.slope.map_or(steepest, |slope| slope.clamp(steepest * FLATTEST, steepest))
    }

    fn prices(&self, imbalance: &Imbalance) -> impl Iterator<Item = (Price, Price)> {
        let (floor, ceiling) = (self.floor(), self.ceiling());
        let (middle, slope) = (f64::from(floor.mean(ceiling).0), self.slope(imbalance));
        imbalance.net().map(move |net| {
            let buy = nearest(middle + slope * net.0 as f64).clamp(floor, ceiling);
            (buy, nearest((buy - self.spread).0.into()))
        })
    }

    /// Without a surplus, every further kWh comes from the reserve, so a balance costs that much.
    /// A surplus lowers the price toward the market's floor. A shortage raises it only by as much
    /// as it takes to rank the slots.
    fn prices_under(
        &self,
        tariff: &SlotTariff,
        imbalance: &Imbalance,
    ) -> impl Iterator<Item = (Price, Price)> {
        let per_watt = self.slope(imbalance) * 2.0 / f64::from((self.ceiling() - self.floor()).0);
        imbalance.windows().zip(imbalance.net()).map(move |(slot, net)| {
            let balanced = tariff.safe_buy_at(slot.start);
            let reach = if net.0 > 0 { MARGIN } else { balanced - tariff.floor_at(slot.start) };
            let buy = nearest(f64::from(balanced.0) + f64::from(reach.0) * per_watt * net.0 as f64);
            (buy, nearest((buy - self.spread).min(tariff.safe_sell_at(slot.start)).0.into()))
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
