//! Splits rows into registers by the columns that name them.

use std::collections::{HashMap, HashSet};

use dezent_tables::cell::agreed;
use dezent_tables::dated::Timed;
use dezent_tables::{Error, Row, Unit};

use super::columns::{Column, Holds};
use crate::meaning::{Flow, Label, is_money, vocabulary};

const MAX_REGISTERS: usize = 500;

/// The rows that agree in all naming columns.
#[derive(Debug)]
pub struct Register {
    pub rows: Vec<usize>,
    /// The cells that differ from other registers', joined.
    name: String,
    /// What `name` says.
    own: Label,
    /// What all naming cells say, those that are the same throughout the file too.
    all: Label,
}

/// A column that could name registers.
struct Key<'c> {
    column: &'c Column<'c>,
    varies: bool,
    /// Its cells state a direction, a unit or a quantity.
    speaks: bool,
}

pub fn split(columns: &[&Column], rows: &[Row], times: &[Timed]) -> Result<Vec<Register>, Error> {
    let (mut keys, spare): (Vec<Key>, Vec<Key>) = (columns.iter())
        .filter_map(|column| Key::of(column, rows))
        .partition(|key| key.speaks || key.column.head.words.has(vocabulary::IDENTITY));
    // Any other column names registers if it tells apart rows of the same time.
    for key in spare.into_iter().filter(|key| key.varies).take(20) {
        let before = distinct(&keys, rows, times);
        keys.push(key);
        if distinct(&keys, rows, times) * 10 < before * 12 {
            keys.pop();
        }
    }
    keys.sort_by_key(|key| key.column.head.index);

    let mut registers: Vec<Register> = Vec::new();
    let mut places = HashMap::new();
    for (index, row) in rows.iter().enumerate() {
        let place = *places.entry(cells(&keys, *row)).or_insert_with(|| {
            registers.push(Register::of(&keys, *row));
            registers.len() - 1
        });
        if place >= MAX_REGISTERS {
            let cause = format!("the file has more than {MAX_REGISTERS} registers; export fewer");
            return Err(Error::new(cause));
        }
        registers[place].rows.push(index);
    }
    Ok(registers)
}

fn cells<'a>(keys: &[Key], row: Row<'a>) -> Vec<&'a str> {
    keys.iter().filter(|key| key.varies).map(|key| row.cell(key.column.head.index)).collect()
}

fn distinct(keys: &[Key], rows: &[Row], times: &[Timed]) -> usize {
    let pairs = rows.iter().zip(times).map(|(row, timed)| (cells(keys, *row), timed.when));
    pairs.collect::<HashSet<_>>().len()
}

impl<'c> Key<'c> {
    fn of(column: &'c Column<'c>, rows: &[Row]) -> Option<Self> {
        if !matches!(column.holds, Holds::Names) {
            return None;
        }
        let values: HashSet<&str> = rows.iter().map(|row| row.cell(column.head.index)).collect();
        let is_identity = column.head.words.has(vocabulary::IDENTITY);
        let numbers_rows =
            values.len() == rows.len() && values.iter().all(|v| v.parse::<u32>().is_ok());
        if (numbers_rows && rows.len() > 2) || (values.len() > MAX_REGISTERS && !is_identity) {
            return None;
        }
        let is_unit = column.head.words.has(vocabulary::UNIT);
        let is_remark = column.head.words.has(vocabulary::REMARK);
        let speaks = |value: &&str| match Label::of(value) {
            _ if is_money(value) => false,
            // A status may read "No consumption".
            label if is_remark => label.flow.is_some_and(|flow| flow.at_grid),
            // A lone W is also the status of a true value in German files.
            _ if value.len() == 1 && !is_unit => false,
            label => label.flow.is_some() || label.unit.is_some() || label.other_quantity,
        };
        let speaks = values.iter().take(MAX_REGISTERS).any(speaks);
        Some(Self { column, varies: values.len() > 1, speaks })
    }
}

impl Register {
    fn of(keys: &[Key], row: Row) -> Self {
        let name = cells(keys, row).join(" ").trim().to_owned();
        let telling = keys.iter().filter(|key| key.speaks || key.varies);
        let all: Vec<&str> = telling.map(|key| row.cell(key.column.head.index)).collect();
        let (own, all) = (Label::of(&name), Label::of(&all.join(" ")));
        // The only entity or register of a file can still be asked for by name.
        let is_register = |key: &&Key| key.column.head.words.has("entity* register channel obis*");
        let lone = keys.iter().find(is_register).map(|key| row.cell(key.column.head.index));
        let name = if name.is_empty() { lone.unwrap_or_default().to_owned() } else { name };
        Self { rows: Vec::new(), name, own, all }
    }

    /// The name and label of this register's values in one column, which may be the only one.
    pub fn describe(&self, column_name: &str, column: &Label, is_only: bool) -> (String, Label) {
        let name = match (self.name.as_str(), is_only) {
            ("", _) => column_name.to_owned(),
            (name, true) => name.to_owned(),
            (name, false) => format!("{name} {column_name}"),
        };
        let label = Label {
            flow: self.flow(column.flow, is_only),
            unit: self.unit(column.unit, is_only),
            other_quantity: column.other_quantity || self.all.other_quantity,
            share: column.share || self.own.share,
            counter: column.counter || self.all.counter,
            part: column.part || self.own.part,
            whole: format!("{} {}", self.own.whole, column.whole),
        };
        (name, label)
    }

    fn flow(&self, of_column: Option<Flow>, is_only: bool) -> Option<Flow> {
        match (of_column, self.all.flow) {
            (Some(column), _) if !is_only => Some(column),
            _ if self.own.flow.is_some() => self.own.flow,
            (Some(a), Some(b)) if a.at_grid == b.at_grid => agreed([a, b]),
            (Some(a), Some(b)) => Some(if a.at_grid { a } else { b }),
            (column, rows) => column.or(rows),
        }
    }

    /// `None` if the only column's name and its rows disagree.
    fn unit(&self, of_column: Option<Unit>, is_only: bool) -> Option<Unit> {
        match (of_column, self.all.unit) {
            (Some(a), Some(b)) if is_only => agreed([a, b]),
            (column, rows) => column.or(rows),
        }
    }
}
