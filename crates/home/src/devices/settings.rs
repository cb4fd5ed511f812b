//! A member's devices as their owner describes them.

use std::num::NonZeroU16;
use std::path::PathBuf;

use anyhow::{Context, ensure};
use dezent_agent::{BatteryKeys, BatterySpec, Device, Response, WallboxKeys, WallboxSpec};
use dezent_market::{NetPower, Watts};
use dezent_ocpp::{ProfileKind, Purpose, RateUnit};
use jiff::tz::TimeZone;
use serde::Deserialize;
use toml::Value;

use super::home_assistant::EntityId;
use super::mqtt::AMPS;
use super::way::{Hardware, SetPoint, Way};
use crate::Endpoint;
use crate::feeds::{JsonPath, PlugStates};

/// How to reach one device. `docs/reference/devices.md` describes the keys.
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
    pub repeat: Option<bool>,
    pub charge_topic: Option<String>,
    pub discharge_topic: Option<String>,
    pub switch_topic: Option<String>,
    pub switch_on: Option<Word>,
    pub switch_off: Option<Word>,
    pub plugged_states: Option<Words>,
    pub unplugged_states: Option<Words>,
    pub certificate_file: Option<PathBuf>,
    pub key_file: Option<PathBuf>,
    pub connector: Option<u32>,
    pub rate_unit: Option<RateUnit>,
    pub profile_kind: Option<ProfileKind>,
    pub profile_purpose: Option<Purpose>,
    pub stack_level: Option<u32>,
    pub expiry: Option<String>,
    pub remote_start: Option<Word>,
    pub id_tags: Option<Words>,
    pub measurands: Option<Words>,
    pub set_meter_interval: Option<bool>,
    pub token_file: Option<PathBuf>,
    pub watchdog: Option<Word>,
    pub set_entity: Option<EntityId>,
    pub set_unit: Option<String>,
    pub charge_entity: Option<EntityId>,
    pub discharge_entity: Option<EntityId>,
    pub dc_volts: Option<NonZeroU16>,
    pub mode_entity: Option<EntityId>,
    pub mode_charge: Option<Word>,
    pub mode_discharge: Option<Word>,
    pub mode_idle: Option<Word>,
    pub mode_safe: Option<Word>,
    pub switch_entity: Option<EntityId>,
    pub soc_entity: Option<EntityId>,
    pub plugged_entity: Option<EntityId>,
    pub power_entity: Option<EntityId>,
    pub invert_power: Option<bool>,
}

/// A device's own word, which TOML may have taken for a number or a boolean.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Value")]
pub struct Word(pub(super) String);

impl TryFrom<Value> for Word {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::String(text) => Ok(Self(text)),
            Value::Array(_) | Value::Table(_) => Err("expected one word or number"),
            other => Ok(Self(other.to_string())),
        }
    }
}

/// A list, or one text with commas.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Value")]
pub struct Words(pub(super) Vec<String>);

