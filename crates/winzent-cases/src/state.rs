//! An agent's state, as an object or as the paper's tuple (M, F, D, C).

use std::collections::BTreeMap;

use dezent_market::GroupName;
use serde::Deserialize;
use serde_json::Value;

use crate::file::from_value;
use crate::{CaseError, Result};

/// A module is null if nothing is said of it. `modules` reads the others.
#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object with an agent's modules")]
pub(crate) struct State {
    #[serde(rename = "messagingModule")]
    pub(crate) messaging: Value,
    #[serde(rename = "forecastModule")]
    pub(crate) forecast: Value,
    #[serde(rename = "demandSupplyModule")]
    pub(crate) demand_supply: Value,
    /// The paper's figure spells it without the first r.
    #[serde(rename = "constraintsModule", alias = "constaintsModule")]
    pub(crate) constraints: Value,
    pub(crate) deals: Option<Vec<Value>>,
    #[serde(skip)]
    pub(crate) hears_nothing: bool,
}

impl State {
    /// `named` are the case's messages.
    pub(crate) fn read(
        written: Option<&Value>,
        agent: &GroupName,
        named: &BTreeMap<String, Value>,
    ) -> Result<Self> {
        if written.and_then(Value::as_array).is_some_and(|tuple| tuple.len() != 4) {
            let modules = "messaging, forecast, demand/supply and constraints";
            return Err(CaseError::new(format!("a tuple has four modules: {modules}")));
        }
        let mut state: Self = written.map(from_value).transpose()?.unwrap_or_default();
        let names_message = only_text(&state.messaging).is_some_and(|it| named.contains_key(it));
        state.hears_nothing = !names_message && take_letter(&mut state.messaging, 'M', agent);
        take_letter(&mut state.forecast, 'F', agent);
        take_letter(&mut state.constraints, 'C', agent);
        if take_letter(&mut state.demand_supply, 'D', agent) {
            state.deals.get_or_insert_default();
        }
        Ok(state)
    }
}

/// Empties a module that is given by its `letter`, and returns whether that says "as it began":
/// "M" and "MA" do, and "Mx" does not.
fn take_letter(module: &mut Value, letter: char, agent: &GroupName) -> bool {
    let subscript = only_text(module).and_then(|text| text.strip_prefix(letter));
    let is_unchanged = match subscript {
        Some("x") => false,
        Some(name) if name.is_empty() || name == agent.as_str() => true,
        _ => return false,
    };
    *module = Value::Null;
    is_unchanged
}

/// A string, alone or as a list's only item.
fn only_text(module: &Value) -> Option<&str> {
    match module.as_array().map(Vec::as_slice) {
        Some([only]) => only.as_str(),
        _ => module.as_str(),
    }
}
