//! From a set-point to the values of entities, in the units and ranges that they state. No I/O.

use dezent_agent::{Device, Reach};
use dezent_base::excerpt;
use dezent_market::Watts;

use super::entities::Entities;
use super::entity::{EntityId, Kind, Setting, State};
use crate::devices::knobs::{Knob, Position};
use crate::devices::way::SetPoint;

/// A number that stands for a power.
#[derive(Debug, Clone, Copy)]
struct Scale {
    /// For each of its units. It is negative where a negative number means more.
    watts: f64,
    min: f64,
    max: f64,
    step: f64,
}

impl Scale {
    /// None for a zero that the entity does not take.
    fn setting(&self, watts: i64) -> Option<Setting> {
        let value = (watts as f64 / self.watts / self.step).round() * self.step;
        let value = ((value * 1e6).round() / 1e6).clamp(self.min, self.max) + 0.0;
        (watts != 0 || value == 0.0)
            .then_some(Setting::Number { value, tolerance: self.step / 2.5 })
    }

    /// The least and the most, in watts.
    fn range(&self) -> [f64; 2] {
        let [a, b] = [self.min, self.max].map(|it| (it * self.watts).round());
        [a.min(b), a.max(b)]
    }
}

#[derive(Debug, Clone)]
pub(super) struct Panel<'a> {
    entities: &'a Entities,
    scales: Vec<(Knob, Scale)>,
}

pub(super) type Settings<'a> = Vec<(&'a EntityId, Setting)>;

impl<'a> Panel<'a> {
    /// `states` are those of the controls, in their order.
    pub(super) fn new(entities: &'a Entities, states: &[&State]) -> Result<Self, String> {
        let mut panel = Self { entities, scales: Vec::new() };
        for ((knob, entity), state) in entities.controls.iter().zip(states) {
            let checked = match entity.kind() {
                Some(Kind::Number) => {
                    panel.scale(*knob, state).map(|scale| panel.scales.push((*knob, scale)))
                }
                Some(Kind::Select) => panel.check_options(state),
                _ => Ok(()),
            };
            checked.map_err(|cause| format!("{entity} {cause}"))?;
        }
        Ok(panel)
    }

    pub(super) fn reach(&self) -> Reach {
        let mut reach =
            Reach { charge: Watts(0), discharge: Watts(0), least: Watts(0), step: Watts(0) };
        let watts = |watts: f64| Watts(watts.clamp(0.0, 1e10) as u64);
        for (knob, scale) in &self.scales {
            let [least, most] = scale.range();
            match knob {
                Knob::ChargeLimit => reach.charge = watts(most),
                Knob::DischargeLimit => reach.discharge = watts(most),
                _ if self.has(Knob::Mode) => [reach.charge, reach.discharge] = [watts(most); 2],
                _ => [reach.charge, reach.discharge] = [most, -least].map(watts),
            }
            reach.least = reach.least.max(watts(least));
            reach.step = reach.step.max(watts((scale.step * scale.watts).abs() + 1e-6));
        }
        reach
    }

    /// In the order in which they are to be made.
    pub(super) fn settings(&self, set_point: SetPoint) -> Settings<'a> {
        let knobs: Vec<_> = self.entities.controls.iter().map(|(knob, _)| *knob).collect();
        set_point.positions(&knobs).into_iter().filter_map(|it| self.setting(it)).collect()
    }

    /// For the time when no agent runs. A battery that runs itself gets its whole power back.
    pub(super) fn safe_settings(&self) -> Settings<'a> {
        let hardware = &self.entities.hardware;
        let Some(mode) = self.entity(Knob::Mode).zip(self.entities.safe_mode.clone()) else {
            return self.settings(hardware.safe);
        };
        let [charge, discharge] = hardware.rated.map(|it| it.0.cast_signed());
        let numbers =
            [(Knob::Power, 0), (Knob::ChargeLimit, charge), (Knob::DischargeLimit, discharge)];
        let numbers = numbers.map(|(knob, watts)| self.setting((knob, Position::Watts(watts))));
        [(mode.0, Setting::Word(mode.1))].into_iter().chain(numbers.into_iter().flatten()).collect()
    }

    fn setting(&self, (knob, position): (Knob, Position)) -> Option<(&'a EntityId, Setting)> {
        let setting = match position {
            Position::Watts(watts) => {
                self.scales.iter().find(|it| it.0 == knob)?.1.setting(watts)?
            }
            _ => Setting::Word(self.entities.words.iter().find(|it| it.0 == position)?.1.clone()),
        };
        Some((self.entity(knob)?, setting))
    }

    fn entity(&self, knob: Knob) -> Option<&'a EntityId> {
        self.entities.controls.iter().find(|it| it.0 == knob).map(|(_, entity)| entity)
    }

    fn has(&self, knob: Knob) -> bool {
        self.entity(knob).is_some()
    }

    fn scale(&self, knob: Knob, state: &State) -> Result<Scale, String> {
        let Entities { hardware, unit, invert, words, .. } = self.entities;
        let rated = match knob {
            Knob::ChargeLimit => hardware.rated[0],
            Knob::DischargeLimit => hardware.rated[1],
            _ => hardware.rated[0].max(hardware.rated[1]),
        };
        let watts = match state.unit().or(unit.as_deref()) {
            Some("W") => 1.0,
            Some("kW") => 1e3,
            Some("%") => rated.0 as f64 / 100.0,
            Some("A") => self.entities.watts_per_amp().ok_or("is in A; give `dc_volts`")?,
            Some(other) => return Err(format!("is in {}, not in W, kW, A or %", excerpt(other))),
            None => return Err("states no unit; give `set_unit` as W, kW, A or %".into()),
        };
        let range = state.bound("min").zip(state.bound("max")).filter(|(min, max)| min < max);
        let (min, max) = range.ok_or("states no range from `min` to `max`")?;
        let step = state.bound("step").filter(|&it| it > 0.0).unwrap_or(1.0);
        let is_signed =
            knob == Knob::Power && hardware.device == Device::Battery && !self.has(Knob::Mode);
        let is_negative = if is_signed { *invert } else { max <= 0.0 };
        let scale = Scale { watts: if is_negative { -watts } else { watts }, min, max, step };

        let can_pause = words.iter().any(|it| matches!(it.0, Position::Off | Position::Idle));
        match scale.range() {
            [least, most] if is_signed && (least >= 0.0 || most <= 0.0) => Err("has only one \
                sign; give `mode_entity`, or `charge_entity` and `discharge_entity`"
                .into()),
            [least, _] if least > 0.0 && !can_pause => Err(match hardware.device {
                Device::Battery => "does not go down to 0; give `mode_entity` and `mode_idle`",
                Device::Wallbox => "does not go down to 0; give `switch_entity` to pause with",
            }
            .into()),
            [least, _] if least > rated.0 as f64 => {
                Err(format!("begins at {least} W, above the device's {rated}; see `kw`"))
            }
            _ => Ok(scale),
        }
    }

    fn check_options(&self, state: &State) -> Result<(), String> {
        let options = state.options();
        let named = self.entities.words.iter().map(|(_, word)| word);
        match named.chain(&self.entities.safe_mode).find(|it| !options.contains(&it.as_str())) {
            Some(word) => {
                let options: Vec<_> = options.into_iter().take(20).map(excerpt).collect();
                Err(format!("has no option \"{}\", only {}", excerpt(word), options.join(", ")))
            }
            None => Ok(()),
        }
    }
}
