//! A case, checked and ready to run.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use dezent_market::{GroupName, NetPower, Order, Watts};
use dezent_winzent::{Constraints, Line, Outlook};
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use crate::expected::Expected;
use crate::file::{CaseFile, LineEntry, from_value, parse};
use crate::modules::{self, Step};
use crate::state::State;
use crate::{CaseError, JsonMessage, Result};

const MAX_AGENTS: usize = 10_000;
const MAX_CONNECTIONS: usize = 100_000;
const MAX_STEPS: usize = 1_000;
/// A case begins this long before its first delivery.
const LEAD: SignedDuration = SignedDuration::from_secs(60);

#[derive(Debug)]
pub struct Case {
    pub(crate) agents: Vec<Agent>,
    pub(crate) connections: Vec<([usize; 2], Line)>,
    pub(crate) start: Timestamp,
    /// When a power without a time is wanted.
    pub(crate) first_delivery: Timestamp,
}

#[derive(Debug)]
pub(crate) struct Agent {
    pub(crate) name: GroupName,
    pub(crate) constraints: Constraints,
    /// The forecast and the demand/supply module together, in the order of time.
    pub(crate) steps: Vec<(Timestamp, NetPower)>,
    /// Those of other senders arrive, and its own are sent.
    pub(crate) messages: Vec<JsonMessage>,
    pub(crate) expected: Expected,
}

impl FromStr for Case {
    type Err = CaseError;

    fn from_str(text: &str) -> Result<Self> {
        let file: CaseFile = parse(text)?;
        if !(1..=MAX_AGENTS).contains(&file.agents.len())
            || file.connections.len() > MAX_CONNECTIONS
        {
            let limits = format!(
                "a case has 1 to {MAX_AGENTS} agents and up to {MAX_CONNECTIONS} connections"
            );
            return Err(CaseError::new(limits));
        }
        let mut places = BTreeMap::new();
        for (place, name) in file.agents.iter().enumerate() {
            if places.insert(name, place).is_some() {
                return Err(CaseError::new(format!("two agents are named \"{name}\"")));
            }
        }
        for (key, states) in
            [("initialStates", &file.initial_states), ("finalStates", &file.final_states)]
        {
            states
                .keys()
                .try_for_each(|name| place_of(&places, name).map(drop).map_err(|e| e.at(key)))?;
        }
        let connections = (1..).zip(&file.connections).map(|(nth, entry)| {
            connection(entry, &places).map_err(|error| error.at(format!("connection {nth}")))
        });
        let connections = connections.collect::<Result<Vec<_>>>()?;
        let agents =
            file.agents.iter().map(|name| Agent::new(name, &file)).collect::<Result<Vec<_>>>()?;

        let messages = || agents.iter().flat_map(|agent| &agent.messages);
        let steps = agents.iter().flat_map(|agent| &agent.steps).map(|(time, _)| *time);
        let windows = messages().filter(|it| it.number >= Some(5)).filter_map(|it| it.valid_from);
        let deliveries =
            steps.filter(|&time| time > Timestamp::MIN).chain(windows.map(|time| time.0));
        let first_delivery = deliveries.min().unwrap_or(Timestamp::UNIX_EPOCH);
        let stated =
            messages().flat_map(|it| [it.sent, it.answer_until]).flatten().map(|time| time.0);
        let usual = first_delivery.saturating_sub(LEAD).map_err(CaseError::new)?;
        Ok(Self { start: stated.fold(usual, Timestamp::min), agents, connections, first_delivery })
    }
}

impl Agent {
    /// Whether `message` is for this agent to send.
    pub(crate) fn is_sender_of(&self, message: &JsonMessage) -> bool {
        message.sender.as_ref().is_none_or(|sender| *sender == self.name)
    }

    fn new(name: &GroupName, file: &CaseFile) -> Result<Self> {
        let read = |states: &BTreeMap<_, _>, key: &str| {
            State::read(states.get(name), name, &file.messages)
                .map_err(|error| error.at(format!("{key} of \"{name}\"")))
        };
        let initial = read(&file.initial_states, "initialStates")?;
        let last = read(&file.final_states, "finalStates")?;
        let blame = |module: &'static str| {
            move |error: CaseError| error.at(format!("initialStates of \"{name}\", {module}"))
        };
        if initial.deals.is_some_and(|deals| !deals.is_empty()) {
            return Err(blame("deals")(CaseError::new("a case begins without deals")));
        }
        let forecast = modules::steps(&initial.forecast).map_err(blame("forecastModule"))?;
        let deltas = modules::steps(&initial.demand_supply).map_err(blame("demandSupplyModule"))?;
        let messages = modules::messages(&initial.messaging, &file.messages).and_then(|list| {
            list.into_iter().map(|(_, message)| from_value(message)).collect::<Result<Vec<_>>>()
        });
        let constraints = modules::constraints(&initial.constraints, Constraints::default())
            .map_err(blame("constraintsModule"))?;
        Ok(Self {
            name: name.clone(),
            constraints,
            steps: sum([forecast, deltas]).map_err(blame("forecastModule"))?,
            messages: messages.map_err(blame("messagingModule"))?,
            expected: Expected::new(&last, &file.messages)
                .map_err(|error| error.at(format!("finalStates of \"{name}\"")))?,
        })
    }
}

fn sum(modules: [Vec<Step>; 2]) -> Result<Vec<(Timestamp, NetPower)>> {
    let timed = |(time, power): &Step| (time.unwrap_or(Timestamp::MIN), *power);
    let times: BTreeSet<_> = modules.iter().flatten().map(|step| timed(step).0).collect();
    if times.len() > MAX_STEPS {
        return Err(CaseError::new(format!("it has more than {MAX_STEPS} steps")));
    }
    let outlooks = modules.map(|steps| Outlook::from_steps(steps.iter().map(timed).collect()));
    Ok(times.into_iter().map(|time| (time, outlooks.iter().map(|it| it.at(time)).sum())).collect())
}

fn connection(entry: &Value, places: &BTreeMap<&GroupName, usize>) -> Result<([usize; 2], Line)> {
    let (a, b, LineEntry { capacity, loss_percent: loss, priority }) =
        match entry.as_array().map(Vec::as_slice) {
            Some([a, b]) if a != b => (a, b, LineEntry::default()),
            Some([a, b, line]) if a != b => (a, b, from_value(line)?),
            _ => return Err(CaseError::new("name two different agents, as in [\"A\", \"B\"]")),
        };
    let ends = [place_of(places, &from_value(a)?)?, place_of(places, &from_value(b)?)?];
    // So much that no case can fill it.
    let unlimited = Order::MAX_WATTS.0 * MAX_AGENTS as u64;
    Ok((
        ends,
        Line {
            capacity: Watts(capacity.map_or(unlimited, |it| it.0.0.min(unlimited))),
            loss,
            priority,
        },
    ))
}

fn place_of(places: &BTreeMap<&GroupName, usize>, name: &GroupName) -> Result<usize> {
    let unknown = || CaseError::new(format!("\"{name}\" is not among the `agents`"));
    places.get(name).copied().ok_or_else(unknown)
}
