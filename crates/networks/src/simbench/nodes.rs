//! Nodes and switches. Most nodes are auxiliary ones between a line's end and its switch, and
//! become part of the bus behind that switch.

use std::collections::HashMap;
use std::path::Path;

use dezent_powerflow::Bus;

use super::natural;
use super::table::{Column, Row, Table};
use crate::error::Result;
use crate::file::{Contents, Kind, Link, Node};
use crate::refuse;
use crate::sets::Sets;

struct Written {
    bus: Bus,
    is_auxiliary: bool,
    set_point: Option<f64>,
}

pub(super) struct Nodes {
    /// The auxiliary ones come last.
    written: Vec<Written>,
    by_id: HashMap<String, usize>,
    /// For each of `written`, the position of its bus.
    buses: Vec<usize>,
}

impl Nodes {
    /// Adds the buses and their closed switches to `contents`.
    pub fn read(folder: &Path, contents: &mut Contents) -> Result<Self> {
        let table = Table::require(folder, "Node", "id", "a SimBench folder")?;
        let mut written = read_nodes(&table)?;
        written.sort_by(|a, b| {
            (a.is_auxiliary, natural(&a.bus.name)).cmp(&(b.is_auxiliary, natural(&b.bus.name)))
        });
        let mut by_id = HashMap::new();
        for (at, Written { bus: Bus { name, .. }, .. }) in written.iter().enumerate() {
            if by_id.insert(name.clone(), at).is_some() {
                refuse!("{}: two nodes have the id {name:?}", table.path().display());
            }
        }
        let mut nodes = Self { written, by_id, buses: Vec::new() };
        let switches = nodes.closed_switches(folder)?;
        nodes.merge(switches, contents);
        Ok(nodes)
    }

    /// The position of the bus that a cell names.
    pub fn bus(&self, row: &Row<'_>, column: Column) -> Result<usize> {
        Ok(self.buses[self.find(row, column)?])
    }

    /// The voltage at which a slack holds the node that a cell names.
    pub fn set_point(&self, row: &Row<'_>, column: Column) -> Result<f64> {
        let Written { bus, set_point, .. } = &self.written[self.find(row, column)?];
        match set_point {
            Some(pu) => Ok(*pu),
            None => refuse!("this slack's node {:?} has no `vmSetp` in Node.csv", bus.name),
        }
    }

    fn find(&self, row: &Row<'_>, column: Column) -> Result<usize> {
        let id = row.text(column)?;
        match self.by_id.get(id) {
            Some(&at) => Ok(at),
            None => refuse!("the node {id:?} is not in Node.csv"),
        }
    }

    fn closed_switches(&self, folder: &Path) -> Result<Vec<([usize; 2], String)>> {
        let mut closed = Vec::new();
        let Some(table) = Table::open(folder, "Switch", "id")? else { return Ok(closed) };
        let [id, a, b, state] = table.columns(["id", "nodeA", "nodeB", "cond"])?;
        table.for_each_row(|row| {
            let ends = [self.find(&row, a)?, self.find(&row, b)?];
            if row.is_closed(state)? {
                closed.push((ends, row.text(id)?.to_owned()));
            }
            Ok(())
        })?;
        closed.sort_unstable();
        Ok(closed)
    }

    fn merge(&mut self, mut switches: Vec<([usize; 2], String)>, contents: &mut Contents) {
        let mut sets = Sets::new(self.written.len());
        switches.retain(|(ends, _)| {
            let [a, b] = ends.map(|end| &self.written[sets.least(end)]);
            let merges = (a.is_auxiliary || b.is_auxiliary) && a.bus.nominal_v == b.bus.nominal_v;
            if merges {
                sets.join(*ends);
            }
            !merges
        });
        for (at, (node, first)) in self.written.iter().zip(sets.into_least()).enumerate() {
            if first == at {
                let key = (!node.is_auxiliary).then(|| node.bus.name.clone());
                self.buses.push(contents.nodes.len());
                contents.nodes.push(Node::new(node.bus.clone(), key));
            } else {
                let bus = self.buses[first];
                self.buses.push(bus);
                contents.nodes[bus].aliases.push(node.bus.name.clone());
            }
        }
        contents.links.extend(switches.into_iter().map(|(ends, name)| {
            let ends = ends.map(|end| self.buses[end]);
            Link { name, key: None, ends, open: [false; 2], kind: Kind::Switch }
        }));
    }
}

fn read_nodes(table: &Table) -> Result<Vec<Written>> {
    let [id, voltage] = table.columns(["id", "vmR"])?;
    let (kind, set_point) = (table.find("type")?, table.find("vmSetp")?);
    let (lowest, highest) = (table.find("vmMin")?, table.find("vmMax")?);
    let mut nodes = Vec::new();
    table.for_each_row(|row| {
        let kind = kind.and_then(|column| row.optional_text(column));
        let is_auxiliary = kind.is_some_and(|it| it.eq_ignore_ascii_case("auxiliary"));
        let mut bus = Bus::new(row.text(id)?, row.number(voltage)? * 1e3);
        // Nobody is supplied at an auxiliary node, so its own limits bind nothing.
        if !is_auxiliary {
            bus.min_pu = row.optional_number(lowest)?.unwrap_or(bus.min_pu);
            bus.max_pu = row.optional_number(highest)?.unwrap_or(bus.max_pu);
        }
        nodes.push(Written { bus, is_auxiliary, set_point: row.optional_number(set_point)? });
        Ok(())
    })?;
    Ok(nodes)
}
