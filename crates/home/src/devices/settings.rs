//! A member's devices as their owner describes them.

use std::path::PathBuf;

use dezent_agent::{BatteryKeys, BatterySpec, Device, Response, WallboxKeys, WallboxSpec};
use dezent_market::NetPower;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::topics::{Kind, Link, WATTS};
use crate::feeds::JsonPath;
use crate::link::{self, Login};
use crate::{Endpoint, SetupError};

/// How to reach one device. `docs/guide/batteries.md` describes the keys.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LinkSettings {
    pub url: Option<Endpoint>,
    pub password_file: Option<PathBuf>,
    pub set_topic: Option<String>,
    pub set_payload: Option<String>,
    pub power_topic: Option<String>,
    pub power_path: Option<JsonPath>,
    pub invert: bool,
    pub soc_topic: Option<String>,
    pub soc_path: Option<JsonPath>,
    pub fallback: Option<Fallback>,
    pub plugged_topic: Option<String>,
    pub plugged_path: Option<JsonPath>,
    pub need_topic: Option<String>,
    pub safe_w: Option<u32>,
    pub timezone: Option<String>,
}

/// What a battery does while outcomes have stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Fallback {
    Idle,
    SelfConsumption,
}

impl LinkSettings {
    /// The keys that apply to `device`.
    pub fn keys(device: Device) -> impl Iterator<Item = &'static str> {
        let own = match device {
            Device::Battery => "soc_topic soc_path fallback",
            Device::Wallbox => "plugged_topic plugged_path need_topic safe_w timezone",
        };
        let both = "url password_file set_topic set_payload power_topic power_path invert";
        both.split(' ').chain(own.split(' '))
    }

    /// `topics` are those beside the power's, each with its last level unless the settings name it.
    fn check(
        &self,
        device: Device,
        safe: NetPower,
        topics: Vec<(&str, &Option<String>, Kind)>,
    ) -> Result<Link, SetupError> {
        let broker = self.url.clone().filter(Endpoint::is_mqtt).ok_or_else(|| {
            SetupError::new(format!(
                "give --{device}, or `url`, as mqtt://[USER@]HOST[:PORT]/TOPIC"
            ))
        })?;
        let topic = |last: &str, named: &Option<String>| {
            let below =
                Some(broker.topic()).filter(|it| !it.is_empty()).map(|it| format!("{it}/{last}"));
            let is_one = |it: &String| {
                (1..=u16::MAX.into()).contains(&it.len())
                    && !it.contains(['+', '#'])
                    && !it.contains(char::is_control)
            };
            named.clone().or(below).filter(is_one).ok_or_else(|| {
                SetupError::new(format!(
                    "name a topic without + or #, in the URL or as `{last}_topic`"
                ))
            })
        };
        let sign = if self.invert { -1 } else { 1 };
        let power = Kind::Power { device, path: self.power_path.clone(), sign };
        // A device need not report its power.
        let has_power = self.power_topic.is_some() || !broker.topic().is_empty();
        let topics =
            topics.into_iter().chain(has_power.then_some(("power", &self.power_topic, power)));
        let topics = topics.map(|(last, named, kind)| Ok((topic(last, named)?, kind)));
        let topics = topics.collect::<Result<Vec<_>, SetupError>>()?;

        let set_topic = topic("set", &self.set_topic)?;
        if topics.iter().any(|(topic, _)| *topic == set_topic) {
            return Err(SetupError::new(
                "`set_topic` is also one that the agent reads; give it its own",
            ));
        }
        let set_payload = self.set_payload.clone().unwrap_or_else(|| WATTS.to_owned());
        if !set_payload.contains(WATTS) {
            return Err(SetupError::new(format!(
                "`set_payload` needs {WATTS} where the power goes"
            )));
        }
        let options =
            link::mqtt_options(&broker, &Login::of(&broker, self.password_file.as_deref())?);
        Ok(Link { device, broker, options, topics, set_topic, set_payload, sign, safe })
    }
}

/// One member's devices, checked. The default has none.
#[derive(Debug, Clone, Default)]
pub struct DeviceSettings {
    battery: Option<(BatterySpec, Link)>,
    wallbox: Option<(WallboxSpec, Link)>,
    fallback: Option<Fallback>,
    zone: Option<TimeZone>,
}

impl DeviceSettings {
    pub fn set_battery(
        &mut self,
        keys: &BatteryKeys,
        link: &LinkSettings,
    ) -> Result<(), SetupError> {
        if keys.initial_percent.is_some() {
            return Err(SetupError::new(
                "`initial_percent` is for scenarios; a real battery reports its charge",
            ));
        }
        let spec =
            keys.check(Response::REAL_BATTERY).map_err(|it| SetupError::new(it.to_string()))?;
        let topics = vec![("soc", &link.soc_topic, Kind::Charge(link.soc_path.clone()))];
        self.battery = Some((spec, link.check(Device::Battery, NetPower(0), topics)?));
        self.fallback = link.fallback;
        Ok(())
    }

    pub fn set_wallbox(
        &mut self,
        keys: &WallboxKeys,
        link: &LinkSettings,
    ) -> Result<(), SetupError> {
        if keys.arrive.is_some() {
            return Err(SetupError::new(
                "`arrive` is for scenarios; a real wallbox reports its plug",
            ));
        }
        let spec =
            keys.check(Response::REAL_WALLBOX).map_err(|it| SetupError::new(it.to_string()))?;
        let safe = link.safe_w.map_or(spec.power.0, u64::from);
        if safe > spec.power.0 {
            return Err(SetupError::new(format!("`safe_w` is above the wallbox's {}", spec.power)));
        }
        let zone = link.timezone.as_deref().map(TimeZone::get).transpose();
        let zone =
            zone.map_err(|_| SetupError::new("`timezone`: expected a zone such as Europe/Berlin"))?;
        let mut topics =
            vec![("plugged", &link.plugged_topic, Kind::Plugged(link.plugged_path.clone()))];
        let has_need =
            link.need_topic.is_some() || link.url.as_ref().is_some_and(|it| !it.topic().is_empty());
        topics.extend(has_need.then_some(("need", &link.need_topic, Kind::Need)));
        self.wallbox =
            Some((spec, link.check(Device::Wallbox, NetPower(safe.cast_signed()), topics)?));
        self.zone = zone;
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.battery.is_none() && self.wallbox.is_none()
    }

    pub(super) fn specs(&self) -> (Option<BatterySpec>, Option<WallboxSpec>) {
        (self.battery.as_ref().map(|it| it.0), self.wallbox.as_ref().map(|it| it.0))
    }

    pub(super) fn link(&self, device: Device) -> Option<&Link> {
        match device {
            Device::Battery => self.battery.as_ref().map(|(_, link)| link),
            Device::Wallbox => self.wallbox.as_ref().map(|(_, link)| link),
        }
    }

    pub(super) fn serves_home_alone(&self) -> bool {
        self.fallback == Some(Fallback::SelfConsumption)
    }

    /// Of the clock that departures go by.
    pub(super) fn zone(&self) -> TimeZone {
        self.zone.clone().unwrap_or_else(TimeZone::system)
    }
}
