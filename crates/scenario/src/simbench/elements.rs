//! Loads, generators and storages, summed by node.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use dezent_networks::simbench::{Column, Row, Table};

use super::network::Network;
use super::profiles;
use super::storage::Storage;
use crate::error::{Result, refuse};
use crate::recorded::{Mix, Series, Term};

/// A table of elements that draw or feed in by a profile.
struct Kind {
    table: &'static str,
    power: &'static str,
    /// What follows a profile's name in the name of its column.
    suffix: &'static str,
    sign: f64,
}

const KINDS: [Kind; 3] = [
    Kind { table: "Load", power: "pLoad", suffix: "_pload", sign: 1.0 },
    Kind { table: "RES", power: "pRES", suffix: "", sign: -1.0 },
    Kind { table: "PowerPlant", power: "pPP", suffix: "", sign: -1.0 },
];

const REACTIVE: Kind = Kind { table: "Load", power: "qLoad", suffix: "_qload", sign: 1.0 };

struct Element {
    id: String,
    line: usize,
    node: usize,
    profile: Option<String>,
    watts: f64,
}

/// What hangs on one node.
#[derive(Debug, Default)]
pub(super) struct Site {
    pub mix: Mix,
    pub storage: Storage,
}

#[derive(Debug, Default)]
pub(super) struct Elements {
    /// By node number.
    pub sites: BTreeMap<usize, Site>,
    pub series: Vec<Series>,
    pub warnings: Vec<String>,
}

impl Elements {
    pub fn read(folder: &Path, network: &Network) -> Result<Self> {
        let mut elements = Self::of_kinds(folder, network, &KINDS)?;
        if let Some(table) = Table::open(folder, "Storage", "id")? {
            elements.add_storages(&table, network)?;
        }
        Ok(elements)
    }

    /// The loads' reactive power, with vars in place of watts.
    pub fn read_reactive(folder: &Path, network: &Network) -> Result<Self> {
        Self::of_kinds(folder, network, &[REACTIVE])
    }

    fn of_kinds(folder: &Path, network: &Network, kinds: &[Kind]) -> Result<Self> {
        let mut elements = Self::default();
        for kind in kinds {
            let (name, table) = (kind.table, Table::open(folder, kind.table, "id")?);
            let rows = table.as_ref().map(|table| read_rows(table, kind, network)).transpose()?;
            if let Some((table, rows)) = table.zip(rows.filter(|rows| !rows.is_empty())) {
                elements.add(folder, &table, kind, &rows)?;
            } else if Table::is_in(folder, &format!("{name}Profile"))? {
                let warning =
                    format!("{name}Profile.csv is unused: {name}.csv is missing or empty");
                elements.warnings.push(warning);
            }
        }
        Ok(elements)
    }

    fn add(&mut self, folder: &Path, table: &Table, kind: &Kind, rows: &[Element]) -> Result<()> {
        let mut users: BTreeMap<Option<&str>, Vec<&Element>> = BTreeMap::new();
        for element in rows {
            users.entry(element.profile.as_deref()).or_default().push(element);
        }
        let name = format!("{}Profile", kind.table);
        let file = Table::open(folder, &name, "time")?;
        let mut columns = Vec::new();
        for (profile, users) in users {
            let Some(profile) = profile else {
                self.add_constants(kind, &users);
                continue;
            };
            let (series, column) = (self.series.len(), columns.len());
            for element in &users {
                let term = Term { series, column, weight: element.watts };
                self.sites.entry(element.node).or_default().mix.terms.push(term);
            }
            let Element { id, line, .. } = users[0];
            let found = find_profile(file.as_ref(), &name, &format!("{profile}{}", kind.suffix));
            columns.push(found.map_err(|error| {
                let user = format!("{id:?} names the profile {profile:?}");
                error.at(user).at_line(table.path(), *line)
            })?);
        }
        if let Some(file) = file.filter(|_| !columns.is_empty()) {
            self.series.push(profiles::read(&file, &columns)?);
        }
        Ok(())
    }

    fn add_constants(&mut self, kind: &Kind, elements: &[&Element]) {
        for element in elements {
            self.sites.entry(element.node).or_default().mix.constant += element.watts.round();
        }
        let (table, count, id) = (kind.table, elements.len(), &elements[0].id);
        self.warnings.push(format!(
            "{table}.csv: rows without a profile run at their rated power: {count}, such as {id:?}"
        ));
    }

    fn add_storages(&mut self, table: &Table, network: &Network) -> Result<()> {
        let (node, size) = (table.column("node")?, [table.column("sR")?, table.column("eStore")?]);
        let efficiency = table.find("etaStore")?;
        let (id, mut unusable) = (table.column("id")?, Vec::new());
        table.for_each_row(|row| {
            let (storage, node) =
                (Storage::read(&row, size, efficiency)?, network.node(&row, node)?);
            match storage {
                Some(storage) => self.sites.entry(node).or_default().storage += storage,
                None => unusable.push(row.optional_text(id).unwrap_or_default().to_owned()),
            }
            Ok(())
        })?;
        if let Some(id) = unusable.first() {
            self.warnings.push(format!(
                "Storage.csv: rows without a power or a capacity are left out: {}, such as {id:?}",
                unusable.len()
            ));
        }
        Ok(())
    }
}

fn find_profile(file: Option<&Table>, name: &str, header: &str) -> Result<Column> {
    let Some(file) = file else { refuse!("{name}.csv is missing") };
    let Some(column) = file.find(header)? else { refuse!("{name}.csv has no column `{header}`") };
    Ok(column)
}

/// The rows by id, because the order of a sum of floats must not depend on the file's.
fn read_rows(table: &Table, kind: &Kind, network: &Network) -> Result<Vec<Element>> {
    let [id, node, profile, power] =
        ["id", "node", "profile", kind.power].map(|it| table.column(it));
    let (id, node, profile, power) = (id?, node?, profile?, power?);
    let calculation = table.find("calc_type")?;
    let (mut elements, mut ids) = (Vec::new(), HashSet::new());
    table.for_each_row(|row| {
        let (id, node) = (row.text(id)?.to_owned(), network.node(&row, node)?);
        if !ids.insert(id.clone()) {
            refuse!("two rows have the id {id:?}");
        }
        if !is_slack(&row, calculation) {
            let profile = row.optional_text(profile).map(str::to_owned);
            let watts = kind.sign * row.mega(power)?;
            elements.push(Element { id, line: row.line, node, profile, watts });
        }
        Ok(())
    })?;
    elements.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(elements)
}

/// A slack makes up the balance whatever its profile says, so it is part of the reserve.
fn is_slack(row: &Row<'_>, calculation: Option<Column>) -> bool {
    let calculation = calculation.and_then(|column| row.optional_text(column));
    calculation.is_some_and(|it| it.eq_ignore_ascii_case("vavm"))
}
