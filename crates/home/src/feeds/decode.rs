//! From one payload to samples, by the templates.

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use serde_json::Value;

use super::path::Found;
use super::quantity::{is_no_value, names_unit, watts_of_json, watts_of_text};
use super::sample::{Counters, Fault, Sample};
use super::template::JsonRule;
use super::{JsonPath, Template, Unit};

const PLACES_SHOWN: usize = 12;

pub(crate) type Decoded = Result<Sample, Fault>;

#[derive(Debug)]
pub(crate) struct Decoder {
    templates: Vec<Template>,
    /// The user's own paths, in place of the templates' rules.
    own: Option<JsonRule>,
    /// The user's own unit, in place of the payload's.
    unit: Option<Unit>,
}

impl Decoder {
    pub(crate) fn new(
        mut templates: Vec<Template>,
        add: Vec<JsonPath>,
        unit: Option<Unit>,
    ) -> Self {
        let own = (!add.is_empty()).then(|| JsonRule { add, ..JsonRule::default() });
        // The user's paths also hold in a payload that no template knows.
        templates.push(Template::default());
        Self { templates, own, unit }
    }

    /// At least one result, oldest first. `topic_unit` is what a neighbouring topic named.
    pub(crate) fn decode(&self, text: &str, topic_unit: Option<Unit>) -> Vec<Decoded> {
        if !text.starts_with(['{', '[']) {
            let watts = watts_of_text(text, self.unit.or(topic_unit).unwrap_or_default());
            return vec![watts.map(|watts| Sample::new(watts, ""))];
        }
        let document = match serde_json::from_str(text) {
            Ok(document) => document,
            Err(error) => return vec![Err(Fault::Unreadable(format!("broken JSON: {error}")))],
        };
        let root = Found::root(&document);
        let mut by_template = self.templates.iter().map(|template| self.apply(template, &root));
        let found = by_template.find(|samples| !samples.is_empty());
        found.unwrap_or_else(|| vec![Err(Fault::NotFound(describe(&root)))])
    }

    /// Nothing, if the template does not fit.
    fn apply(&self, template: &Template, root: &Found) -> Vec<Decoded> {
        let states = match &template.identity {
            Some(identity) if root.value.is_array() => match history(identity, root) {
                Ok(states) => states,
                Err(fault) => return vec![Err(fault)],
            },
            _ => vec![root.clone()],
        };
        // A history may name the unit only once.
        let named = states.iter().find_map(|state| template.unit.as_ref()?.first(state));
        states.iter().filter_map(|state| self.sample(template, state, named.as_ref())).collect()
    }

    fn sample(&self, template: &Template, state: &Found, named: Option<&Found>) -> Option<Decoded> {
        let envelope = template.envelopes.iter().find_map(|envelope| envelope.first(state));
        let body = envelope.as_ref().unwrap_or(state);
        if template.needs.as_ref().is_some_and(|needed| needed.first(body).is_none()) {
            return None;
        }
        let unit = match (self.unit, &template.unit) {
            (Some(unit), _) => Ok(unit),
            (None, None) => Ok(Unit::Watt),
            (None, Some(path)) => unit_named(path.first(body).as_ref().or(named)),
        };
        let found = match &self.own {
            Some(own) => by_rule(own, state, &unit).or_else(|| by_rule(own, body, &unit)),
            None => template.json.iter().find_map(|rule| by_rule(rule, body, &unit)),
        };
        Some(found?.map(|sample| {
            // Another meter's counters say nothing about this one's power.
            let is_own = |path: &JsonPath, counter: &Found| {
                let object = counter.place.rfind('.').map_or("", |dot| &counter.place[..=dot]);
                !path.has_wildcard() || sample.field.starts_with(object)
            };
            let paths = [&template.import_counter, &template.export_counter];
            let counters = sample.counters.or_else(|| counters(paths, body, is_own));
            let sign_of_life = template.sign_of_life.as_ref().and_then(|path| path.first(body));
            let is_unit_open = template.may_be_kilowatts && self.unit.is_none();
            Sample {
                time: template.time.as_ref().and_then(|path| time(path.first(body)?.value)),
                sign_of_life: sign_of_life.map(|found| found.value.clone()),
                may_be_kilowatts: sample.may_be_kilowatts && is_unit_open,
                counters,
                ..sample
            }
        }))
    }
}

/// The states in a list, or in a list of lists.
fn history<'a>(identity: &JsonPath, root: &Found<'a>) -> Result<Vec<Found<'a>>, Fault> {
    let inner = |item: Found<'a>| if item.value.is_array() { item.children() } else { vec![item] };
    let states = root.children().into_iter().flat_map(inner);
    let states: Vec<_> = states.map(|state| Found::root(state.value)).collect();
    let mut names: Vec<_> =
        states.iter().filter_map(|state| Some(identity.first(state)?.value)).collect();
    names.dedup();
    match names.len() {
        0 | 1 => Ok(states),
        _ => Err(Fault::Void(format!("the list has more than one {identity}; ask for just one"))),
    }
}

