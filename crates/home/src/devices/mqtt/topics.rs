//! One device's broker, the topics on which it is reached, and what their messages mean.

use anyhow::{Context, bail, ensure};
use dezent_agent::{Device, Share};
use dezent_market::NetPower;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use rumqttc::MqttOptions;

use crate::devices::knobs::{Knob, Position};
use crate::devices::settings::Word;
use crate::devices::stays::Need;
use crate::devices::way::{Hardware, Report};
use crate::feeds::{DeviceFault, JsonPath, PlugStates, read_percent, read_power};
use crate::link::{self, Login};
use crate::{Endpoint, LinkSettings};

const WATTS: &str = "{watts}";
pub(in crate::devices) const AMPS: &str = "{amps}";

/// What a topic holds, and where in its JSON.
#[derive(Debug, Clone)]
pub(super) enum Kind {
    Charge(Option<JsonPath>),
    Power(Option<JsonPath>),
    Plugged(Option<JsonPath>, PlugStates),
    Need(TimeZone),
}

#[derive(Clone)]
pub(crate) struct Link {
    pub(super) hardware: Hardware,
    pub(super) broker: Endpoint,
    /// A connection has one last will, so there is one for each of `written`.
    pub(super) options: Vec<MqttOptions>,
    /// One topic may hold several values.
    pub(super) read: Vec<(String, Kind)>,
    pub(super) written: Vec<(Knob, String)>,
    pub(super) repeats: bool,
    /// With [`WATTS`] or [`AMPS`] in it.
    set_payload: String,
    switch_payloads: [String; 2],
    sign: i64,
}

impl Link {
    pub(in crate::devices) fn check(
        broker: &Endpoint,
        keys: &LinkSettings,
        hardware: Hardware,
    ) -> anyhow::Result<Self> {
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
        let is_there = |named: &Option<String>| named.is_some() || !broker.topic().is_empty();
        let mut read = vec![match hardware.device {
            Device::Battery => {
                (topic("soc", &keys.soc_topic)?, Kind::Charge(keys.soc_path.clone()))
            }
            Device::Wallbox => (
                topic("plugged", &keys.plugged_topic)?,
                Kind::Plugged(keys.plugged_path.clone(), keys.plug_states()?),
            ),
        }];
        if hardware.device == Device::Wallbox && is_there(&keys.need_topic) {
            let zone = keys.zone()?.unwrap_or_else(TimeZone::system);
            read.push((topic("need", &keys.need_topic)?, Kind::Need(zone)));
        }
        if is_there(&keys.power_topic) {
            read.push((topic("power", &keys.power_topic)?, Kind::Power(keys.power_path.clone())));
        }

        let set_payload = keys.set_payload.clone().unwrap_or_else(|| WATTS.to_owned());
        let knob = match (set_payload.contains(WATTS), set_payload.contains(AMPS)) {
            (true, false) => Knob::Power,
            (false, true) if hardware.wiring.is_some() => Knob::Current,
            _ => bail!("`set_payload` needs {WATTS} where the power goes, or for a wallbox {AMPS}"),
        };
        let mut written = match (&keys.charge_topic, &keys.discharge_topic, &keys.set_topic) {
            (None, None, named) => vec![(knob, topic("set", named)?)],
            (charge @ Some(_), discharge @ Some(_), None) => vec![
                (Knob::ChargeLimit, topic("charge", charge)?),
                (Knob::DischargeLimit, topic("discharge", discharge)?),
            ],
            _ => bail!("give either `set_topic`, or both `charge_topic` and `discharge_topic`"),
        };
        if keys.switch_topic.is_some() {
            written.push((Knob::Switch, topic("switch", &keys.switch_topic)?));
        }
        for (knob, own) in &written {
            let is_read = read.iter().any(|(topic, _)| topic == own);
            let is_shared = written.iter().any(|(other, topic)| topic == own && other != knob);
            let shown = dezent_base::excerpt(own);
            ensure!(!is_read && !is_shared, "{shown} is set and has another use; give it its own");
        }
        let login = Login::of(broker, keys.password_file.as_deref())?;
        let word = |named: &Option<Word>, usual: &str| {
            named.as_ref().map_or(usual, |word| &word.0).to_owned()
        };
        Ok(Self {
            hardware,
            broker: broker.clone(),
            options: written.iter().map(|_| link::mqtt_options(broker, &login)).collect(),
            // One topic in watts is read by a script, which may wait for it as a sign of life.
            repeats: keys.repeat.unwrap_or(written.len() == 1 && hardware.wiring.is_none()),
            read,
            written,
            set_payload,
            switch_payloads: [word(&keys.switch_off, "false"), word(&keys.switch_on, "true")],
            sign: if keys.invert { -1 } else { 1 },
        })
    }

    pub(super) fn knobs(&self) -> Vec<Knob> {
        self.written.iter().map(|(knob, _)| *knob).collect()
    }

    /// The topic and the payload.
    pub(super) fn message(&self, (knob, position): (Knob, Position)) -> Option<(&str, String)> {
        let (_, topic) = self.written.iter().find(|(it, _)| *it == knob)?;
        let sign = if knob == Knob::Power { self.sign } else { 1 };
        let payload = match position {
            Position::Watts(watts) => self.set_payload.replace(WATTS, &(sign * watts).to_string()),
            Position::Amps(current) => self.set_payload.replace(AMPS, &current.to_string()),
            _ => self.switch_payloads[usize::from(position == Position::On)].clone(),
        };
        Some((topic, payload))
    }

    /// An error says why the message was of no use.
    ///
    /// A wallbox is ready only once it has said something new: its plug's state may be a retained
    /// one, and nothing is traded on that.
    pub(super) fn reports(
        &self,
        kind: &Kind,
        payload: &[u8],
        is_retained: bool,
    ) -> Result<Vec<Report>, String> {
        let at = |key: &'static str| {
            move |fault: DeviceFault| match fault {
                DeviceFault::NeedsPath | DeviceFault::NotFound => format!("{fault}; see `{key}`"),
                _ => fault.to_string(),
            }
        };
        Ok(match kind {
            Kind::Plugged(path, states) => {
                let is_plugged = states.read(payload, path.as_ref()).map_err(at("plugged_path"))?;
                let state = match is_plugged {
                    Some(_) => Report::Ready,
                    None => Report::Lost("it does not know whether a car is there".into()),
                };
                let state = Some(state).filter(|_| !is_retained);
                is_plugged.map(Report::Plugged).into_iter().chain(state).collect()
            }
            _ if is_retained => {
                return Err(
                    "the value is a retained one of unknown age; waiting for a new one".into()
                );
            }
            Kind::Charge(path) => {
                let percent = read_percent(payload, path.as_ref()).map_err(at("soc_path"))?;
                vec![Report::Charge(percent.and_then(Share::from_percent))]
            }
            Kind::Power(path) => match read_power(payload, path.as_ref())
                .map_err(at("power_path"))?
            {
                Some(power) => vec![Report::Ready, Report::Power(NetPower(self.sign * power.0))],
                None => Vec::new(),
            },
            Kind::Need(zone) => vec![Report::Need(Need::read(payload, zone, Timestamp::now())?)],
        })
    }
}
