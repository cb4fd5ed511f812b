//! Paths into JSON.

use std::fmt;
use std::str::FromStr;

use dezent_base::excerpt;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Such as `SML.Power_curr`, `emeters[0].power` or `StatusSNS."".Power`.
///
/// `*` stands for any key or index, and `a|b` for the first of these keys that is there. Keys
/// match in any case. Quotes make a key of anything.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
pub struct JsonPath {
    text: String,
    steps: Vec<Step>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
enum Step {
    Any,
    FirstOf(Vec<String>),
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a path; write SML.Power_curr, emeters[0].power or \"a.b\".power")]
pub struct PathError(String);

/// A value, with the path that leads to it alone.
#[derive(Debug, Clone)]
pub(crate) struct Found<'a> {
    pub place: String,
    pub value: &'a Value,
}

impl<'a> Found<'a> {
    pub(crate) fn root(value: &'a Value) -> Self {
        Self { place: String::new(), value }
    }

    pub(crate) fn children(&self) -> Vec<Self> {
        match self.value {
            Value::Object(map) => map.iter().map(|(key, value)| self.at_key(key, value)).collect(),
            Value::Array(list) => (0..list.len()).filter_map(|at| self.at_index(at)).collect(),
            _ => Vec::new(),
        }
    }

    fn child(&self, name: &str) -> Option<Self> {
        let Value::Object(map) = self.value else { return self.at_index(name.parse().ok()?) };
        let in_any_case = || map.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        map.get_key_value(name).or_else(in_any_case).map(|(key, value)| self.at_key(key, value))
    }

    fn at_key(&self, key: &str, value: &'a Value) -> Self {
        let dot = if self.place.is_empty() { "" } else { "." };
        let quote = if key.is_empty() || key.contains(['.', '[', '|', '*']) { "\"" } else { "" };
        Self { place: format!("{}{dot}{quote}{}{quote}", self.place, excerpt(key)), value }
    }

    fn at_index(&self, index: usize) -> Option<Self> {
        Some(Self { place: format!("{}[{index}]", self.place), value: self.value.get(index)? })
    }
}

impl JsonPath {
    pub(crate) fn all<'a>(&self, from: &Found<'a>) -> Vec<Found<'a>> {
        self.steps.iter().fold(vec![from.clone()], |found, step| match step {
            Step::Any => found.iter().flat_map(Found::children).collect(),
            Step::FirstOf(names) => {
                found.iter().filter_map(|at| names.iter().find_map(|name| at.child(name))).collect()
            }
        })
    }

    pub(crate) fn has_wildcard(&self) -> bool {
        self.steps.contains(&Step::Any)
    }

    pub(crate) fn first<'a>(&self, from: &Found<'a>) -> Option<Found<'a>> {
        self.all(from).into_iter().next()
    }
}

/// The first step of `text`, and the rest.
fn step(text: &str) -> Option<(Step, &str)> {
    if let Some(quoted) = text.strip_prefix('"') {
        let (key, rest) = quoted.split_once('"')?;
        return Some((Step::FirstOf(vec![key.to_owned()]), rest));
    }
    let (names, rest) = match text.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']')?,
        None => text.split_at(text.find(['.', '[']).unwrap_or(text.len())),
    };
    let name = |name: &str| name.trim_matches(['"', '\'']).to_owned();
    match names {
        "" => None,
        "*" => Some((Step::Any, rest)),
        _ => Some((Step::FirstOf(names.split('|').map(name).collect()), rest)),
    }
}

impl FromStr for JsonPath {
    type Err = PathError;

    fn from_str(text: &str) -> Result<Self, PathError> {
        let mut rest = text.strip_prefix('$').unwrap_or(text);
        let mut steps = Vec::new();
        while steps.is_empty() || !rest.is_empty() {
            let next = step(rest.strip_prefix('.').unwrap_or(rest));
            let (next, after) = next.ok_or_else(|| PathError(text.to_owned()))?;
            steps.push(next);
            rest = after;
        }
        Ok(Self { text: text.to_owned(), steps })
    }
}

impl TryFrom<String> for JsonPath {
    type Error = PathError;

    fn try_from(text: String) -> Result<Self, PathError> {
        text.parse()
    }
}

impl From<JsonPath> for String {
    fn from(path: JsonPath) -> Self {
        path.text
    }
}

impl fmt::Display for JsonPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}