fn unit_named(found: Option<&Found>) -> Result<Unit, Fault> {
    match found.and_then(|found| found.value.as_str()) {
        Some(name) => name.parse().map_err(|cause| Fault::Void(format!("{cause}; pick a power"))),
        None => Err(Fault::Void("the payload names no unit; give it with --unit".to_owned())),
    }
}

fn by_rule(rule: &JsonRule, body: &Found, unit: &Result<Unit, Fault>) -> Option<Decoded> {
    let objects = rule.at.as_ref().map_or_else(|| vec![body.clone()], |at| at.all(body));
    let fitting: Vec<_> = objects.iter().filter_map(|at| Some((at, terms(rule, at)?))).collect();
    let (object, terms) = fitting.first()?;
    if let Some((_, other)) = fitting.get(1) {
        let (first, second) = (&terms[0].1.place, &other[0].1.place);
        let cause = format!("both {first} and {second} are a power; choose one with --path");
        return Some(Err(Fault::Void(cause)));
    }
    if rule.are_separate {
        let paths: Vec<_> = rule.add.iter().map(|path| format!("--path {path}")).collect();
        return Some(Err(Fault::Void(format!(
            "the channels are separate meters; say which of them count, with one or more of {}",
            paths.join(" ")
        ))));
    }
    let flags = rule.valid.iter().flat_map(|path| path.all(object));
    if let Some(flag) = flags.into_iter().find(|flag| *flag.value == false) {
        return Some(Err(Fault::Void(format!("the meter says that {} is false", flag.place))));
    }
    let counters = counters([&rule.import_counter, &rule.export_counter], object, |_, _| true);
    let may_be_kilowatts = !terms.iter().any(|(_, term)| names_unit(term.value));
    Some(sum(terms, unit).map(|sample| Sample { counters, may_be_kilowatts, ..sample }))
}

/// The values of a rule, each with whether it is subtracted. None unless all are there.
fn terms<'a>(rule: &JsonRule, object: &Found<'a>) -> Option<Vec<(bool, Found<'a>)>> {
    let added = rule.add.iter().map(|path| (false, path));
    let mut terms = Vec::new();
    for (is_subtracted, path) in added.chain(rule.subtract.iter().map(|path| (true, path))) {
        let found = Some(path.all(object)).filter(|found| !found.is_empty())?;
        terms.extend(found.into_iter().map(|found| (is_subtracted, found)));
    }
    Some(terms)
}

fn sum(terms: &[(bool, Found)], unit: &Result<Unit, Fault>) -> Decoded {
    let mut sample = Sample::new(0.0, "");
    for (is_subtracted, Found { place, value }) in terms {
        // A sensor that is unavailable may have lost its unit too.
        let unit = if value.as_str().is_some_and(is_no_value) { Unit::Watt } else { unit.clone()? };
        let watts = watts_of_json(value, unit)?;
        sample.watts += if *is_subtracted { -watts } else { watts };
        if !sample.field.is_empty() {
            sample.field += if *is_subtracted { " - " } else { " + " };
        }
        sample.field += place;
    }
    Ok(sample)
}

fn counters(
    [import, export]: [&Option<JsonPath>; 2],
    at: &Found,
    counts: impl Fn(&JsonPath, &Found) -> bool,
) -> Option<Counters> {
    let total = |path: &JsonPath| -> Option<f64> {
        let mut found = path.all(at).into_iter().filter(|found| counts(path, found)).peekable();
        found.peek()?;
        found.map(|found| watts_of_json(found.value, Unit::Watt).ok()).sum()
    };
    Some(Counters { import: total(import.as_ref()?)?, export: export.as_ref().and_then(total) })
}

fn time(value: &Value) -> Option<Timestamp> {
    let Some(text) = value.as_str() else { return Timestamp::from_second(value.as_i64()?).ok() };
    text.parse().ok().or_else(|| Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok())
}

/// The places of a payload's numbers, so that the user can pick one.
fn describe(root: &Found) -> String {
    let (mut places, mut waiting) = (Vec::new(), vec![root.clone()]);
    while let Some(found) = waiting.pop().filter(|_| places.len() < PLACES_SHOWN) {
        waiting.extend(found.children().into_iter().rev());
        if found.value.is_number() {
            places.push(found.place);
        }
    }
    match places.is_empty() {
        true => "the payload".to_owned(),
        false => format!("the payload, which has numbers at {}", places.join(", ")),
    }
}
