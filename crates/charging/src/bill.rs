//! What a driver pays for a stay.

use dezent_market::{Money, Price};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::plan::Course;
use crate::{NetEnergy, Prices, decimal};

/// One slot in which energy flowed, at the prices reserved for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Line {
    pub start: Timestamp,
    #[serde(rename = "charged_kwh", with = "decimal")]
    pub charged: NetEnergy,
    #[serde(rename = "discharged_kwh", with = "decimal")]
    pub discharged: NetEnergy,
    #[serde(rename = "buy_ct", with = "decimal")]
    pub buy: Price,
    #[serde(rename = "sell_ct", with = "decimal")]
    pub sell: Price,
}

/// The running account of a stay.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Account {
    pub prices: Prices,
    /// The most that a kWh which stays in the battery may cost, wear included. It keeps a driver
    /// from paying for a plan that the station has changed.
    #[serde(rename = "guaranteed_ct", with = "decimal")]
    guaranteed: Price,
    lines: Vec<Line>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bill {
    #[serde(rename = "charged_kwh", with = "decimal")]
    pub charged: NetEnergy,
    #[serde(rename = "discharged_kwh", with = "decimal")]
    pub discharged: NetEnergy,
    /// The lines' sum.
    #[serde(rename = "energy_ct", with = "decimal")]
    pub energy: Money,
    /// What the guarantee takes off.
    #[serde(rename = "rebate_ct", with = "decimal")]
    pub rebate: Money,
    /// The only amount that is rounded.
    pub total_ct: i64,
    pub lines: Vec<Line>,
}

impl Account {
    pub fn new(prices: Prices) -> Self {
        let guaranteed = prices.buy.iter().copied().min().unwrap_or_default();
        Self { prices, guaranteed, lines: Vec::new() }
    }

    pub fn guaranteed(&self) -> Price {
        self.guaranteed
    }

    /// What has stayed in the battery.
    pub fn net(&self) -> NetEnergy {
        self.lines.iter().map(|line| line.charged - line.discharged).sum()
    }

    /// Guarantees the mean price of `plain`, a plan that only charges, for the rest of the stay.
    pub fn guarantee(&mut self, plain: &Course) {
        let (so_far, rest) = (self.net(), plain.total());
        let cost = so_far.worth(self.guaranteed) + plain.cost(&self.prices, Price(0));
        let (energy, prices) = (i128::from((so_far + rest).0), &self.prices.buy);
        if let (Some(low), Some(high)) = (prices.iter().min(), prices.iter().max())
            && rest > NetEnergy::ZERO
            && energy > 0
        {
            // Rounded up, so that a stay which follows that plan needs no rebate.
            let mean = -(-cost.0).div_euclid(energy);
            self.guaranteed = Price(mean.clamp(low.0.into(), high.0.into()) as i32);
        }
    }

    /// Books energy that flowed in the slot of `time`. Times do not go back.
    pub fn book(&mut self, time: i64, energy: NetEnergy) {
        if energy == NetEnergy::ZERO {
            return;
        }
        let slots = self.prices.slots;
        let index = slots.index(time).min(self.prices.buy.len() - 1);
        let start = crate::instant(slots.window(index).start);
        let (charged, discharged) = (energy.positive(), (-energy).positive());
        match self.lines.last_mut() {
            Some(line) if line.start >= start => {
                line.charged += charged;
                line.discharged += discharged;
            }
            _ => {
                let (buy, sell) = self.prices.at(time);
                self.lines.push(Line { start, charged, discharged, buy, sell });
            }
        }
    }

    pub fn bill(&self, wear: Price) -> Bill {
        let lines = self.lines.iter();
        let charged: NetEnergy = lines.clone().map(|line| line.charged).sum();
        let discharged: NetEnergy = lines.clone().map(|line| line.discharged).sum();
        let energy = lines.map(|it| it.charged.worth(it.buy) - it.discharged.worth(it.sell)).sum();
        let most = (charged - discharged).worth(self.guaranteed) - discharged.worth(wear);
        let total = most.min(energy);
        let total_ct = ((total.0 + total.0.signum() * (Money::CT.0 / 2)) / Money::CT.0) as i64;
        let (rebate, lines) = (energy - total, self.lines.clone());
        Bill { charged, discharged, energy, rebate, total_ct, lines }
    }
}

impl Bill {
    /// Before rounding.
    pub fn total(&self) -> Money {
        self.energy - self.rebate
    }
}