impl TryFrom<Value> for Words {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let word = |value| Word::try_from(value).map(|word| word.0);
        Ok(Self(match value {
            Value::Array(all) => all.into_iter().map(word).collect::<Result<_, _>>()?,
            one => word(one)?.split(',').map(|it| it.trim().to_owned()).collect(),
        }))
    }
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
            Device::Battery => {
                "soc_topic soc_path fallback charge_topic discharge_topic soc_entity charge_entity \
                 discharge_entity dc_volts mode_entity mode_charge mode_discharge mode_idle mode_safe"
            }
            Device::Wallbox => {
                "plugged_topic plugged_path plugged_states unplugged_states need_topic safe_w \
                 timezone switch_topic switch_on switch_off certificate_file key_file connector \
                 rate_unit profile_kind profile_purpose stack_level expiry remote_start id_tags \
                 measurands set_meter_interval switch_entity plugged_entity"
            }
        };
        let both = "url password_file set_topic set_payload power_topic power_path invert repeat \
                    token_file watchdog set_entity set_unit power_entity invert_power";
        both.split(' ').chain(own.split(' '))
    }

    /// A key of another way would be passed over, and its owner none the wiser.
    pub(super) fn check_keys_suit(&self, url: &Endpoint) -> anyhow::Result<()> {
        let topics = [&self.set_topic, &self.power_topic, &self.soc_topic, &self.plugged_topic];
        let more =
            [&self.need_topic, &self.charge_topic, &self.discharge_topic, &self.switch_topic];
        let has_topic = topics.into_iter().chain(more).any(Option::is_some);
        ensure!(url.is_mqtt() || !has_topic, "only a device at mqtt:// has topics");
        let controls = [&self.set_entity, &self.charge_entity, &self.discharge_entity];
        let words = [&self.mode_entity, &self.switch_entity];
        let sensors = [&self.soc_entity, &self.plugged_entity, &self.power_entity];
        let has_entity = controls.into_iter().chain(words).chain(sensors).any(Option::is_some);
        let takes_entities = url.scheme().starts_with("home-assistant");
        ensure!(takes_entities || !has_entity, "only a device at home-assistant:// has entities");
        ensure!(
            url.scheme().starts_with("ocpp") || !self.has_ocpp_key(),
            "only a wallbox at ocpp:// has keys for profiles, cards and certificates"
        );
        Ok(())
    }

    fn has_ocpp_key(&self) -> bool {
        self.certificate_file.is_some()
            || self.key_file.is_some()
            || self.connector.is_some()
            || self.rate_unit.is_some()
            || self.profile_kind.is_some()
            || self.profile_purpose.is_some()
            || self.stack_level.is_some()
            || self.expiry.is_some()
            || self.remote_start.is_some()
            || self.id_tags.is_some()
            || self.measurands.is_some()
            || self.set_meter_interval.is_some()
    }

    pub(super) fn zone(&self) -> anyhow::Result<Option<TimeZone>> {
        let zone = self.timezone.as_deref().map(TimeZone::get).transpose();
        zone.ok().context("`timezone`: expected a zone such as Europe/Berlin")
    }

    pub(super) fn plug_states(&self) -> anyhow::Result<PlugStates> {
        let [plugged, unplugged] = [&self.plugged_states, &self.unplugged_states]
            .map(|words| words.as_ref().map(|it| it.0.clone()).unwrap_or_default());
        PlugStates::new(plugged, unplugged)
            .context("`plugged_states` and `unplugged_states` have a state in common")
    }

    /// Only a script on MQTT takes watts.
    fn sets_amps(&self) -> bool {
        self.url.as_ref().is_some_and(|url| !url.is_mqtt())
            || self.set_payload.as_ref().is_some_and(|it| it.contains(AMPS))
    }
}

/// One member's devices, checked. The default has none.
#[derive(Debug, Clone, Default)]
pub struct DeviceSettings {
    battery: Option<(BatterySpec, Way)>,
    wallbox: Option<(WallboxSpec, Way)>,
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
        let safe = SetPoint::new(NetPower(0), None);
        let rated = [spec.charge_power, spec.discharge_power];
        let hardware = Hardware { device: Device::Battery, wiring: None, rated, safe };
        self.battery = Some((spec, Way::check(link, hardware)?));
        self.serves_home_alone = link.fallback == Some(Fallback::SelfConsumption);
        Ok(())
    }

    pub fn set_wallbox(&mut self, keys: &WallboxKeys, link: &LinkSettings) -> anyhow::Result<()> {
        ensure!(
            keys.arrive.is_none(),
            "`arrive` is for scenarios; a real wallbox reports its plug"
        );
        let keys = if link.sets_amps() { keys.in_amps() } else { *keys };
        let spec = keys.check(Response::REAL_WALLBOX)?;
        let safe = link.safe_w.map_or(spec.power, |watts| Watts(watts.into()));
        let most = spec.power.max(keys.kw.unwrap_or_default());
        ensure!(safe <= most, "`safe_w` is above the wallbox's {most}");
        let safe = NetPower(safe.min(spec.power).0.cast_signed());
        let stepped = spec.response.at_most(safe);
        let least = spec.response.min_power;
        ensure!(
            spec.wiring.is_none() || stepped.0 > 0 || safe.0 == 0,
            "`safe_w` is below the wallbox's least power of {least}; give that, or 0 to pause"
        );
        let safe = SetPoint::new(if spec.wiring.is_some() { stepped } else { safe }, spec.wiring);
        let rated = [spec.power, Watts(0)];
        let hardware = Hardware { device: Device::Wallbox, wiring: spec.wiring, rated, safe };
        self.wallbox = Some((spec, Way::check(link, hardware)?));
        self.zone = link.zone()?;
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.battery.is_none() && self.wallbox.is_none()
    }

    pub(super) fn specs(&self) -> (Option<BatterySpec>, Option<WallboxSpec>) {
        (self.battery.as_ref().map(|it| it.0), self.wallbox.as_ref().map(|it| it.0))
    }

    pub(super) fn ways(&self) -> impl Iterator<Item = (Device, &Way)> {
        let battery = self.battery.iter().map(|it| (Device::Battery, &it.1));
        battery.chain(self.wallbox.iter().map(|it| (Device::Wallbox, &it.1)))
    }
}
