//! What hangs on one bus: external grids, loads, generators, shunts, and all that is not modelled.

use dezent_powerflow::Power;

use super::Reader;
use super::frame::Row;
use crate::error::Result;
use crate::file::{Slack, not_modelled};

/// Each table of constant power, its sign, and the infixes of the columns that are summed.
const POWERS: [(&str, f64, &[&str]); 5] = [
    ("load", 1.0, &[""]),
    ("storage", 1.0, &[""]),
    ("sgen", -1.0, &[""]),
    ("asymmetric_load", 1.0, &["a_", "b_", "c_"]),
    ("asymmetric_sgen", -1.0, &["a_", "b_", "c_"]),
];

/// Each table, a column with a bus, and what its rows are.
const UNMODELLED: [(&str, &str, &str); 9] = [
    ("ward", "bus", "a network equivalent"),
    ("xward", "bus", "a network equivalent"),
    ("svc", "bus", "a compensator"),
    ("ssc", "bus", "a compensator"),
    ("vsc", "bus", "a converter"),
    ("vsc_stacked", "bus", "a converter"),
    ("vsc_bipolar", "bus", "a converter"),
    ("dcline", "from_bus", "a DC line"),
    ("dcline", "to_bus", "a DC line"),
];

/// As releases 2 and 3 name them.
const VOLTAGE_SHARES: [&str; 6] = [
    "const_z_percent",
    "const_i_percent",
    "const_z_p_percent",
    "const_i_p_percent",
    "const_z_q_percent",
    "const_i_q_percent",
];

impl Reader {
    pub(super) fn read_injections(&mut self) -> Result<()> {
        for table in ["ext_grid", "gen"] {
            self.for_each_active(table, "bus", |reader, row, bus| {
                if table == "gen" && !row.flag_or("slack", false)? {
                    reader.spoil(bus, row, "a generator that holds a voltage");
                } else {
                    let is_unnamed = row.name().starts_with('#');
                    let name = if is_unnamed { row.to_string() } else { row.name().to_owned() };
                    reader.contents.slacks.push(Slack { name, bus, pu: row.number("vm_pu")? });
                }
                Ok(())
            })?;
        }
        self.for_each_active("shunt", "bus", Self::add_shunt)?;
        for (table, column, what) in UNMODELLED {
            self.for_each_active(table, column, |reader, row, bus| {
                reader.spoil(bus, row, what);
                Ok(())
            })?;
        }
        for (table, sign, phases) in POWERS {
            let mut count = 0;
            self.for_each_active(table, "bus", |reader, row, bus| {
                let load = &mut reader.contents.nodes[bus].load;
                match (load.as_mut(), power(row, phases)) {
                    (Ok(sum), Ok(power)) => *sum += power.times(sign),
                    (_, Err(fault)) => *load = Err(fault),
                    (Err(_), Ok(_)) => {}
                }
                count += 1;
                Ok(())
            })?;
            if phases.len() > 1 && count > 0 {
                let warning =
                    format!("the power of each `{table}` is spread evenly over the phases");
                self.contents.warnings.push(warning);
            }
        }
        self.for_each_active("motor", "bus", |reader, row, bus| {
            reader.contents.nodes[bus].load = Err(not_modelled(row, "a motor"));
            Ok(())
        })
    }

    fn add_shunt(&mut self, row: Row<'_>, at: usize) -> Result<()> {
        if row.flag_or("step_dependency_table", false)? {
            self.spoil(at, row, "a shunt with a table of values for its steps");
            return Ok(());
        }
        let bus = &mut self.contents.nodes[at].bus;
        let ratio = row.optional("vn_kv")?.map_or(1.0, |kv| bus.nominal_v / (kv * 1e3));
        let scale = row.number_or("step", 1.0)? * ratio * ratio * 1e6;
        bus.shunt_w += row.number_or("p_mw", 0.0)? * scale;
        bus.shunt_var += row.number("q_mvar")? * scale;
        Ok(())
    }

    fn spoil(&mut self, bus: usize, row: Row<'_>, what: &str) {
        self.contents.nodes[bus].fault.get_or_insert_with(|| not_modelled(row, what));
    }

    /// Visits the rows that are in service at a bus that is, with that bus's position.
    fn for_each_active(
        &mut self,
        table: &str,
        column: &str,
        mut visit: impl FnMut(&mut Self, Row<'_>, usize) -> Result<()>,
    ) -> Result<()> {
        for row in self.net.frame(table)?.rows() {
            let bus = self.bus(row, column)?;
            if row.is_in_service()? && self.is_in_service[bus] {
                visit(self, row, bus)?;
            }
        }
        Ok(())
    }
}

fn power(row: Row<'_>, phases: &[&str]) -> Result<Power> {
    for share in VOLTAGE_SHARES {
        if row.number_or(share, 0.0)? != 0.0 {
            return Err(not_modelled(row, "a load that depends on the voltage"));
        }
    }
    let mut sum = Power::default();
    for phase in phases {
        let watts = row.number(&format!("p_{phase}mw"))? * 1e6;
        sum += Power { watts, vars: row.number(&format!("q_{phase}mvar"))? * 1e6 };
    }
    Ok(sum.times(row.number_or("scaling", 1.0)?))
}
