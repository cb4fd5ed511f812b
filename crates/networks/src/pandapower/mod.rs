//! Networks as pandapower 2 and 3 save them with `to_json`.

mod branches;
mod frame;
mod injections;
mod write;

use std::collections::{HashMap, HashSet};

use dezent_powerflow::Bus;

use self::frame::{Net, Row};
pub use self::write::to_pandapower;
use crate::error::Result;
use crate::file::{Contents, Kind, Link, Node, not_modelled};
use crate::refuse;

struct Reader {
    net: Net,
    contents: Contents,
    /// Each bus's position, by its index.
    positions: HashMap<u64, usize>,
    is_in_service: Vec<bool>,
    /// The open switches of branches: the kind of branch as in `et`, its index, and the bus.
    open_ends: HashSet<(String, u64, usize)>,
}

pub(crate) fn read(json: &str) -> Result<Contents> {
    let (contents, positions, is_in_service, open_ends) = Default::default();
    let mut reader =
        Reader { net: Net::parse(json)?, contents, positions, is_in_service, open_ends };
    reader.read_buses()?;
    reader.read_switches()?;
    reader.read_branches()?;
    reader.read_injections()?;
    if reader.net.has_entries("user_pf_options") {
        let warning = "`user_pf_options` are not applied; pandapower's defaults are";
        reader.contents.warnings.push(warning.into());
    }
    if reader.net.frame("controller").is_ok_and(|it| it.rows().next().is_some()) {
        let warning = "controllers are not run, so taps stay where the file has them";
        reader.contents.warnings.push(warning.into());
    }
    Ok(reader.contents)
}

impl Reader {
    fn read_buses(&mut self) -> Result<()> {
        for row in self.net.frame("bus")?.rows() {
            let mut bus = Bus::new(row.name(), row.number("vn_kv")? * 1e3);
            // pandapower writes 0 and 2 for the other buses once one has limits.
            bus.min_pu = row.optional("min_vm_pu")?.filter(|&pu| pu != 0.0).unwrap_or(bus.min_pu);
            bus.max_pu = row.optional("max_vm_pu")?.filter(|&pu| pu != 2.0).unwrap_or(bus.max_pu);
            let index = row.index();
            let aliases = vec![index.to_string(), format!("#{index}")];
            self.positions.insert(index, self.contents.nodes.len());
            self.contents.nodes.push(Node { aliases, ..Node::new(bus, Some(index.to_string())) });
            self.is_in_service.push(row.is_in_service()?);
        }
        Ok(())
    }

    fn read_switches(&mut self) -> Result<()> {
        for row in self.net.frame("switch")?.rows() {
            let (bus, is_closed) = (self.bus(row, "bus")?, row.flag_or("closed", true)?);
            match row.text("et")? {
                Some("b") => {
                    let ends = [bus, self.bus(row, "element")?];
                    if is_closed && ends.iter().all(|&end| self.is_in_service[end]) {
                        let kind = branches::switch(row)?;
                        let name = row.name().to_owned();
                        self.contents.links.push(Link {
                            name,
                            key: None,
                            ends,
                            open: [false; 2],
                            kind,
                        });
                    }
                }
                Some(kind @ ("l" | "t" | "t3")) => {
                    let end = (kind.to_owned(), row.whole("element")?, bus);
                    self.open_ends.extend((!is_closed).then_some(end));
                }
                _ => refuse!("{row}: `et` must be b, l, t or t3"),
            }
        }
        Ok(())
    }

    fn read_branches(&mut self) -> Result<()> {
        let hertz = self.net.number("f_hz")?.unwrap_or(50.0);
        for row in self.net.frame("line")?.rows() {
            let kind = Kind::Line(branches::line(row, hertz));
            self.add_link(row, "l", ["from_bus", "to_bus"], kind)?;
        }
        let mut ignored_taps = Vec::new();
        for row in self.net.frame("trafo")?.rows() {
            let model = branches::transformer(row, &mut ignored_taps);
            let shift_degrees = row.number_or("shift_degree", 0.0)?;
            self.add_link(
                row,
                "t",
                ["hv_bus", "lv_bus"],
                Kind::Transformer { model, shift_degrees },
            )?;
        }
        if let Some(first) = ignored_taps.first() {
            self.contents.warnings.push(format!(
                "taps without a `tap_changer_type` count as neutral, as in pandapower: {}, such as \
                 that of {first}; set it to \"Ratio\" to apply them",
                ignored_taps.len()
            ));
        }
        for row in self.net.frame("trafo3w")?.rows() {
            for side in ["mv_bus", "lv_bus"] {
                let model = Err(not_modelled(row, "a transformer with three windings"));
                let kind = Kind::Transformer { model, shift_degrees: 0.0 };
                self.add_link(row, "t3", ["hv_bus", side], kind)?;
            }
        }
        for (table, what) in [("impedance", "a bare impedance"), ("tcsc", "a series capacitor")] {
            for row in self.net.frame(table)?.rows() {
                let kind = Kind::Line(Err(not_modelled(row, what)));
                self.add_link(row, table, ["from_bus", "to_bus"], kind)?;
            }
        }
        if let Some((_, index, bus)) = self.open_ends.iter().min() {
            let bus = &self.contents.nodes[*bus].bus.name;
            refuse!(
                "an open switch at bus {bus:?} names the element {index}, which does not end there"
            );
        }
        Ok(())
    }

    /// `et` is what switches call this kind of branch.
    fn add_link(&mut self, row: Row<'_>, et: &str, sides: [&str; 2], kind: Kind) -> Result<()> {
        let ends = [self.bus(row, sides[0])?, self.bus(row, sides[1])?];
        let is_dead = ends.map(|bus| !self.is_in_service[bus]);
        let mut open = [0, 1].map(|end| {
            let switch = (et.to_owned(), row.index(), ends[end]);
            // Both links of a transformer with three windings begin at its high side.
            let is_shared = end == 0 && sides[1] == "mv_bus";
            let is_open = if is_shared {
                self.open_ends.contains(&switch)
            } else {
                self.open_ends.remove(&switch)
            };
            is_open || is_dead[end]
        });
        // In pandapower, only a line stays charged if its other bus is out of service.
        if !row.is_in_service()? || (et != "l" && is_dead != [false; 2]) {
            open = [true; 2];
        }
        let key = matches!(et, "l" | "t").then(|| row.index().to_string());
        self.contents.links.push(Link { name: row.name().to_owned(), key, ends, open, kind });
        Ok(())
    }

    /// The position of the bus that a cell names.
    fn bus(&self, row: Row<'_>, column: &str) -> Result<usize> {
        let index = row.whole(column)?;
        match self.positions.get(&index) {
            Some(&position) => Ok(position),
            None => refuse!("{row}: `{column}` is {index}, but there is no such bus"),
        }
    }
}
