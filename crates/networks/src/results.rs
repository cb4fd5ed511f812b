//! One power flow, by the names of its buses, lines and transformers.

use dezent_powerflow::{BusId, Network, Power, Solution, SolveError};

use crate::error::Result;
use crate::file::Kind;
use crate::{InputError, NetworkFile};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct PowerFlow {
    pub buses: Vec<BusVoltage>,
    pub lines: Vec<Loading>,
    pub transformers: Vec<Loading>,
    /// Of the lines and transformers.
    pub losses_w: f64,
    /// What the external grids deliver.
    pub infeed: Power,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct BusVoltage {
    /// pandapower's index, or else the name.
    pub key: String,
    pub name: String,
    /// None where no external grid reaches.
    pub pu: Option<f64>,
    pub min_pu: f64,
    pub max_pu: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Loading {
    /// pandapower's index, or else the name.
    pub key: String,
    pub name: String,
    pub percent: f64,
    pub max_percent: f64,
}

impl PowerFlow {
    /// Solves a network with one load per bus.
    pub fn of(network: &Network, slack_pu: f64, loads: &[Power]) -> Result<Self> {
        let (layout, mut solution) = (network.layout(), Solution::default());
        solution.solve(network, slack_pu, loads).map_err(InputError::new)?;
        let loading = |name: &String, percent, max_percent| Loading {
            key: name.clone(),
            name: name.clone(),
            percent,
            max_percent,
        };
        let buses = (0..).map(BusId).zip(&layout.buses).map(|(id, bus)| BusVoltage {
            key: bus.name.clone(),
            name: bus.name.clone(),
            pu: solution.voltage_pu(network, id),
            min_pu: bus.min_pu,
            max_pu: bus.max_pu,
        });
        let lines = layout.lines.iter().enumerate().map(|(at, it)| {
            loading(&it.name, solution.line_loading_percent(network, at), it.max_loading_percent)
        });
        let transformers = layout.transformers.iter().enumerate().map(|(at, it)| {
            let percent = solution.transformer_loading_percent(network, at);
            loading(&it.name, percent, it.max_loading_percent)
        });
        let buses: Vec<_> = buses.collect();
        let at_buses = layout.buses.iter().zip(&buses);
        let in_shunts_w: f64 =
            at_buses.map(|(bus, at)| at.pu.map_or(0.0, |pu| bus.shunt_w * pu * pu)).sum();
        Ok(Self {
            buses,
            lines: lines.collect(),
            transformers: transformers.collect(),
            losses_w: solution.losses_w() - in_shunts_w,
            infeed: solution.slack_power(),
            warnings: Vec::new(),
        })
    }

    /// Adds the results of a separate grid.
    pub fn append(&mut self, other: Self) {
        self.buses.extend(other.buses);
        self.lines.extend(other.lines);
        self.transformers.extend(other.transformers);
        self.losses_w += other.losses_w;
        self.infeed += other.infeed;
        self.warnings.extend(other.warnings);
    }
}

impl NetworkFile {
    /// Solves every grid of the file, with its own loads and `further` ones at the buses named.
    pub fn power_flow<'a>(
        &self,
        further: impl IntoIterator<Item = (&'a str, Power)>,
    ) -> Result<PowerFlow> {
        let (nodes, links) = (&self.contents.nodes, &self.contents.links);
        let mut loads = nodes.iter().map(|node| node.load.clone()).collect::<Result<Vec<_>>>()?;
        for (bus, power) in further {
            loads[self.position(bus)?] += power;
        }
        let mut whole = PowerFlow { warnings: self.warnings().to_vec(), ..PowerFlow::default() };
        let (mut voltages, mut loadings) = (vec![None; nodes.len()], vec![None; links.len()]);
        for zones in self.grids()? {
            let cut = self.cut(&zones)?;
            // The bus behind an open switch may be another grid's.
            let own = |&bus: &usize| match zones.contains(&self.zones.zone_of[bus]) {
                true => std::mem::take(&mut loads[bus]),
                false => Power::default(),
            };
            let own: Vec<_> = cut.buses.iter().map(own).collect();
            let flow = PowerFlow::of(&cut.network, cut.network.layout().slack_pu, &own)?;
            for (&bus, result) in cut.buses.iter().zip(&flow.buses) {
                voltages[bus] = voltages[bus].or(result.pu);
            }
            let solved = flow.lines.iter().chain(&flow.transformers);
            for (&link, result) in cut.lines.iter().chain(&cut.transformers).zip(solved) {
                loadings[link] = Some((result.percent, result.max_percent));
            }
            whole.losses_w += flow.losses_w;
            whole.infeed += flow.infeed;
        }
        if let Some(bus) = loads.iter().position(|load| *load != Power::default()) {
            let island = SolveError::Island(nodes[bus].bus.name.clone());
            whole.warnings.push(format!("{island}; the power of such buses is left out"));
        }
        for (node, pu) in nodes.iter().zip(voltages) {
            let (name, min_pu, max_pu) = (node.bus.name.clone(), node.bus.min_pu, node.bus.max_pu);
            whole.buses.extend(node.key.clone().map(|key| BusVoltage {
                key,
                name,
                pu,
                min_pu,
                max_pu,
            }));
        }
        for (link, loading) in links.iter().zip(loadings) {
            let (name, (percent, max_percent)) =
                (link.name.clone(), loading.unwrap_or((0.0, 100.0)));
            let listed = link.key.clone().map(|key| Loading { key, name, percent, max_percent });
            match link.kind {
                Kind::Switch => {}
                Kind::Line(_) => whole.lines.extend(listed),
                Kind::Transformer { .. } => whole.transformers.extend(listed),
            }
        }
        Ok(whole)
    }
}
