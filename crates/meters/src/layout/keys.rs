//! The columns that tell apart rows of the same time.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use dezent_tables::cell::words::Words;
use dezent_tables::cell::{is_id, is_missing};
use dezent_tables::dated::Timed;
use dezent_tables::{Row, Unit};

use super::columns::{Column, Holds};
use crate::meaning::{Label, OwnerKind, is_entity, is_money, is_only, vocabulary};

pub const MAX_REGISTERS: usize = 16_000;
/// So many of a column's different cells show what it is about.
const JUDGED_CELLS: usize = 500;

/// A column that could name registers or meters.
pub struct Key<'c> {
    pub column: &'c Column<'c>,
    pub varies: bool,
    /// Its cells state a direction, a unit or a quantity.
    pub speaks: bool,
    pub names: Option<Named>,
}

/// What a column's cells name. The first that a table has tells its meters apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Named {
    Point,
    Device,
    Home,
    Person,
}

impl Named {
    pub fn owner_kind(self) -> OwnerKind {
        if self == Self::Device { OwnerKind::Device } else { OwnerKind::Point }
    }
}

impl<'c> Key<'c> {
    pub fn of(column: &'c Column<'c>, rows: &[Row]) -> Option<Self> {
        if !matches!(column.holds, Holds::Names) {
            return None;
        }
        let (words, mut seen) = (&column.words, HashSet::new());
        let cells = rows.iter().map(|row| row.cell(column.head.index));
        let mut values: Vec<&str> =
            cells.filter(|it| seen.insert(*it)).take(MAX_REGISTERS + 1).collect();
        let numbers_rows = values.len() == rows.len().min(MAX_REGISTERS + 1)
            && values.iter().all(|value| value.parse::<u32>().is_ok());
        let is_identity = words.has(vocabulary::IDENTITY) || words.has(vocabulary::POINT);
        if (numbers_rows && rows.len() > 2) || (values.len() > MAX_REGISTERS && !is_identity) {
            return None;
        }
        // A row without a value need not have a unit.
        if values.iter().all(|value| is_missing(value) || value.parse::<Unit>().is_ok()) {
            values.retain(|value| !is_missing(value));
        }
        values.truncate(JUDGED_CELLS);
        let (is_unit, is_remark) = (words.has(vocabulary::UNIT), words.has(vocabulary::REMARK));
        let speaks = |value: &&str| match Label::of(value) {
            _ if is_money(value) => false,
            // A status may read "No consumption".
            label if is_remark => label.flow.is_some_and(|flow| flow.at_grid),
            // A lone W is also the status of a true value in German files.
            _ if value.len() == 1 && !is_unit => false,
            label => label.flow.is_some() || label.unit.is_some() || label.other_quantity,
        };
        let (varies, names) = (values.len() > 1, named(column, &values));
        // One member among many may be called Max or Solar.
        let speaks = !(varies && names.is_some()) && values.iter().any(speaks);
        Some(Self { column, varies, speaks, names })
    }

    pub fn cell<'a>(&self, row: Row<'a>) -> &'a str {
        row.cell(self.column.head.index)
    }
}

fn named(column: &Column, values: &[&str]) -> Option<Named> {
    let words = &column.words;
    let mostly =
        |test: fn(&str) -> bool| values.iter().filter(|it| test(it)).count() * 2 >= values.len();
    let names_register = |value: &str| {
        let label = Label::of(value);
        // "Solar Ltd" and "Consumer 1" are names.
        let is_name =
            Words::of(value).has(vocabulary::SOLAR) || Words::of(value).has(vocabulary::HOME);
        let has_flow = label.flow.is_some_and(|flow| flow.at_grid || !is_name);
        has_flow
            || label.unit.is_some()
            || label.other_medium
            || is_only(value, &[vocabulary::SOLAR])
    };
    let have_digits = mostly(|value| value.contains(|c: char| c.is_ascii_digit()));
    let is_named = |vocabularies: &[&str]| {
        let others = [vocabularies, &["id nr no number nummer name code"]].concat();
        vocabularies.iter().any(|it| words.has(it)) && is_only(&column.head.name, &others)
    };
    let named = if words.has(vocabulary::REGISTER) || values.iter().any(|it| is_entity(it)) {
        return None;
    } else if words.has(vocabulary::POINT) && have_digits {
        return Some(Named::Point);
    } else if is_named(&[vocabulary::DEVICE, "id"]) || mostly(is_id) {
        Named::Device
    } else if is_named(&[vocabulary::HOME, vocabulary::POINT]) || column.may_be_ids() {
        Named::Home
    } else {
        is_named(&["name naam nom nombre nome"]).then_some(Named::Person)?
    };
    (!mostly(names_register)).then_some(named)
}

