//! A member's devices as their owner describes them.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use dezent_agent::{BatteryKeys, BatterySpec, Device, Response, WallboxKeys, WallboxSpec};
use dezent_market::NetPower;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::topics::{Kind, Link, WATTS};
use crate::Endpoint;
use crate::feeds::JsonPath;
use crate::link::{self, Login};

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
    ) -> anyhow::Result<Link> {
        let wanted = || format!("give --{device}, or `url`, as mqtt://[USER@]HOST[:PORT]/TOPIC");
        let broker = self.url.clone().filter(Endpoint::is_mqtt).with_context(wanted)?;
        let topic = |last: &str, named: &Option<String>| {
            let below =
                Some(broker.topic()).filter(|it| !it.is_empty()).map(|it| format!("{it}/{last}"));
            let is_one = |it: &String| {
                (1..=u16::MAX.into()).contains(&it.len())
                    && !it.contains(['+', '#'])
                    && !it.contains(char::is_control)
            };
            let wanted = || format!("name a topic without + or #, in the URL or as `{last}_topic`");
            named.clone().or(below).filter(is_one).with_context(wanted)
        };
        let sign = if self.invert { -1 } else { 1 };
        let power = Kind::Power { device, path: self.power_path.clone(), sign };
        // A device need not report its power.
        let has_power = self.power_topic.is_some() || !broker.topic().is_empty();
        let topics =
            topics.into_iter().chain(has_power.then_some(("power", &self.power_topic, power)));
        let topics = topics.map(|(last, named, kind)| Ok((topic(last, named)?, kind)));
        let topics = topics.collect::<anyhow::Result<Vec<_>>>()?;

        let set_topic = topic("set", &self.set_topic)?;
        let is_read = topics.iter().any(|(topic, _)| *topic == set_topic);
        ensure!(!is_read, "`set_topic` is also one that the agent reads; give it its own");
        let set_payload = self.set_payload.clone().unwrap_or_else(|| WATTS.to_owned());
        ensure!(set_payload.contains(WATTS), "`set_payload` needs {WATTS} where the power goes");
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
    /// Whether the battery goes on serving its home while outcomes have stopped.
    pub(super) serves_home_alone: bool,
    /// Of the clock that departures go by, unless that is this machine's.
    pub(super) zone: Option<TimeZone>,
}

impl DeviceSettings {
    pub fn set_battery(&mut self, keys: &BatteryKeys, link: &LinkSettings) -> anyhow::Result<()> {
        ensure!(
            keys.initial_percent.is_none(),
            "`initial_percent` is for scenarios; a real battery reports its charge"
        );
        let spec = keys.check(Response::REAL_BATTERY)?;
        let topics = vec![("soc", &link.soc_topic, Kind::Charge(link.soc_path.clone()))];
        self.battery = Some((spec, link.check(Device::Battery, NetPower(0), topics)?));
        self.serves_home_alone = link.fallback == Some(Fallback::SelfConsumption);
        Ok(())
    }

    pub fn set_wallbox(&mut self, keys: &WallboxKeys, link: &LinkSettings) -> anyhow::Result<()> {
        ensure!(
            keys.arrive.is_none(),
            "`arrive` is for scenarios; a real wallbox reports its plug"
        );
        let spec = keys.check(Response::REAL_WALLBOX)?;
        let safe = link.safe_w.map_or(spec.power.0, u64::from);
        ensure!(safe <= spec.power.0, "`safe_w` is above the wallbox's {}", spec.power);
        let zone = link.timezone.as_deref().map(TimeZone::get).transpose();
        let zone = zone.ok().context("`timezone`: expected a zone such as Europe/Berlin")?;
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

    pub(super) fn links(&self) -> impl Iterator<Item = &Link> {
        self.battery.iter().map(|it| &it.1).chain(self.wallbox.iter().map(|it| &it.1))
    }
}
