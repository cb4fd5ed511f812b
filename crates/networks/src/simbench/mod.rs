//! The network in a folder of SimBench's CSV files. Its loads are a scenario's business.

mod nodes;
mod table;
mod types;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use dezent_powerflow::{Line, Transformer};

use self::nodes::Nodes;
pub use self::table::{Column, Row, Table};
use crate::error::Result;
use crate::file::{Contents, Kind, Link, Slack, not_modelled};
use crate::{InputError, refuse};

pub(crate) fn read(folder: &Path) -> Result<Contents> {
    let mut contents = Contents::default();
    let nodes = Nodes::read(folder, &mut contents)?;
    let mut reader = Reader { folder, nodes, contents };
    reader.read_lines()?;
    reader.read_transformers()?;
    let mut ids = HashSet::new();
    let mut branches = reader.contents.links.iter().filter(|link| link.key.is_some());
    if let Some(twin) = branches.find(|link| !ids.insert((link.is_transformer(), &link.name))) {
        refuse!("{}: two rows have the id {:?}", folder.display(), twin.name);
    }
    reader.read_unmodelled()?;
    ["ExternalNet", "PowerPlant", "RES"].into_iter().try_for_each(|it| reader.read_sources(it))?;
    // The order of a sum of floats must not depend on the file's.
    reader.contents.links.sort_by(|a, b| natural(&a.name).cmp(&natural(&b.name)));
    reader.contents.slacks.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(reader.contents)
}

/// Puts `Bus 9` before `Bus 10`.
fn natural(id: &str) -> (&str, usize, &str) {
    (id.trim_end_matches(|it: char| it.is_ascii_digit()), id.len(), id)
}

struct Reader<'a> {
    folder: &'a Path,
    nodes: Nodes,
    contents: Contents,
}

impl Reader<'_> {
    fn read_lines(&mut self) -> Result<()> {
        let Some(table) = Table::open(self.folder, "Line", "id")? else { return Ok(()) };
        let types = types::of_lines(self.folder)?;
        let [id, a, b, kind, length] = table.columns(["id", "nodeA", "nodeB", "type", "length"])?;
        let limit = table.find("loadingMax")?;
        table.for_each_row(|row| {
            let model = || {
                let (per_km, km) =
                    (find_type(&types, row.text(kind)?, "LineType")?, row.number(length)?);
                Ok(Line {
                    r_ohm: per_km.r_ohm * km,
                    x_ohm: per_km.x_ohm * km,
                    b_siemens: per_km.b_siemens * km,
                    max_loading_percent: row.optional_number(limit)?.unwrap_or(100.0),
                    ..per_km.clone()
                })
            };
            let model = model().map_err(|error: InputError| error.at_line(table.path(), row.line));
            self.add_link(&row, id, [a, b], Kind::Line(model))
        })
    }

    fn read_transformers(&mut self) -> Result<()> {
        let Some(table) = Table::open(self.folder, "Transformer", "id")? else { return Ok(()) };
        let types = types::of_transformers(self.folder)?;
        let [id, high, low, kind] = table.columns(["id", "nodeHV", "nodeLV", "type"])?;
        let (position, limit) = (table.find("tappos")?, table.find("loadingMax")?);
        table.for_each_row(|row| {
            let found = row.text(kind).and_then(|it| find_type(&types, it, "TransformerType"));
            let shift_degrees = found.as_ref().map_or(0.0, |it| it.shift_degrees);
            let model = found.and_then(|found| {
                let max_loading_percent = row.optional_number(limit)?.unwrap_or(100.0);
                let tapped = found.at(row.optional_number(position)?, row.text(id)?)?;
                Ok(Transformer { max_loading_percent, ..tapped })
            });
            let model = model.map_err(|error| error.at_line(table.path(), row.line));
            self.add_link(&row, id, [high, low], Kind::Transformer { model, shift_degrees })
        })
    }

    fn read_unmodelled(&mut self) -> Result<()> {
        if let Some(table) = Table::open(self.folder, "Transformer3W", "id")? {
            let [id, high, middle, low] = table.columns(["id", "nodeHV", "nodeMV", "nodeLV"])?;
            table.for_each_row(|row| {
                [middle, low].into_iter().try_for_each(|side| {
                    let element = format!("{:?}", row.text(id)?);
                    let model = Err(not_modelled(element, "a transformer with three windings"));
                    self.add_link(
                        &row,
                        id,
                        [high, side],
                        Kind::Transformer { model, shift_degrees: 0.0 },
                    )
                })
            })?;
        }
        let Some(table) = Table::open(self.folder, "Shunt", "id")? else { return Ok(()) };
        let [id, node] = table.columns(["id", "node"])?;
        table.for_each_row(|row| self.spoil(&row, [id, node], "a shunt"))
    }

    /// Their `calc_type` says which of power, voltage and angle are fixed.
    fn read_sources(&mut self, name: &str) -> Result<()> {
        let Some(table) = Table::open(self.folder, name, "id")? else { return Ok(()) };
        let ([id, node], kind) = (table.columns(["id", "node"])?, table.find("calc_type")?);
        let usual = if name == "ExternalNet" { "vavm" } else { "pq" };
        table.for_each_row(|row| {
            let kind = kind.and_then(|it| row.optional_text(it)).unwrap_or(usual).to_lowercase();
            match kind.as_str() {
                "vavm" => {
                    let (name, bus) = (row.text(id)?.to_owned(), self.nodes.bus(&row, node)?);
                    let pu = self.nodes.set_point(&row, node)?;
                    self.contents.slacks.push(Slack { name, bus, pu });
                    Ok(())
                }
                "pq" if usual == "pq" => Ok(()),
                "pvm" => self.spoil(&row, [id, node], "a generator that holds a voltage"),
                _ => self.spoil(&row, [id, node], &format!("a source of the `calc_type` {kind:?}")),
            }
        })
    }

    fn add_link(
        &mut self,
        row: &Row<'_>,
        id: Column,
        [a, b]: [Column; 2],
        kind: Kind,
    ) -> Result<()> {
        let name = row.text(id)?.to_owned();
        let ends = [self.nodes.bus(row, a)?, self.nodes.bus(row, b)?];
        self.contents.links.push(Link {
            key: Some(name.clone()),
            name,
            ends,
            open: [false; 2],
            kind,
        });
        Ok(())
    }

    fn spoil(&mut self, row: &Row<'_>, [id, node]: [Column; 2], what: &str) -> Result<()> {
        let fault = not_modelled(format_args!("{:?}", row.text(id)?), what);
        self.contents.nodes[self.nodes.bus(row, node)?].fault.get_or_insert(fault);
        Ok(())
    }
}

fn find_type<'a, T>(types: &'a HashMap<String, Result<T>>, id: &str, table: &str) -> Result<&'a T> {
    match types.get(id) {
        Some(found) => found.as_ref().map_err(Clone::clone),
        None => Err(InputError::new(format_args!("the type {id:?} is not in {table}.csv"))),
    }
}
