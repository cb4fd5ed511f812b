//! A case file as people write it.

use std::collections::BTreeMap;

use dezent_market::GroupName;
use dezent_winzent::Loss;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::tidy::tidy;
use crate::values::Power;
use crate::{CaseError, Result};

/// No case nests a tenth as deep, and the parser's stack has an end.
const MAX_DEPTH: usize = 64;

#[derive(Debug, Deserialize)]
#[serde(
    rename_all = "camelCase",
    deny_unknown_fields,
    expecting = "a case: an object with `agents`"
)]
pub(crate) struct CaseFile {
    #[serde(default, rename = "description", alias = "name")]
    _description: String,
    pub(crate) agents: Vec<GroupName>,
    #[serde(default, deserialize_with = "tidy")]
    pub(crate) connections: Vec<Value>,
    /// Messages that states refer to by name.
    #[serde(default, deserialize_with = "tidy")]
    pub(crate) messages: BTreeMap<String, Value>,
    #[serde(default, deserialize_with = "tidy")]
    pub(crate) initial_states: BTreeMap<GroupName, Value>,
    #[serde(default, deserialize_with = "tidy")]
    pub(crate) final_states: BTreeMap<GroupName, Value>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub(crate) struct LineEntry {
    pub(crate) capacity: Option<Power>,
    pub(crate) loss_percent: Loss,
    pub(crate) priority: u8,
}

pub(crate) fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    let depths = text.bytes().scan(0_usize, |depth, byte| {
        match byte {
            b'[' | b'{' => *depth += 1,
            b']' | b'}' => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(*depth)
    });
    if depths.max() > Some(MAX_DEPTH) {
        return Err(CaseError::new(format!("it nests deeper than {MAX_DEPTH} brackets")));
    }
    json5::from_str(text).map_err(CaseError::new)
}

pub(crate) fn from_value<T: DeserializeOwned>(value: &Value) -> Result<T> {
    T::deserialize(value).map_err(CaseError::new)
}
