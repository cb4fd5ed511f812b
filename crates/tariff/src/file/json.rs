//! The answer of a price service: a list of entries, or one list for each column.

use dezent_tables::{Error, Table};
use serde_json::{Map, Value};

use super::cell::is_stamp;
use super::table::{MAX_COLUMNS, too_large};

pub fn is_json(bytes: &[u8]) -> bool {
    !dezent_tables::is_workbook(bytes)
        && matches!(bytes.iter().find(|byte| byte.is_ascii_graphic()), Some(b'{' | b'['))
}

/// The texts outside the entries, the columns' names, and a row for each entry.
pub fn entries(bytes: &[u8]) -> Result<(String, Vec<String>, Table), Error> {
    let text = str::from_utf8(bytes).ok().filter(|text| !text.contains('\0'));
    let text = text.ok_or_else(|| Error::new("the JSON is not UTF-8 text; save it as UTF-8"))?;
    let root: Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| format!("bad JSON: {error}"))?;
    let mut found = Found::default();
    found.visit("", &root);
    let (mut names, mut table) = (Vec::new(), Table::default());
    for (line, entry) in (1..).zip(found.entries()) {
        let mut cells = Vec::new();
        flatten("", &entry, &mut names, &mut cells);
        if names.len() > MAX_COLUMNS {
            return Err(too_large().into());
        }
        table.push(line, cells)?;
    }
    if !table.rows().any(|row| row.cells().any(is_stamp)) {
        return Err(Error::new("the JSON has no list of times and prices"));
    }
    Ok((found.title, names, table))
}

#[derive(Default)]
struct Found<'a> {
    /// The texts outside all lists, among which the unit may be.
    title: String,
    lists: Vec<(&'a str, &'a [Value])>,
}

impl<'a> Found<'a> {
    fn visit(&mut self, key: &'a str, value: &'a Value) {
        match value {
            Value::Array(list) => self.lists.push((key, list)),
            Value::Object(object) => object.iter().for_each(|(key, value)| self.visit(key, value)),
            Value::String(text) => self.title.extend([" ", text]),
            _ => {}
        }
    }

    /// The longest list of objects, or else the longest lists side by side.
    fn entries(&self) -> Vec<Value> {
        let longest = self.lists.iter().map(|(_, list)| list.len()).max().unwrap_or(0);
        let lists = || self.lists.iter().filter(|(_, list)| list.len() == longest);
        let of_objects: Vec<Value> =
            lists().flat_map(|(_, list)| *list).filter(|v| v.is_object()).cloned().collect();
        if !of_objects.is_empty() {
            return of_objects;
        }
        let entry = |index: usize| {
            let fields = lists().map(|(key, list)| ((*key).to_owned(), list[index].clone()));
            Value::Object(fields.collect::<Map<_, _>>())
        };
        (0..longest).map(entry).collect()
    }
}

fn flatten(name: &str, value: &Value, names: &mut Vec<String>, cells: &mut Vec<String>) {
    let mut inner = |key: &str, value| flatten(format!("{name} {key}").trim(), value, names, cells);
    let text = match value {
        Value::Object(object) => return object.iter().for_each(|(key, value)| inner(key, value)),
        Value::Array(list) => {
            return list.iter().zip(1..).for_each(|(value, n)| inner(&n.to_string(), value));
        }
        Value::String(text) => text.clone(),
        // A number prints as the shortest digits that give it back, which are the digits as typed.
        other => other.to_string(),
    };
    let known = names.iter().position(|known| known == name);
    if known.is_none() && names.len() <= MAX_COLUMNS {
        names.push(name.to_owned());
    }
    cells.resize(names.len(), String::new());
    cells[known.unwrap_or(names.len() - 1)] = text;
}
