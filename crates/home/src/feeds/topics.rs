//! Which MQTT topics hold the power, and their sum where every phase has its own.

use std::time::Instant;

use dezent_base::excerpt;

use super::sample::{Fault, Sample};
use super::template::TopicRule;
use super::{Template, Unit};

/// What a topic is to the meter.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Role {
    Power { rule: usize, part: usize },
    Unit,
}

#[derive(Debug)]
pub(crate) struct Topics {
    rules: Vec<TopicRule>,
    chosen: Option<Chosen>,
    /// The latest unit that a topic named, with that topic's device.
    unit: Option<(String, Unit)>,
    /// Set for good once two devices have spoken: either might be the wrong one.
    rivalry: Option<Fault>,
}

#[derive(Debug)]
struct Chosen {
    device: String,
    rule: usize,
    parts: Vec<Option<(Sample, Instant)>>,
}

impl Topics {
    /// With `takes_any`, a topic that no template knows may hold the power too.
    pub(crate) fn new(templates: &[Template], takes_any: bool) -> Self {
        let mut rules: Vec<_> = templates.iter().flat_map(|known| known.mqtt.clone()).collect();
        rules.extend(takes_any.then(|| TopicRule { add: vec!["*".to_owned()], unit: None }));
        Self { rules, chosen: None, unit: None, rivalry: None }
    }

    /// The topic's role, and the part of it that names the device.
    pub(crate) fn role<'a>(&self, topic: &'a str) -> Option<(Role, &'a str)> {
        self.rules.iter().enumerate().find_map(|(rule, TopicRule { add, unit })| {
            let power = add.iter().enumerate().find_map(|(part, ending)| {
                Some((Role::Power { rule, part }, device(topic, ending)?))
            });
            power.or_else(|| Some((Role::Unit, device(topic, unit.as_ref()?)?)))
        })
    }

    pub(crate) fn note_unit(&mut self, device: &str, text: &str) {
        if let Ok(unit) = text.trim_matches('"').parse() {
            self.unit = Some((device.to_owned(), unit));
        }
    }

    /// The unit that the rule's unit topic gave; an error while that is awaited.
    pub(crate) fn unit(&self, rule: usize, device: &str) -> Result<Option<Unit>, Fault> {
        match (&self.rules[rule].unit, &self.unit) {
            (None, _) => Ok(None),
            (Some(_), Some((owner, unit))) if owner == device => Ok(Some(*unit)),
            (Some(ending), _) => Err(Fault::Unreadable(format!(
                "{}{ending} has named no unit of power; give it with --unit",
                excerpt(device)
            ))),
        }
    }

    /// Whether this device's values by this rule are the ones in use.
    pub(crate) fn is_chosen(&self, rule: usize, device: &str) -> bool {
        self.chosen.as_ref().is_some_and(|chosen| chosen.rule == rule && chosen.device == device)
    }

    pub(crate) fn has_chosen(&self) -> bool {
        self.chosen.is_some()
    }

    pub(crate) fn forget(&mut self, part: usize) {
        if let Some(chosen) = &mut self.chosen {
            chosen.parts[part] = None;
        }
    }

    /// Takes one topic's value. Gives the sum and the time of its oldest part, or nothing if an
    /// earlier rule is in use.
    pub(crate) fn add(
        &mut self,
        (rule, part): (usize, usize),
        device: &str,
        value: (Sample, Instant),
    ) -> Option<Result<(Sample, Instant), Fault>> {
        let endings = &self.rules[rule].add;
        let fresh = || Chosen { device: device.to_owned(), rule, parts: vec![None; endings.len()] };
        let chosen = self.chosen.get_or_insert_with(fresh);
        if chosen.device != device {
            let (first, second) = (excerpt(&chosen.device), excerpt(device));
            let cause = format!("both {first} and {second} send a power; name one as the topic");
            self.rivalry.get_or_insert(Fault::Void(cause));
        }
        if let Some(fault) = &self.rivalry {
            return Some(Err(fault.clone()));
        }
        if rule < chosen.rule {
            *chosen = fresh();
        }
        if rule > chosen.rule {
            return None;
        }
        chosen.parts[part] = Some(value);
        if let Some(missing) = chosen.parts.iter().position(Option::is_none) {
            return Some(Err(Fault::Incomplete(format!(
                "waiting for {}{}; to read one channel alone, name its whole topic",
                excerpt(device),
                endings[missing]
            ))));
        }
        chosen.parts.iter().flatten().cloned().reduce(add_phase).map(Ok)
    }
}

fn add_phase(sum: (Sample, Instant), phase: (Sample, Instant)) -> (Sample, Instant) {
    let field = format!("{} + {}", sum.0.field, phase.0.field);
    (Sample::new(sum.0.watts + phase.0.watts, field), sum.1.min(phase.1))
}

/// What comes before the ending, if `topic` has one of those that `|` separates. In an ending
/// that starts with `name*`, that level begins with `name` and belongs to the device.
fn device<'a>(topic: &'a str, endings: &str) -> Option<&'a str> {
    endings.split('|').find_map(|ending| {
        let (begins, ending) = ending.split_once('*').unwrap_or(("", ending));
        let ending = ending.trim_start_matches('/');
        let device = topic.strip_suffix(ending)?;
        let is_whole_level = ending.is_empty() || device.is_empty() || device.ends_with('/');
        let last_level = device.trim_end_matches('/').rsplit('/').next()?;
        (is_whole_level && last_level.starts_with(begins)).then_some(device)
    })
}
