//! The final states: what a case demands must be a subset of what the agents came to.

use std::collections::BTreeMap;

use dezent_market::{NetPower, Side};
use dezent_winzent::{Deal, Mesh, Outlook};
use serde_json::Value;

use crate::case::Agent;
use crate::expected::Pattern;
use crate::{Arrival, Case, JsonDeal, JsonMessage, modules};

/// The search for one meaning of all labels gives up after this many tries.
const MOST_TRIES: u32 = 1_000_000;
const MAX_LABELLED: usize = 1_000;

/// `deals` has each agent's firm ones.
pub(crate) fn failures(
    case: &Case,
    mesh: &Mesh,
    trace: &[Arrival],
    deals: &[Vec<Deal>],
) -> Vec<String> {
    let mut heard = BTreeMap::<_, Vec<_>>::new();
    for arrival in trace.iter().filter(|arrival| arrival.is_new) {
        heard.entry(&arrival.to).or_default().push(&arrival.message);
    }
    let (mut failures, mut labelled) = (Vec::new(), Vec::new());
    for (place, (agent, deals)) in case.agents.iter().zip(deals).enumerate() {
        let (expected, heard) = (&agent.expected, heard.remove(&agent.name).unwrap_or_default());
        let mut fail = |cause: String| failures.push(format!("\"{}\" {cause}", agent.name));
        let given = agent.messages.iter().filter(|it| !agent.is_sender_of(it)).count();
        if expected.hears_nothing && heard.len() > given {
            fail(format!("should have received nothing, but got {} messages", heard.len()));
        }
        let heard = heard.into_iter().filter(|_| !expected.messages.is_empty());
        let heard: Vec<_> =
            heard.filter_map(|it| serde_json::to_value(JsonMessage::from(it)).ok()).collect();
        for pattern in &expected.messages {
            let found: Vec<_> =
                heard.iter().filter(|it| is_within(&pattern.fields, it)).cloned().collect();
            let (written, got) = (&pattern.written, found.len());
            match pattern.count {
                None if got == 0 => fail(format!("did not receive {written}")),
                Some(count) if count != got => fail(format!("received {got} like {written}")),
                _ if got > 0 && !pattern.labels.is_empty() => labelled.push((pattern, found)),
                _ => {}
            }
        }
        check_power(case, agent, mesh.node(place).outlook(), deals, &mut fail);
    }
    if labelled.len() > MAX_LABELLED {
        failures.push(format!("more than {MAX_LABELLED} messages have labels, which is the limit"));
    } else if !bind(&labelled, &BTreeMap::new(), &mut { MOST_TRIES }) {
        failures
            .push("messages with the same label in `ID` or `replyTo` have different ids".into());
    }
    failures
}

fn check_power(
    case: &Case,
    agent: &Agent,
    outlook: &Outlook,
    deals: &[Deal],
    fail: &mut impl FnMut(String),
) {
    let expected = &agent.expected;
    let traded = |time| -> NetPower {
        let running = deals.iter().filter(|deal| deal.terms.window.contains(time));
        let power = |deal: &Deal| match deal.side() {
            Some(Side::Buy) => NetPower::of(Side::Sell, deal.terms.delivered()),
            _ => NetPower::of(Side::Buy, deal.terms.watts),
        };
        running.map(power).sum()
    };
    for (what, steps, with_deals) in
        [("forecast", &expected.forecast, false), ("balance", &expected.balance, true)]
    {
        for &(time, due) in steps {
            let time = time.unwrap_or(case.first_delivery);
            let found = outlook.at(time) + if with_deals { traded(time) } else { NetPower(0) };
            if found != due {
                fail(format!(
                    "has a {what} of {} W at {}, not {} W",
                    -found.0,
                    time.as_second(),
                    -due.0
                ));
            }
        }
    }
    if modules::constraints(&expected.constraints, agent.constraints) != Ok(agent.constraints) {
        fail(format!("does not have the constraints {}", expected.constraints));
    }
    let Some(due) = &expected.deals else { return };
    let made: Vec<_> =
        deals.iter().filter_map(|it| serde_json::to_value(JsonDeal::from(it)).ok()).collect();
    if let Some(missing) = first_unmatched(due, &made) {
        fail(format!("has no deal {missing}"));
    } else if made.len() != due.len() {
        fail(format!("has {} deals, not {}", made.len(), due.len()));
    }
}

fn is_within(due: &Value, found: &Value) -> bool {
    match (due, found) {
        (Value::Object(due), Value::Object(found)) => due.iter().all(|(key, due)| {
            let found = found.get(key).unwrap_or(&Value::Null);
            // A path is ordered, and the other lists are sets.
            if key == "path" { due == found } else { is_within(due, found) }
        }),
        (Value::Array(due), Value::Array(found)) => {
            due.len() == found.len() && first_unmatched(due, found).is_none()
        }
        (Value::Number(due), Value::Number(found)) => due.as_f64() == found.as_f64(),
        _ => due == found,
    }
}

/// The first of `due` that is left over when each takes an item of `found` for itself.
fn first_unmatched<'a>(due: &'a [Value], found: &[Value]) -> Option<&'a Value> {
    let mut takers = vec![None; found.len()];
    due.iter().find(|one| !take(one, found, &mut takers, &mut vec![false; found.len()]))
}

/// Gives `due` a free item, or one whose taker can move on to another.
fn take<'a>(
    due: &'a Value,
    found: &[Value],
    takers: &mut [Option<&'a Value>],
    tried: &mut [bool],
) -> bool {
    let fits = |at: usize| is_within(due, &found[at]);
    let free = (0..found.len()).find(|&at| takers[at].is_none() && fits(at));
    let place = free.or_else(|| {
        (0..found.len()).find(|&at| {
            if tried[at] || !fits(at) {
                return false;
            }
            tried[at] = true;
            takers[at].is_some_and(|taker| take(taker, found, takers, tried))
        })
    });
    place.map(|at| takers[at] = Some(due)).is_some()
}

/// Whether each pattern has a message such that every label stands for one id.
fn bind<'a>(
    patterns: &'a [(&Pattern, Vec<Value>)],
    bound: &BTreeMap<&'a str, &'a Value>,
    tries: &mut u32,
) -> bool {
    let Some(((pattern, candidates), rest)) = patterns.split_first() else { return true };
    candidates.iter().any(|message| {
        *tries = tries.saturating_sub(1);
        let mut bound = bound.clone();
        let mut labels = pattern.labels.iter().map(|(key, label)| (label, &message[*key]));
        *tries > 0
            && labels.all(|(label, id)| !id.is_null() && *bound.entry(label).or_insert(id) == id)
            && bind(rest, &bound, tries)
    })
}
