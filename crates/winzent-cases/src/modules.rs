//! The ways in which the paper's notation writes an agent's modules.

use std::collections::BTreeMap;

use dezent_market::{NetPower, Order};
use dezent_winzent::{Constraints, Message};
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::file::from_value;
use crate::values::{Cents, Power, Seconds};
use crate::{CaseError, Result};

/// A power from a time on, or always. Like a meter and unlike the paper, it is positive if lacking.
pub(crate) type Step = (Option<Timestamp>, NetPower);

/// A list's items, or the one that stands in its place.
fn items(module: &Value) -> &[Value] {
    match module {
        Value::Null => &[],
        Value::Array(items) => items,
        one => std::slice::from_ref(one),
    }
}

/// `[[time, watts], …]`, one such pair, or watts alone.
pub(crate) fn steps(module: &Value) -> Result<Vec<Step>> {
    match module {
        Value::Null => Ok(Vec::new()),
        Value::Array(items) if items.is_empty() || items.iter().any(Value::is_array) => {
            items.iter().map(step).collect()
        }
        one => Ok(vec![step(one)?]),
    }
}

fn step(item: &Value) -> Result<Step> {
    let (time, watts) = match items(item) {
        [watts] => (None, watts),
        [time, watts] => (Some(from_value::<Seconds>(time)?.0), watts),
        _ => return Err(CaseError::new(format!("{item} is not [time, watts]"))),
    };
    let most = Order::MAX_WATTS.0 as f64;
    let whole = watts.as_f64().filter(|watts| watts.fract() == 0.0 && watts.abs() <= most);
    let whole =
        whole.ok_or_else(|| CaseError::new(format!("{watts} is not whole watts within ±2 GW")))?;
    Ok((time, NetPower(-whole as i64)))
}

/// Each message with the name that it was referred to by.
pub(crate) fn messages<'a>(
    module: &'a Value,
    named: &'a BTreeMap<String, Value>,
) -> Result<Vec<(Option<&'a str>, &'a Value)>> {
    let resolve = |item: &'a Value| match item.as_str() {
        None => Ok((None, item)),
        Some(name) => named.get(name).map(|message| (Some(name), message)).ok_or_else(|| {
            CaseError::new(format!("there is no message {name:?}; define it under `messages`"))
        }),
    };
    items(module).iter().map(resolve).collect()
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields, expecting = "an object of constraints")]
struct Limits {
    max_cost: Option<Cents>,
    cost: Option<Cents>,
    max_power: Option<Power>,
    #[serde(rename = "Pmax")]
    max_transit: Option<Power>,
    #[serde(rename = "TTL", alias = "ttl")]
    ttl: Option<u16>,
}

/// `base` with the module's constraints on top.
pub(crate) fn constraints(module: &Value, mut base: Constraints) -> Result<Constraints> {
    for item in items(module) {
        let limits: Limits = from_value(item)?;
        base = Constraints {
            max_cost: limits.max_cost.map(|cost| cost.0).or(base.max_cost),
            asking_price: limits.cost.map_or(base.asking_price, |cost| cost.0),
            max_power: limits.max_power.map_or(base.max_power, |power| power.0),
            max_transit: limits.max_transit.map(|power| power.0).or(base.max_transit),
            ttl: limits.ttl.map_or(Ok(base.ttl), ttl)?,
            ..base
        };
    }
    Ok(base)
}

pub(crate) fn ttl(ttl: u16) -> Result<u16> {
    let refusal = || CaseError::new(format!("a TTL is 1 to {}, not {ttl}", Message::MAX_TTL));
    Some(ttl).filter(|ttl| (1..=Message::MAX_TTL).contains(ttl)).ok_or_else(refusal)
}
