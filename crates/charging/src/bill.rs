//! What a driver pays for a stay.

use dezent_market::{Money, Price};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::plan::{Budget, Course};
use crate::tariff::MARGIN;
use crate::{NetEnergy, Prices, SlotTariff, Slots, TimeSpan, decimal};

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
    /// The reserved prices: the most that the driver pays, and the least that the driver gets.
    pub prices: Prices,
    /// The mechanism's prices, where the reserved ones were made from them to cover the station's
    /// cost. The driver pays these as far as that cost allows.
    #[serde(default)]
    asked: Option<Prices>,
    /// The most that a kWh which stays in the battery may cost, wear included. It keeps a driver
    /// from paying for a plan that the station has changed.
    #[serde(rename = "guaranteed_ct", with = "decimal")]
    guaranteed: Price,
    lines: Vec<Line>,
}

/// The station's side of a stay.
#[derive(Debug, Clone, Copy)]
pub struct Outlay {
    /// What its power has cost, less what its discharging has earned.
    pub cost: Money,
    /// The energy that the guaranteed price was worked out for.
    pub promised: NetEnergy,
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
    /// What cheap local power and the guarantee take off.
    #[serde(rename = "rebate_ct", with = "decimal")]
    pub rebate: Money,
    /// The only amount that is rounded.
    pub total_ct: i64,
    pub lines: Vec<Line>,
}

impl Account {
    /// Opens an account at the mechanism's prices. With a `tariff`, they are made to cover it.
    pub fn new(asked: Prices, tariff: Option<&SlotTariff>) -> Self {
        let (prices, asked) = match tariff {
            Some(tariff) => (tariff.covering(&asked, i64::MIN), Some(asked)),
            None => (asked, None),
        };
        let guaranteed = prices.buy.iter().copied().min().unwrap_or_default();
        Self { prices, asked, guaranteed, lines: Vec::new() }
    }

    /// Moves the account to another `stay`. Slots that it did not have get the prices of `fresh`.
    pub(crate) fn move_to(&mut self, slots: Slots, stay: TimeSpan, fresh: Option<&Self>) {
        let moved = |own: &Prices, fresh: Option<&Prices>| {
            fresh.map_or_else(|| own.offer(slots, stay), |fresh| fresh.clone().keeping(own))
        };
        self.prices = moved(&self.prices, fresh.map(|it| &it.prices));
        self.asked = self.asked.as_ref().map(|own| moved(own, fresh.map(Self::asked)));
    }

    /// Raises the prices from `now` on to a tariff that has risen since the reservation.
    pub(crate) fn cover(&mut self, tariff: &SlotTariff, now: i64) {
        if self.covers_cost() {
            self.prices = tariff.covering(&self.prices, now);
        }
    }

    /// Adds `extra` to the buying prices from `now` on.
    pub(crate) fn surcharge(&mut self, extra: Price, now: i64) {
        let Some(asked) = &mut self.asked else { return };
        for prices in [&mut self.prices, asked] {
            let coming = prices.buy.iter_mut().skip(prices.slots.index(now));
            coming.for_each(|price| *price = (*price + extra).min(Price::MAX));
        }
    }

    pub(crate) fn covers_cost(&self) -> bool {
        self.asked.is_some()
    }

    /// The mechanism's prices at the time of the reservation.
    pub fn asked(&self) -> &Prices {
        self.asked.as_ref().unwrap_or(&self.prices)
    }

    /// What plans may risk, now that the stay has cost the station `cost`.
    pub fn budget<'a>(
        &self,
        tariff: &'a SlotTariff,
        wear: Price,
        cost: Money,
    ) -> Option<Budget<'a>> {
        let cushion = self.guaranteed_total(wear) - cost;
        self.covers_cost().then_some(Budget { tariff, guaranteed: self.guaranteed, cushion })
    }

    fn guaranteed_total(&self, wear: Price) -> Money {
        let discharged: NetEnergy = self.lines.iter().map(|line| line.discharged).sum();
        self.net().worth(self.guaranteed) - discharged.worth(wear)
    }

    pub fn guaranteed(&self) -> Price {
        self.guaranteed
    }

    /// What has stayed in the battery.
    pub fn net(&self) -> NetEnergy {
        self.lines.iter().map(|line| line.charged - line.discharged).sum()
    }

    /// Guarantees the mean price of `plain`, a plan that only charges, for the rest of the stay.
    pub fn guarantee(&mut self, so_far: NetEnergy, plain: &Course) {
        let rest = plain.total();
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

    /// Books energy that flowed in the slot of `time`.
    pub fn book(&mut self, time: i64, energy: NetEnergy) {
        if energy == NetEnergy::ZERO {
            return;
        }
        let slots = self.prices.slots;
        let index = slots.index(time).min(self.prices.buy.len() - 1);
        let start = crate::instant(slots.window(index).start);
        let place =
            self.lines.binary_search_by_key(&start, |it| it.start).unwrap_or_else(|place| {
                let ((buy, sell), none) = (self.prices.at(time), NetEnergy::ZERO);
                self.lines
                    .insert(place, Line { start, charged: none, discharged: none, buy, sell });
                place
            });
        self.lines[place].charged += energy.positive();
        self.lines[place].discharged += (-energy).positive();
    }

    pub fn bill(&self, wear: Price, Outlay { cost, promised }: Outlay) -> Bill {
        let lines = self.lines.iter();
        let charged: NetEnergy = lines.clone().map(|line| line.charged).sum();
        let discharged: NetEnergy = lines.clone().map(|line| line.discharged).sum();
        let energy: Money = lines.clone().map(|it| it.worth((it.buy, it.sell))).sum();
        let mut most = self.guaranteed_total(wear);
        if let Some(asked) = &self.asked {
            // A mean price is no bargain for a car that takes the dear half and leaves.
            if self.net() + NetEnergy::WH < promised {
                most = most.max(cost);
            }
            let wanted: Money = lines.map(|it| it.worth(asked.at(it.start.as_millisecond()))).sum();
            most = most.min(wanted.max(cost + charged.worth(MARGIN)));
        }
        let (total, cent) = (most.min(energy), Money::CT.0);
        let nearest = (total.0 + total.0.signum() * (cent / 2)) / cent;
        let rounds_to_a_loss = self.covers_cost() && nearest * cent < cost.0.min(total.0);
        let total_ct = nearest as i64 + i64::from(rounds_to_a_loss);
        let (rebate, lines) = (energy - total, self.lines.clone());
        Bill { charged, discharged, energy, rebate, total_ct, lines }
    }
}

impl Line {
    fn worth(&self, (buy, sell): (Price, Price)) -> Money {
        self.charged.worth(buy) - self.discharged.worth(sell)
    }
}

impl Bill {
    /// Before rounding.
    pub fn total(&self) -> Money {
        self.energy - self.rebate
    }
}
