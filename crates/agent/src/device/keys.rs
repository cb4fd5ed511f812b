//! A device's keys as people write them, in scenarios and in an agent's config.

use std::time::Duration;

use dezent_base::{ClockTime, Kilowatts};
use dezent_market::{Energy, Price, Watts};
use serde::Deserialize;

use super::quantity::{delay, watts};
use super::{BatterySpec, Current, KilowattHours, Response, Share, WallboxSpec, Wiring};

const USUAL_EFFICIENCY: Share = Share::percent(90);
/// Anything less is more likely a fraction that was meant as a percentage.
const LEAST_EFFICIENCY: Share = Share::percent(10);
const USUAL_WEAR: Price = Price(2_000);
const USUAL_VOLTS: u16 = 230;
/// IEC 61851 has no lower current.
const USUAL_LEAST_CURRENT: Current = Current(60);
const USUAL_STEP: Current = Current(10);
/// 32 A, beyond which no home's wallbox goes on one phase.
const MOST_ON_ONE_PHASE: Watts = Watts(7_400);

const NO_POWER: DeviceError = DeviceError::Missing("kw", "the power that the car takes");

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
    #[error("`{0}` is out of range; use {1}")]
    OutOfRange(&'static str, &'static str),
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
    #[serde(deserialize_with = "Kilowatts::deserialize_some")]
    pub charge_kw: Option<Watts>,
    #[serde(deserialize_with = "Kilowatts::deserialize_some")]
    pub discharge_kw: Option<Watts>,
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
        overlay!(self, base: kwh kw charge_kw discharge_kw efficiency_percent wear_ct
            reserve_percent buy_limit_ct sell_limit_ct firm_limit_ct trade min_power_w dead_band_w
            hold lag initial_percent)
    }

    /// `usual` stands in for the keys of a [`Response`] that are not set.
    pub fn check(&self, usual: Response) -> Result<BatterySpec, DeviceError> {
        let capacity = self.kwh.ok_or(DeviceError::Missing("kwh", "the usable capacity"))?.0;
        let power = |own: Option<Watts>| {
            own.or(self.kw).ok_or(DeviceError::Missing("kw", "the battery's power"))
        };
        let (charge_power, discharge_power) = (power(self.charge_kw)?, power(self.discharge_kw)?);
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
            charge_power,
            discharge_power,
            efficiency,
            wear,
            reserve,
            initial: self.initial_percent.map_or(reserve, |share| share.of(capacity)),
            buy_limit: self.buy_limit_ct,
            sell_limit: self.sell_limit_ct,
            firm_limit: self.firm_limit_ct,
            trades: self.trade.unwrap_or(true),
            response: response(powers, delays, usual, charge_power.min(discharge_power))?,
        })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[serde(expecting = "a table such as { kw = 11, need_kwh = 10, depart = \"07:00\" }")]
pub struct WallboxKeys {
    #[serde(deserialize_with = "Kilowatts::deserialize_some")]
    pub kw: Option<Watts>,
    pub phases: Option<u8>,
    pub volts: Option<u16>,
    pub min_a: Option<Current>,
    pub max_a: Option<Current>,
    pub step_a: Option<Current>,
    pub changes_per_day: Option<u16>,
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
            dead_band_w hold lag arrive phases volts min_a max_a step_a changes_per_day)
    }

    /// For a wallbox that can only be set in amps. Unless the phases are given, `kw` tells them.
    #[must_use]
    pub fn in_amps(self) -> Self {
        let by_power = self.kw.map(|power| if power > MOST_ON_ONE_PHASE { 3 } else { 1 });
        Self { phases: self.phases.or(by_power), ..self }
    }

    /// `usual` stands in for the keys of a [`Response`] that are not set.
    pub fn check(&self, usual: Response) -> Result<WallboxSpec, DeviceError> {
        let wiring = self.wiring()?;
        let (power, least, step) = match wiring {
            Some(wiring) => self.steps(wiring)?,
            None => (self.kw.ok_or(NO_POWER)?, Watts(0), Watts(0)),
        };
        let need = self.need_kwh.ok_or(DeviceError::Missing("need_kwh", "a stay's energy"))?;
        let depart = self.depart.ok_or(DeviceError::Missing("depart", "a time such as \"07:00\""));
        let (powers, delays) = ([self.min_power_w, self.dead_band_w], [self.hold, self.lag]);
        let min_power = if wiring.is_some() { least } else { usual.min_power };
        let mut response = response(powers, delays, Response { min_power, step, ..usual }, power)?;
        response.min_power = Watts(response.min_power.max(least).0.next_multiple_of(step.0.max(1)));
        // Watts go to a script, whose owner may want it fast. Amps go to the wallbox's own flash.
        let is_fast = wiring.is_none() && response.hold < usual.hold;
        let usual_changes = usual.changes_per_day.filter(|_| !is_fast);
        response.changes_per_day = self.changes_per_day.or(usual_changes);
        if response.changes_per_day.is_some_and(|changes| changes < 8) {
            return Err(DeviceError::OutOfRange("changes_per_day", "8 or more"));
        }
        Ok(WallboxSpec {
            power,
            wiring,
            need: need.0,
            depart: depart?,
            buy_limit: self.buy_limit_ct,
            firm_limit: self.firm_limit_ct,
            trades: self.trade.unwrap_or(true),
            response,
        })
    }

    fn wiring(&self) -> Result<Option<Wiring>, DeviceError> {
        let has_amps = self.volts.is_some() || self.min_a.or(self.max_a).or(self.step_a).is_some();
        match (self.phases, self.volts.unwrap_or(USUAL_VOLTS)) {
            (None, _) if has_amps => Err(DeviceError::Missing("phases", "those that the car uses")),
            (None, _) => Ok(None),
            (Some(phases @ 1..=3), volts @ 100..=300) => Ok(Some(Wiring { phases, volts })),
            (Some(1..=3), _) => {
                Err(DeviceError::OutOfRange("volts", "100 to 300, from a phase to neutral"))
            }
            _ => Err(DeviceError::OutOfRange("phases", "1, 2 or 3")),
        }
    }

    /// The most power, the least, and the step between two.
    fn steps(&self, wiring: Wiring) -> Result<(Watts, Watts, Watts), DeviceError> {
        let step = u64::from(self.step_a.unwrap_or(USUAL_STEP).0) * wiring.watts_per_amp() / 10;
        // What is sold as 11 kW is 16 A, or 11.04 kW.
        let rated = self.kw.map(|power| Watts(power.0 + power.0 / 100));
        let most = rated.into_iter().chain(self.max_a.map(|it| wiring.power(it))).min();
        let most = Watts(most.ok_or(NO_POWER)?.0 / step * step);
        let least = wiring.power(self.min_a.unwrap_or(USUAL_LEAST_CURRENT));
        if least > most {
            return Err(DeviceError::AbovePower("min_a", most));
        }
        Ok((most, least, Watts(step)))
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
        ..usual
    })
}
