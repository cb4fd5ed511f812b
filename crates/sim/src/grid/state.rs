//! One network's loading and voltages in one period.

use dezent_powerflow::{BusId, Layout, Network, Solution};

/// A limit that is passed by less than this part of it is passed only by the solver's rounding.
const ROUNDING: f64 = 1e-6;

/// The lists follow the network's layout.
#[derive(Debug, Clone, Default)]
pub struct NetworkState {
    /// Of the rated current: the lines', and then the transformers'.
    pub percents: Vec<f64>,
    /// None for a bus that is dead, or that belongs to the network above.
    pub voltages_pu: Vec<Option<f64>>,
    pub losses_w: f64,
}

/// The highest loading that each line and then each transformer may have.
pub fn most_percents(layout: &Layout) -> impl Iterator<Item = f64> {
    let lines = layout.lines.iter().map(|it| it.max_loading_percent);
    lines.chain(layout.transformers.iter().map(|it| it.max_loading_percent))
}

impl NetworkState {
    /// `shared` is the bus that the network above has too.
    pub(super) fn read(&mut self, network: &Network, solution: &Solution, shared: Option<BusId>) {
        let layout = network.layout();
        let lines = (0..layout.lines.len()).map(|it| solution.line_loading_percent(network, it));
        let transformers = (0..layout.transformers.len())
            .map(|it| solution.transformer_loading_percent(network, it));
        self.percents.clear();
        self.percents.extend(lines.chain(transformers));
        let buses = (0..layout.buses.len() as u32).map(BusId);
        let voltage = |bus| solution.voltage_pu(network, bus).filter(|_| Some(bus) != shared);
        self.voltages_pu.clear();
        self.voltages_pu.extend(buses.map(voltage));
        self.losses_w = solution.losses_w();
    }

    /// How far each line, transformer and bus is beyond its limit, as a part of it, or else zero.
    pub fn excesses(&self, layout: &Layout) -> impl Iterator<Item = f64> {
        let currents = self.percents.iter().zip(most_percents(layout));
        let voltages = self.voltages_pu.iter().zip(&layout.buses);
        currents
            .map(|(percent, most)| (percent - most) / 100.0)
            .chain(
                voltages
                    .map(|(pu, bus)| pu.map_or(0.0, |it| (it - bus.max_pu).max(bus.min_pu - it))),
            )
            .map(|excess| if excess > ROUNDING { excess } else { 0.0 })
    }

    /// Whether any limit is passed further than in `other`.
    pub(super) fn is_worse_than(&self, other: &Self, layout: &Layout) -> bool {
        self.excesses(layout).zip(other.excesses(layout)).any(|(it, other)| it > other + ROUNDING)
    }
}
