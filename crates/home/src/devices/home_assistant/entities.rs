//! A device's entities as its owner names them, and what its sensors say. No I/O.

use anyhow::{Context, bail, ensure};
use dezent_agent::{Device, Share};
use dezent_market::NetPower;

use super::entity::{EntityId, Kind, State};
use crate::LinkSettings;
use crate::devices::knobs::{Knob, Position};
use crate::devices::settings::Word;
use crate::devices::way::{Hardware, Report};
use crate::feeds::{PlugStates, read_percent, read_power};

#[derive(Debug, Clone)]
pub(super) struct Entities {
    pub(super) hardware: Hardware,
    /// Never empty.
    pub(super) controls: Vec<(Knob, EntityId)>,
    /// A battery's charge, or a wallbox's plug.
    pub(super) sensor: EntityId,
    pub(super) power: Option<EntityId>,
    /// What a switch or a mode is set to.
    pub(super) words: Vec<(Position, String)>,
    /// The mode in which a battery runs itself.
    pub(super) safe_mode: Option<String>,
    pub(super) unit: Option<String>,
    pub(super) dc_volts: Option<u16>,
    pub(super) invert: bool,
    invert_power: bool,
    plug_states: PlugStates,
}

impl Entities {
    pub(super) fn check(keys: &LinkSettings, hardware: Hardware) -> anyhow::Result<Self> {
        const NUMBER: (&[Kind], &str) = (&[Kind::Number], "a number or an input_number");
        const SELECT: (&[Kind], &str) = (&[Kind::Select], "a select or an input_select");
        const SWITCH: (&[Kind], &str) =
            (&[Kind::Switch, Kind::Select], "a switch, an input_boolean or a select");
        let mut controls: Vec<(Knob, EntityId)> = Vec::new();
        for (knob, key, entity, (kinds, wanted)) in [
            (Knob::Power, "set_entity", &keys.set_entity, NUMBER),
            (Knob::ChargeLimit, "charge_entity", &keys.charge_entity, NUMBER),
            (Knob::DischargeLimit, "discharge_entity", &keys.discharge_entity, NUMBER),
            (Knob::Mode, "mode_entity", &keys.mode_entity, SELECT),
            (Knob::Switch, "switch_entity", &keys.switch_entity, SWITCH),
        ] {
            let Some(entity) = entity else { continue };
            let fits = entity.kind().is_some_and(|kind| kinds.contains(&kind));
            ensure!(fits, "`{key}`: {entity} cannot be set so; name {wanted}");
            ensure!(controls.iter().all(|it| it.1 != *entity), "{entity} is named twice");
            controls.push((knob, entity.clone()));
        }
        let named = [&keys.set_entity, &keys.charge_entity, &keys.discharge_entity];
        let sensor = match (hardware.device, named.map(Option::is_some)) {
            (Device::Battery, [true, false, false] | [false, true, true]) => {
                keys.soc_entity.clone().context("`soc_entity` is missing; name the charge's sensor")
            }
            (Device::Battery, _) => {
                bail!("give either `set_entity`, or both `charge_entity` and `discharge_entity`")
            }
            (Device::Wallbox, [true, ..]) => keys
                .plugged_entity
                .clone()
                .context("`plugged_entity` is missing; name the sensor that shows a car"),
            (Device::Wallbox, _) => bail!("`set_entity` is missing; name the current's number"),
        }?;
        Ok(Self {
            hardware,
            controls,
            sensor,
            power: keys.power_entity.clone(),
            words: words(keys)?,
            safe_mode: keys.mode_safe.as_ref().map(|it| it.0.clone()),
            unit: keys.set_unit.clone(),
            dc_volts: keys.dc_volts.map(Into::into),
            invert: keys.invert,
            invert_power: keys.invert_power.unwrap_or(keys.invert),
            plug_states: keys.plug_states()?,
        })
    }

    /// What the state of [`Self::sensor`] means.
    pub(super) fn read_sensor(&self, state: &State) -> Result<Report, String> {
        let text = state.state.as_bytes();
        let report = match self.hardware.device {
            Device::Battery if state.unit().is_some_and(|unit| unit != "%") => {
                return Err(format!("{} is not in %", self.sensor));
            }
            Device::Battery => read_percent(text, None)
                .map(|it| it.map(|percent| Report::Charge(Share::from_percent(percent)))),
            Device::Wallbox => self.plug_states.read(text, None).map(|it| it.map(Report::Plugged)),
        };
        meaning(&self.sensor, state, report)
    }

    pub(super) fn read_power(&self, entity: &EntityId, state: &State) -> Result<Report, String> {
        let sign = if self.invert_power { -1 } else { 1 };
        let text = match (state.number(), state.unit(), self.watts_per_amp()) {
            (Some(amps), Some("A"), Some(watts)) => (amps * watts).to_string(),
            (Some(number), Some(unit), _) => format!("{number} {unit}"),
            _ => state.state.clone(),
        };
        let power = read_power(text.as_bytes(), None);
        meaning(entity, state, power.map(|it| it.map(|it| Report::Power(NetPower(sign * it.0)))))
    }

    pub(super) fn watts_per_amp(&self) -> Option<f64> {
        let wired = self.hardware.wiring.map(|it| it.watts_per_amp() as f64);
        wired.or(self.dc_volts.map(f64::from))
    }
}

fn meaning(
    entity: &EntityId,
    state: &State,
    read: Result<Option<Report>, impl std::fmt::Display>,
) -> Result<Report, String> {
    // A reading that keeps changing must not make a new complaint each time.
    let shown = match state.number() {
        Some(_) => "a number".to_owned(),
        None => format!("\"{}\"", dezent_base::excerpt(&state.state)),
    };
    let read = read.map_err(|fault| format!("{entity} shows {shown}: {fault}"))?;
    read.ok_or_else(|| format!("{entity} is {shown}"))
}

fn words(keys: &LinkSettings) -> anyhow::Result<Vec<(Position, String)>> {
    let is_switch = keys.switch_entity.as_ref().is_some_and(|it| it.kind() == Some(Kind::Switch));
    let mut words = Vec::new();
    for (position, key, word, entity, usual) in [
        (Position::On, "switch_on", &keys.switch_on, &keys.switch_entity, "on"),
        (Position::Off, "switch_off", &keys.switch_off, &keys.switch_entity, "off"),
        (Position::Charge, "mode_charge", &keys.mode_charge, &keys.mode_entity, ""),
        (Position::Discharge, "mode_discharge", &keys.mode_discharge, &keys.mode_entity, ""),
        (Position::Idle, "mode_idle", &keys.mode_idle, &keys.mode_entity, ""),
    ] {
        match (entity, word) {
            (None, Some(_)) => bail!("`{key}` is given without its entity"),
            (Some(_), Some(Word(word))) => {
                ensure!(!is_switch || word == "on" || word == "off", "`{key}`: expected on or off");
                words.push((position, word.clone()));
            }
            (Some(_), None) if is_switch => words.push((position, usual.to_owned())),
            // With no power to follow, a battery idles in either mode.
            (Some(entity), None) if position != Position::Idle => {
                bail!("`{key}` is missing; name that option of {entity}")
            }
            _ => {}
        }
    }
    ensure!(
        words.len() < 2 || words[0].1 != words[1].1,
        "two positions are both \"{}\"",
        words[0].1
    );
    ensure!(
        keys.mode_safe.is_none() || keys.mode_entity.is_some(),
        "`mode_safe` needs `mode_entity`"
    );
    Ok(words)
}
