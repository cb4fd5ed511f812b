//! The tables in pandapower's JSON. Each is a pandas frame, saved as a string of JSON.

use std::collections::{HashMap, HashSet};
use std::fmt;

use dezent_base::excerpt;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::error::Result;
use crate::{InputError, refuse};

/// A saved network's tables and settings, by name.
pub(super) struct Net(Map<String, Value>);

#[derive(Default, Deserialize)]
struct Split {
    columns: Vec<Value>,
    index: Vec<u64>,
    data: Vec<Vec<Value>>,
}

pub(super) struct Frame {
    table: String,
    columns: HashMap<String, usize>,
    split: Split,
    /// One per row, and no two alike.
    names: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    frame: &'a Frame,
    at: usize,
}

impl Net {
    pub fn parse(json: &str) -> Result<Self> {
        let no_json = |error| {
            InputError::new(format_args!(
                "this is not JSON ({error}); save the network with pandapower's `to_json`"
            ))
        };
        let mut net: Value = serde_json::from_str(&strict(json)).map_err(no_json)?;
        if let Some(inner) = net.get_mut("_object") {
            net = inner.take();
        }
        // Some releases save the whole network as one string.
        if let Value::String(inner) = &net {
            net = serde_json::from_str(&strict(inner)).map_err(no_json)?;
        }
        match net {
            Value::Object(net) if net.contains_key("bus") => Ok(Self(net)),
            _ => refuse!("there is no table `bus`; save the network with pandapower's `to_json`"),
        }
    }

    /// A setting. numpy's numbers are wrapped, and some of them are saved as text.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        let Some(value) = self.0.get(name) else { return Ok(None) };
        let value = value.get("_object").unwrap_or(value);
        match value.as_f64().or_else(|| value.as_str()?.parse().ok()) {
            Some(number) => Ok(Some(number)),
            None => refuse!("`{name}` is not a number"),
        }
    }

    pub fn has_entries(&self, name: &str) -> bool {
        self.0.get(name).and_then(Value::as_object).is_some_and(|it| !it.is_empty())
    }

    /// A table that the file lacks has no rows.
    pub fn frame(&self, table: &str) -> Result<Frame> {
        let split = match self.0.get(table).map(|it| it.get("_object").unwrap_or(it)) {
            None => Ok(Split::default()),
            Some(Value::String(json)) => serde_json::from_str(json),
            Some(other) => Split::deserialize(other),
        };
        let split = split.map_err(|error| {
            let cause = excerpt(&error.to_string());
            InputError::new(format_args!(
                "the table `{table}` is not as pandapower 2 or 3 saves it: {cause}"
            ))
        })?;
        Frame::new(table, split)
    }
}

/// Outside the tables, Python writes numbers that JSON does not have. They become null.
fn strict(json: &str) -> String {
    let (mut strict, mut is_in_string) = (String::with_capacity(json.len()), false);
    for piece in json.split_inclusive('"') {
        if !is_in_string && piece.contains(['N', 'I']) {
            let words = ["-Infinity", "Infinity", "NaN"];
            strict += &words.iter().fold(piece.to_owned(), |text, word| text.replace(word, "null"));
        } else {
            strict += piece;
        }
        let escapes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_in_string = !is_in_string || escapes % 2 == 1;
    }
    strict
}

impl Frame {
    fn new(table: &str, split: Split) -> Result<Self> {
        let Split { columns, index, data } = &split;
        if index.len() != data.len() || data.iter().any(|row| row.len() != columns.len()) {
            refuse!("the rows of the table `{table}` do not fit its index and its columns");
        }
        let mut seen = HashSet::new();
        if let Some(twice) = index.iter().find(|index| !seen.insert(**index)) {
            refuse!("two rows of the table `{table}` have the index {twice}");
        }
        let columns = columns.iter().enumerate();
        let columns = columns.filter_map(|(at, it)| Some((it.as_str()?.to_owned(), at))).collect();
        let mut frame = Self { table: table.into(), columns, split, names: Vec::new() };
        frame.names = frame.distinct_names();
        Ok(frame)
    }

    /// A name that is missing or shared gets the row's index, as in `#7` and `Station #8`.
    fn distinct_names(&self) -> Vec<String> {
        let written = self.rows().map(|row| match row.cell("name") {
            Some(Value::String(name)) => name.trim().to_owned(),
            Some(Value::Number(number)) => number.to_string(),
            _ => String::new(),
        });
        let (written, mut uses) = (written.collect::<Vec<_>>(), HashMap::<_, usize>::new());
        written.iter().for_each(|name| *uses.entry(name).or_default() += 1);
        let distinct = |(name, index): (&String, &u64)| match uses[name] {
            _ if name.is_empty() => format!("#{index}"),
            1 => name.clone(),
            _ => format!("{name} #{index}"),
        };
        written.iter().zip(&self.split.index).map(distinct).collect()
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.split.index.len()).map(|at| Row { frame: self, at })
    }
}

impl<'a> Row<'a> {
    pub fn index(self) -> u64 {
        self.frame.split.index[self.at]
    }

    pub fn name(self) -> &'a str {
        &self.frame.names[self.at]
    }

    pub fn has_column(self, column: &str) -> bool {
        self.frame.columns.contains_key(column)
    }

    fn cell(self, column: &str) -> Option<&'a Value> {
        let cell = &self.frame.split.data[self.at][*self.frame.columns.get(column)?];
        (!cell.is_null()).then_some(cell)
    }

    fn read<T>(
        self,
        column: &str,
        kind: &str,
        convert: impl FnOnce(&'a Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(cell) = self.cell(column) else { return Ok(None) };
        match convert(cell) {
            Some(value) => Ok(Some(value)),
            None => {
                refuse!("{self}: `{column}` is {}, which is not {kind}", excerpt(&cell.to_string()))
            }
        }
    }

    pub fn optional(self, column: &str) -> Result<Option<f64>> {
        self.read(column, "a number", Value::as_f64)
    }

    pub fn number_or(self, column: &str, usual: f64) -> Result<f64> {
        Ok(self.optional(column)?.unwrap_or(usual))
    }

    pub fn number(self, column: &str) -> Result<f64> {
        match self.optional(column)? {
            Some(number) => Ok(number),
            None => refuse!("{self}: `{column}` has no value"),
        }
    }

    /// An index or a count. pandas turns a column of them into floats at the first gap.
    pub fn whole(self, column: &str) -> Result<u64> {
        match self.number(column)? {
            number if number >= 0.0 && number.fract() == 0.0 => Ok(number as u64),
            number => refuse!("{self}: `{column}` is {number}, which is not a whole number"),
        }
    }

    pub fn text(self, column: &str) -> Result<Option<&'a str>> {
        self.read(column, "text", Value::as_str)
    }

    pub fn flag_or(self, column: &str, usual: bool) -> Result<bool> {
        let flag = |cell: &Value| cell.as_bool().or(cell.as_f64().map(|number| number != 0.0));
        Ok(self.read(column, "true or false", flag)?.unwrap_or(usual))
    }

    pub fn is_in_service(self) -> Result<bool> {
        self.flag_or("in_service", true)
    }
}

impl fmt::Display for Row<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (table, index) = (&self.frame.table, self.index());
        match self.name() {
            name if name.starts_with('#') => write!(f, "{table} {index}"),
            name => write!(f, "{table} {index} ({:?})", excerpt(name)),
        }
    }
}
