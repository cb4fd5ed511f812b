//! One agent's final state, as a case demands it.

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use crate::file::from_value;
use crate::modules::{self, Step};
use crate::state::State;
use crate::{CaseError, JsonMessage, Result};

#[derive(Debug)]
pub(crate) struct Expected {
    pub(crate) messages: Vec<Pattern>,
    pub(crate) hears_nothing: bool,
    pub(crate) forecast: Vec<Step>,
    /// The forecast and the deals together.
    pub(crate) balance: Vec<Step>,
    pub(crate) constraints: Value,
    /// All of the agent's, if the case says.
    pub(crate) deals: Option<Vec<Value>>,
}

#[derive(Debug)]
pub(crate) struct Pattern {
    pub(crate) written: Value,
    pub(crate) fields: Value,
    /// Ids are opaque, so a case names them with labels: for `ID`, and for `replyTo`.
    pub(crate) labels: Vec<(&'static str, String)>,
    /// How many messages must match, if not at least one.
    pub(crate) count: Option<usize>,
}

impl Expected {
    pub(crate) fn new(state: &State, named: &BTreeMap<String, Value>) -> Result<Self> {
        let patterns = modules::messages(&state.messaging, named).and_then(|list| {
            list.into_iter().map(|(name, message)| Pattern::new(name, message)).collect()
        });
        modules::constraints(&state.constraints, Default::default())
            .map_err(|e| e.at("constraintsModule"))?;
        Ok(Self {
            messages: patterns.map_err(|error| error.at("messagingModule"))?,
            hears_nothing: state.hears_nothing,
            forecast: modules::steps(&state.forecast)
                .map_err(|error| error.at("forecastModule"))?,
            balance: modules::steps(&state.demand_supply)
                .map_err(|e| e.at("demandSupplyModule"))?,
            constraints: state.constraints.clone(),
            deals: state.deals.clone(),
        })
    }
}

impl Pattern {
    fn new(name: Option<&str>, written: &Value) -> Result<Self> {
        let mut keys: Map<_, _> = from_value(written)?;
        let count = keys.remove("count").map(|count| from_value(&count)).transpose()?;
        let mut message: JsonMessage = from_value(&keys.into())?;
        let ids = [
            ("ID", name.map(str::to_owned)),
            ("ID", message.id.take()),
            ("replyTo", message.reply_to.take()),
        ];
        let labels = ids.into_iter().filter_map(|(key, label)| Some((key, label?))).collect();
        let fields = serde_json::to_value(message).map_err(CaseError::new)?;
        Ok(Self { written: written.clone(), fields, labels, count })
    }
}
