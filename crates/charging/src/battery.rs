use dezent_market::{Price, Watts};
use serde::{Deserialize, Serialize};

use crate::{Invalid, NetEnergy, decimal, require};

/// A car's battery on arrival, and what its driver wants of a stay.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Battery {
    #[serde(rename = "charge_kw", with = "decimal")]
    pub charge: Watts,
    #[serde(rename = "discharge_kw", with = "decimal", default)]
    pub discharge: Watts,
    #[serde(rename = "initial_kwh", with = "decimal", default)]
    pub initial: NetEnergy,
    /// How much more than `initial` it is to hold at the departure.
    #[serde(rename = "need_kwh", with = "decimal")]
    pub need: NetEnergy,
    #[serde(rename = "min_kwh", with = "decimal", default)]
    pub min: NetEnergy,
    /// Without one, the battery is never fuller than at the departure.
    #[serde(rename = "max_kwh", with = "decimal", default)]
    pub max: Option<NetEnergy>,
    /// What a discharged kWh costs in battery life.
    #[serde(rename = "wear_ct", with = "decimal", default)]
    pub wear: Price,
    /// The highest price to charge at.
    #[serde(rename = "limit_ct", with = "decimal", default)]
    pub limit: Option<Price>,
}

impl Battery {
    pub fn check(&self) -> Result<(), Invalid> {
        let amounts = [("initial", self.initial), ("need", self.need), ("min", self.min)];
        for (name, amount) in amounts {
            require!(amount >= NetEnergy::ZERO, "{name}_kwh is negative; use 0 or more");
        }
        require!(self.wear >= Price(0), "wear_ct is negative; use 0 or more");
        for (name, amount) in [("initial", self.initial), ("min", self.min)] {
            let (kwh, most) = (amount.as_kwh(), self.max.unwrap_or(amount).as_kwh());
            require!(kwh <= most, "{name}_kwh ({kwh}) lies above max_kwh ({most}); raise max_kwh");
        }
        Ok(())
    }

    /// How much more than on arrival it may ever hold.
    pub fn headroom(&self) -> NetEnergy {
        self.max.map_or(self.need, |max| max - self.initial)
    }

    /// The need, as far as it fits.
    pub fn target(&self) -> NetEnergy {
        self.need.min(self.headroom())
    }

    pub(crate) fn accepts(&self, price: Price) -> bool {
        self.limit.is_none_or(|limit| price <= limit)
    }

    /// Why a stay that gets `planned` falls short; none if it does not, to the watt-hour.
    pub(crate) fn warning(&self, planned: NetEnergy) -> Option<String> {
        let cause = match self.limit {
            _ if planned + NetEnergy::WH > self.need => return None,
            _ if planned >= self.headroom() => "max_kwh leaves no room for more".to_owned(),
            Some(limit) => format!("time, power and the limit of {limit} allow no more"),
            None => "time and power allow no more".to_owned(),
        };
        let [planned, need] = [planned, self.need].map(|it| (it.as_kwh() * 1e3).round() / 1e3);
        Some(format!("only {planned} of the {need} kWh needed can be charged: {cause}"))
    }
}
