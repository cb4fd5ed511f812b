//! `--set KEY=VALUE`.

use std::fmt;
use std::str::FromStr;

use toml::{Table, Value};

use crate::ScenarioError;
use crate::error::{Result, refuse};

/// One key of a scenario and a new value for it, such as `rules.closing_call=false`.
///
/// The key is a dotted TOML key. A group or member goes by its name: `member.bakery.load_kw`. The
/// value is TOML too, or else plain text.
#[derive(Debug, Clone, PartialEq)]
pub struct Override {
    text: String,
    path: Vec<String>,
    value: Value,
}

impl FromStr for Override {
    type Err = ScenarioError;

    fn from_str(text: &str) -> Result<Self> {
        // A quoted name in the key may hold an equals sign.
        let split = text
            .match_indices('=')
            .find_map(|(at, _)| Some((key_path(&text[..at])?, text[at + 1..].trim())));
        let Some((path, value)) = split.filter(|(_, value)| !value.is_empty()) else {
            refuse!(
                "expected KEY=VALUE, such as rules.closing_call=false or \
                 member.\"old mill\".load_kw=3"
            );
        };
        let value = match value.parse() {
            Ok(value) => value,
            Err(error) if value.starts_with(['[', '{']) => {
                refuse!("the value is not valid TOML: {}", toml::de::Error::message(&error));
            }
            Err(_) => Value::String(value.to_owned()),
        };
        Ok(Self { text: text.to_owned(), path, value })
    }
}

fn key_path(key: &str) -> Option<Vec<String>> {
    let mut value = Value::Table(format!("{key} = 0").parse().ok()?);
    let mut path = Vec::new();
    while let Value::Table(table) = value {
        let (name, inner) = table.into_iter().next()?;
        path.push(name);
        value = inner;
    }
    (!key.contains('\n')).then_some(path)
}

impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Override {
    /// Changes a scenario's keys. `may_add` says whether a group or member that `root` does not
    /// list can exist all the same, as in a grid that does not come from a TOML file.
    pub(super) fn apply(&self, root: &mut Table, may_add: bool) -> Result<()> {
        match self.path.as_slice() {
            [list, name, keys @ ..] if list == "group" || list == "member" => {
                if keys.is_empty() {
                    refuse!("name the {list} and then its key, as in {list}.NAME.{name}");
                }
                let may_add = may_add || (list == "member" && has_unlisted_members(root));
                set(entry(root, list, name, may_add)?, keys, &self.value)
            }
            keys => set(root, keys, &self.value),
        }
    }

    pub(super) fn blame(&self, error: ScenarioError) -> ScenarioError {
        error.at(format_args!("--set {self}"))
    }
}

fn has_unlisted_members(root: &Table) -> bool {
    let groups = root.get("group").and_then(Value::as_array);
    groups.into_iter().flatten().any(|group| group.get("members").is_some())
}

fn entry<'a>(root: &'a mut Table, list: &str, name: &str, may_add: bool) -> Result<&'a mut Table> {
    let Value::Array(entries) = root.entry(list).or_insert(Value::Array(Vec::new())) else {
        refuse!("`{list}` must be a list; write [[{list}]] above each {list}");
    };
    let is_named = |entry: &Value| entry.get("name").and_then(Value::as_str) == Some(name);
    if may_add && !entries.iter().any(is_named) {
        entries.push(Table::from_iter([("name".to_owned(), name.into())]).into());
    }
    match entries.iter_mut().find(|entry| is_named(entry)) {
        Some(Value::Table(entry)) => Ok(entry),
        _ => refuse!("there is no {list} named {name:?}"),
    }
}

fn set(mut table: &mut Table, keys: &[String], value: &Value) -> Result<()> {
    let Some((last, parents)) = keys.split_last() else { return Ok(()) };
    for key in parents {
        let inner = table.entry(key).or_insert(Table::new().into());
        // `load = "a.csv"` is short for `load = { file = "a.csv" }`.
        if inner.is_str() && ["load", "generation", "meter", "members"].contains(&key.as_str()) {
            *inner = Table::from_iter([("file".to_owned(), inner.clone())]).into();
        }
        let Value::Table(inner) = inner else { refuse!("`{key}` has no keys of its own") };
        table = inner;
    }
    for (one, other) in [("load", "load_kw"), ("generation", "generation_kw")] {
        if last == one || last == other {
            table.retain(|key, _| key != one && key != other);
        }
    }
    table.insert(last.clone(), value.clone());
    Ok(())
}
