//! A device's keys as people write them, in scenarios and in an agent's config.

use std::time::Duration;

use dezent_base::{ClockTime, Kilowatts};
use dezent_market::{Energy, Price, Watts};
use serde::Deserialize;

use super::quantity::{delay, watts};
use super::{BatterySpec, KilowattHours, Response, Share, WallboxSpec};

const USUAL_EFFICIENCY: Share = Share::percent(90);
/// Anything less is more likely a fraction that was meant as a percentage.
const LEAST_EFFICIENCY: Share = Share::percent(10);
const USUAL_WEAR: Price = Price(2_000);

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceError {
    #[error("`{0}` is missing; give {1}")]
    Missing(&'static str, &'static str),
    #[error("`efficiency_percent` is below 10; give the round trip in percent, such as 90")]
    Efficiency,
    #[error("`wear_ct` is negative; give what each kWh from the battery costs in wear, or 0")]
    NegativeWear,
    #[error("`{0}` is above the device's power of {1}, so it would never run; lower `{0}`")]
    AbovePower(&'static str, Watts),
}

/// `own`'s keys where they are set, and `base`'s elsewhere.
macro_rules! overlay {
    ($own:ident, $base:ident: $($key:ident)*) => {
        Self { $($key: $own.$key.or($base.$key)),* }
    };
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table such as { kwh = 10, kw = 5 }")]
pub struct BatteryKeys {
    pub kwh: Option<KilowattHours>,
    #[serde(deserialize_with = "Kilowatts::deserialize_some")]
    pub kw: Option<Watts>,
    pub efficiency_percent: Option<Share>,
    #[serde(deserialize_with = "Price::deserialize_some")]
    pub wear_ct: Option<Price>,
    pub reserve_percent: Option<Share>,
    #[serde(deserialize_with = "Price::deserialize_some")]
    pub buy_limit_ct: Option<Price>,
    #[serde(deserialize_with = "Price::deserialize_some")]
    pub sell_limit_ct: Option<Price>,
    #[serde(deserialize_with = "Price::deserialize_some")]
    pub firm_limit_ct: Option<Price>,
    pub trade: Option<bool>,
    #[serde(deserialize_with = "watts")]
    pub min_power_w: Option<Watts>,
    #[serde(deserialize_with = "watts")]
    pub dead_band_w: Option<Watts>,
    #[serde(deserialize_with = "delay")]
    pub hold: Option<Duration>,
    #[serde(deserialize_with = "delay")]
    pub lag: Option<Duration>,
    /// Only a scenario takes this.
    pub initial_percent: Option<Share>,
}

impl BatteryKeys {
    #[must_use]
    pub fn over(self, base: Self) -> Self {
        overlay!(self, base: kwh kw efficiency_percent wear_ct reserve_percent buy_limit_ct
            sell_limit_ct firm_limit_ct trade min_power_w dead_band_w hold lag initial_percent)
    }

    /// `usual` stands in for the keys of a [`Response`] that are not set.
    pub fn check(&self, usual: Response) -> Result<BatterySpec, DeviceError> {
        let capacity = self.kwh.ok_or(DeviceError::Missing("kwh", "the usable capacity"))?.0;
        let power = self.kw.ok_or(DeviceError::Missing("kw", "the battery's power"))?;
        let efficiency = self.efficiency_percent.unwrap_or(USUAL_EFFICIENCY);
        let wear = self.wear_ct.unwrap_or(USUAL_WEAR);
        if efficiency < LEAST_EFFICIENCY {
            return Err(DeviceError::Efficiency);
        }
        if wear < Price(0) {
            return Err(DeviceError::NegativeWear);
        }
        let reserve = self.reserve_percent.map_or(Energy::ZERO, |share| share.of(capacity));
        let (powers, delays) = ([self.min_power_w, self.dead_band_w], [self.hold, self.lag]);
        Ok(BatterySpec {
            capacity,
            power,
            efficiency,
            wear,
            reserve,
            initial: self.initial_percent.map_or(reserve, |share| share.of(capacity)),
            buy_limit: self.buy_limit_ct,
            sell_limit: self.sell_limit_ct,
            firm_limit: self.firm_limit_ct,
            trades: self.trade.unwrap_or(true),
            response: response(powers, delays, usual, power)?,
        })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[serde(expecting = "a table such as { kw = 11, need_kwh = 10, depart = \"07:00\" }")]
pub struct WallboxKeys {
    #[serde(deserialize_with = "Kilowatts::deserialize_some")]
    pub kw: Option<Watts>,
    pub need_kwh: Option<KilowattHours>,
    pub depart: Option<ClockTime>,
    #[serde(deserialize_with = "Price::deserialize_some")]
    pub buy_limit_ct: Option<Price>,
    #[serde(deserialize_with = "Price::deserialize_some")]
    pub firm_limit_ct: Option<Price>,
    pub trade: Option<bool>,
    #[serde(deserialize_with = "watts")]
    pub min_power_w: Option<Watts>,
    #[serde(deserialize_with = "watts")]
    pub dead_band_w: Option<Watts>,
    #[serde(deserialize_with = "delay")]
    pub hold: Option<Duration>,
    #[serde(deserialize_with = "delay")]
    pub lag: Option<Duration>,
    /// Only a scenario takes this.
    pub arrive: Option<ClockTime>,
}

impl WallboxKeys {
    #[must_use]
    pub fn over(self, base: Self) -> Self {
        overlay!(self, base: kw need_kwh depart buy_limit_ct firm_limit_ct trade min_power_w
            dead_band_w hold lag arrive)
    }

    /// `usual` stands in for the keys of a [`Response`] that are not set.
    pub fn check(&self, usual: Response) -> Result<WallboxSpec, DeviceError> {
        let power = self.kw.ok_or(DeviceError::Missing("kw", "the power that the car takes"))?;
        let need = self.need_kwh.ok_or(DeviceError::Missing("need_kwh", "a stay's energy"))?;
        let depart = self.depart.ok_or(DeviceError::Missing("depart", "a time such as \"07:00\""));
        let (powers, delays) = ([self.min_power_w, self.dead_band_w], [self.hold, self.lag]);
        Ok(WallboxSpec {
            power,
            need: need.0,
            depart: depart?,
            buy_limit: self.buy_limit_ct,
            firm_limit: self.firm_limit_ct,
            trades: self.trade.unwrap_or(true),
            response: response(powers, delays, usual, power)?,
        })
    }
}

fn response(
    [min_power, dead_band]: [Option<Watts>; 2],
    [hold, lag]: [Option<Duration>; 2],
    usual: Response,
    power: Watts,
) -> Result<Response, DeviceError> {
    let within_power = |key, set: Option<Watts>, usual: Watts| match set {
        Some(watts) if watts > power => Err(DeviceError::AbovePower(key, power)),
        _ => Ok(set.unwrap_or(usual.min(power))),
    };
    Ok(Response {
        min_power: within_power("min_power_w", min_power, usual.min_power)?,
        dead_band: within_power("dead_band_w", dead_band, usual.dead_band)?,
        hold: hold.unwrap_or(usual.hold),
        lag: lag.unwrap_or(usual.lag),
    })
}
