//! What the devices' messages mean for a household.

use dezent_agent::{Device, Household, KilowattHours, Share, Stay, WallboxSpec};
use dezent_base::ClockTime;
use dezent_market::{Energy, NetPower};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::DeviceSettings;
use super::topics::Kind;
use crate::feeds::{DeviceFault, read_percent, read_plugged, read_power};

const NEED_FORM: &str = r#"expected JSON such as {"kwh": 20, "depart": "07:00"}"#;

/// A driver's word on one stay. What it leaves out stays as it was.
#[derive(Debug, Clone, Copy, Default)]
struct Need {
    energy: Option<Energy>,
    departure: Option<Timestamp>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NeedMessage {
    kwh: Option<f64>,
    depart: Option<String>,
}

#[derive(Debug)]
pub(super) struct Inbox {
    capacity: Energy,
    wallbox: Option<WallboxSpec>,
    zone: TimeZone,
    /// For the next car.
    announced: Need,
}

impl Inbox {
    pub(super) fn new(settings: &DeviceSettings) -> Self {
        let (battery, wallbox) = settings.specs();
        let capacity = battery.map_or(Energy::ZERO, |battery| battery.capacity);
        let zone = settings.zone.clone().unwrap_or_else(TimeZone::system);
        Self { capacity, wallbox, zone, announced: Need::default() }
    }

    pub(super) fn take(
        &mut self,
        home: &mut Household,
        kind: &Kind,
        payload: &[u8],
        is_retained: bool,
        now: Timestamp,
    ) -> Result<(), String> {
        let at = |key: &'static str| {
            move |fault: DeviceFault| match fault {
                DeviceFault::Unreadable(_) => fault.to_string(),
                _ => format!("{fault}; see `{key}`"),
            }
        };
        match kind {
            Kind::Plugged(path) => {
                let is_plugged =
                    read_plugged(payload, path.as_ref()).map_err(at("plugged_path"))?;
                match (is_plugged, home.stay()) {
                    (Some(true), None) => home.set_stay(self.arrival(now)),
                    (Some(false), Some(_)) => home.set_stay(None),
                    _ => {}
                }
                if !is_retained {
                    home.set_reachable(Device::Wallbox, is_plugged.is_some());
                }
            }
            _ if is_retained => {
                return Err(
                    "the value is a retained one of unknown age; waiting for a new one".into()
                );
            }
            Kind::Charge(path) => {
                let percent = read_percent(payload, path.as_ref()).map_err(at("soc_path"))?;
                let share = percent.and_then(Share::from_percent);
                home.report_charge(share.map(|share| share.of(self.capacity)));
            }
            Kind::Power { device, path, sign } => {
                let power = read_power(payload, path.as_ref()).map_err(at("power_path"))?;
                if let Some(NetPower(watts)) = power {
                    home.set_reachable(*device, true);
                    home.report_power(*device, NetPower(sign * watts));
                }
            }
            Kind::Need => {
                let need = self.need(payload, now)?;
                match home.stay() {
                    Some(stay) => home.set_stay(Some(need.over(stay))),
                    None => self.announced = need,
                }
            }
        }
        Ok(())
    }

    fn arrival(&mut self, now: Timestamp) -> Option<Stay> {
        let usual =
            self.wallbox.map(|it| Stay::new(it.need, it.depart.next_after(now, &self.zone)))?;
        let announced = std::mem::take(&mut self.announced);
        let is_over = announced.departure.is_some_and(|departure| departure <= now);
        Some(if is_over { usual } else { announced.over(usual) })
    }

    fn need(&self, payload: &[u8], now: Timestamp) -> Result<Need, String> {
        let NeedMessage { kwh, depart } = serde_json::from_slice(payload).map_err(|_| NEED_FORM)?;
        let energy = kwh.map(|kwh| match kwh {
            0.0 => Ok(Energy::ZERO),
            _ => KilowattHours::try_from(dezent_base::Number::Value(kwh)).map(|it| it.0),
        });
        let departure = depart.map(|text| {
            let on_the_clock = || Some(text.parse::<ClockTime>().ok()?.next_after(now, &self.zone));
            let local = || self.zone.to_timestamp(text.parse().ok()?).ok();
            let time = text.parse().ok().or_else(on_the_clock).or_else(local);
            time.filter(|&time| time > now)
                .ok_or("`depart` must lie ahead, as 07:00 or 2026-01-13T07:00")
        });
        Ok(Need { energy: energy.transpose()?, departure: departure.transpose()? })
    }
}

impl Need {
    fn over(self, stay: Stay) -> Stay {
        Stay::new(self.energy.unwrap_or(stay.need()), self.departure.unwrap_or(stay.departure()))
    }
}