/// Each row's group, by the keys so far. Groups are numbered in the order of their first rows.
#[derive(Debug)]
pub struct Groups(pub Vec<u32>);

impl Groups {
    pub fn by<'a>(&self, key: &Key, rows: &[Row<'a>]) -> Self {
        let mut numbers = HashMap::new();
        let number = |(group, row): (&u32, &Row<'a>)| {
            let next = numbers.len() as u32;
            *numbers.entry((*group, key.cell(*row))).or_insert(next)
        };
        Self(self.0.iter().zip(rows).map(number).collect())
    }

    /// How many rows are left if each group has each time once.
    pub fn distinct(&self, times: &[Timed]) -> usize {
        let hasher = BuildHasherDefault::<DefaultHasher>::default();
        let pairs = self.0.iter().zip(times).map(|(group, timed)| (group, timed.key()));
        let mut hashes: Vec<u64> = pairs.map(|pair| hasher.hash_one(pair)).collect();
        hashes.sort_unstable();
        hashes.dedup();
        hashes.len()
    }
}

/// The keys that name registers, and the groups of rows that they make.
pub fn telling<'k, 'c>(
    all: &'k [Key<'c>],
    rows: &[Row],
    times: &[Timed],
) -> (Vec<&'k Key<'c>>, Groups) {
    let owner = owner_key(all).filter(|key| key.names != Some(Named::Person));
    let (mut keys, spare): (Vec<&Key>, Vec<&Key>) = all.iter().partition(|key| {
        let is_owner = owner.is_some_and(|owner| std::ptr::eq(owner, *key));
        key.speaks || is_owner || key.column.words.has(vocabulary::IDENTITY)
    });
    let varying = keys.iter().filter(|key| key.varies);
    let mut groups = varying.fold(Groups(vec![0; rows.len()]), |groups, key| groups.by(key, rows));
    // Any other column names registers if it tells apart rows of the same time.
    let mut distinct = None;
    for key in spare.into_iter().filter(|key| key.varies).take(20) {
        let before = *distinct.get_or_insert_with(|| groups.distinct(times));
        if before == rows.len() {
            break;
        }
        let finer = groups.by(key, rows);
        let gained = finer.distinct(times) - before;
        // A short register shows in that most of its rows are gained. A status or the mark of
        // summer time also tells a few rows apart.
        let words = &key.column.words;
        let may_be_short = !words.has(vocabulary::REMARK) && !words.has(vocabulary::SEASON);
        if gained * 5 >= before || (may_be_short && gained * 2 >= unusual_rows(key, rows)) {
            (groups, distinct) = (finer, Some(before + gained));
            keys.push(key);
        }
    }
    keys.sort_by_key(|key| key.column.head.index);
    (keys, groups)
}

/// The column that names each row's meter.
pub fn owner_key<'k, 'c>(keys: impl IntoIterator<Item = &'k Key<'c>>) -> Option<&'k Key<'c>> {
    // A number that all rows share may be the community's, but a metering point is one meter.
    let tells = |key: &&Key| key.names == Some(Named::Point) || (key.varies && key.names.is_some());
    keys.into_iter().filter(tells).min_by_key(|key| (key.names, !key.varies))
}

/// How many rows do not have the key's commonest cell.
fn unusual_rows(key: &Key, rows: &[Row]) -> usize {
    let mut counts: HashMap<&str, usize> = HashMap::new();
    rows.iter().for_each(|row| *counts.entry(key.cell(*row)).or_default() += 1);
    rows.len() - counts.into_values().max().unwrap_or(0)
}
