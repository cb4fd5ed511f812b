//! Nodes and what joins them, as the files give it.

use std::collections::HashMap;
use std::path::Path;

use dezent_networks::simbench::{Column, Row, Table};

use crate::error::{Result, refuse};

#[derive(Debug)]
pub(super) struct Node {
    pub id: String,
    pub level: u8,
    /// The subnet that owns the node, such as `LV1.101`.
    pub owner: Option<String>,
}

/// Node numbers are positions in [`Network::nodes`].
#[derive(Debug)]
pub(super) struct Transformer {
    pub high: usize,
    pub low: usize,
    pub watts: u64,
}

#[derive(Debug, Default)]
pub(super) struct Network {
    pub nodes: Vec<Node>,
    numbers: HashMap<String, usize>,
    /// Lines and closed switches.
    pub links: Vec<[usize; 2]>,
    pub transformers: Vec<Transformer>,
    /// The nodes at which the reserve connects.
    pub external: Vec<usize>,
}

impl Network {
    pub fn read(folder: &Path) -> Result<Self> {
        let mut network = Self::default();
        network.read_nodes(&Table::require(folder, "Node", "id", "a SimBench folder")?)?;
        if let Some(table) = Table::open(folder, "Line", "id")? {
            network.read_links(&table, None)?;
        }
        if let Some(table) = Table::open(folder, "Switch", "id")? {
            network.read_links(&table, Some(table.column("cond")?))?;
        }
        network.read_transformers(folder, "Transformer", &[("nodeLV", "sR")])?;
        let windings = [("nodeMV", "sRMV"), ("nodeLV", "sRLV")];
        network.read_transformers(folder, "Transformer3W", &windings)?;
        if let Some(table) = Table::open(folder, "ExternalNet", "id")? {
            let node = table.column("node")?;
            table.for_each_row(|row| {
                network.external.push(network.node(&row, node)?);
                Ok(())
            })?;
        }
        Ok(network)
    }

    /// The node that a cell names.
    pub fn node(&self, row: &Row<'_>, column: Column) -> Result<usize> {
        let id = row.text(column)?;
        match self.numbers.get(id) {
            Some(&number) => Ok(number),
            None => refuse!("the node {id:?} is not in Node.csv"),
        }
    }

    fn read_nodes(&mut self, table: &Table) -> Result<()> {
        let (id, voltage, subnet) =
            (table.column("id")?, table.column("vmR")?, table.find("subnet")?);
        table.for_each_row(|row| {
            let id = row.text(id)?.to_owned();
            let level = match row.number(voltage)? {
                kv if kv <= 0.0 || kv > 1_500.0 => {
                    refuse!("`vmR` is {kv:?}, which is no voltage in kV")
                }
                ..=1.0 => 1,
                ..=50.0 => 2,
                _ => 3,
            };
            let subnet = subnet.and_then(|column| row.optional_text(column));
            let owner = subnet.and_then(|subnet| subnet.split('_').next()).map(str::to_owned);
            if self.numbers.insert(id.clone(), self.nodes.len()).is_some() {
                refuse!("two nodes have the id {id:?}");
            }
            self.nodes.push(Node { id, level, owner });
            Ok(())
        })
    }

    fn read_links(&mut self, table: &Table, closed: Option<Column>) -> Result<()> {
        let (a, b) = (table.column("nodeA")?, table.column("nodeB")?);
        table.for_each_row(|row| {
            let link = [self.node(&row, a)?, self.node(&row, b)?];
            if !closed.map_or(Ok(true), |column| row.is_closed(column))? {
                return Ok(());
            }
            let [a, b] = link.map(|node| &self.nodes[node]);
            if a.level != b.level {
                let (a, b) = (&a.id, &b.id);
                refuse!("{a:?} and {b:?} are joined, but their `vmR` are on different levels");
            }
            self.links.push(link);
            Ok(())
        })
    }

    /// `windings` names the columns of each lower winding's node and of its rating.
    fn read_transformers(
        &mut self,
        folder: &Path,
        name: &str,
        windings: &[(&str, &str)],
    ) -> Result<()> {
        let Some(table) = Table::open(folder, name, "id")? else { return Ok(()) };
        let (high, kind) = (table.column("nodeHV")?, table.column("type")?);
        let types = Table::open(folder, &format!("{name}Type"), "id")?;
        for (low, rating) in windings {
            let low = table.column(low)?;
            let ratings = types.as_ref().map(|types| read_ratings(types, rating)).transpose()?;
            table.for_each_row(|row| {
                let (high, low, kind) =
                    (self.node(&row, high)?, self.node(&row, low)?, row.text(kind)?);
                let Some(&watts) = ratings.as_ref().and_then(|ratings| ratings.get(kind)) else {
                    refuse!("the type {kind:?} is not in {name}Type.csv");
                };
                if self.nodes[high].level < self.nodes[low].level {
                    refuse!("`nodeHV` has a lower voltage than the other side");
                }
                self.transformers.push(Transformer { high, low, watts });
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// Each type's rating, with a volt-ampere taken as a watt.
fn read_ratings(types: &Table, column: &str) -> Result<HashMap<String, u64>> {
    let (id, rating) = (types.column("id")?, types.column(column)?);
    let mut ratings = HashMap::new();
    types.for_each_row(|row| {
        let (id, watts) = (row.text(id)?, row.mega(rating)?.round() as u64);
        if watts == 0 {
            refuse!("`{column}` must be above zero");
        }
        if ratings.insert(id.to_owned(), watts).is_some_and(|other| other != watts) {
            refuse!("two types have the id {id:?}");
        }
        Ok(())
    })?;
    Ok(ratings)
}
