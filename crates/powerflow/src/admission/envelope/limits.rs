//! The voltages that each node must keep to.

use crate::admission::spread::refill;
use crate::{BusId, Conditions, Network, Solution, VoltageBand};

/// Referred volts, one value per node.
#[derive(Debug, Default)]
pub(super) struct VoltageLimits {
    pub(super) lowest: Vec<f64>,
    pub(super) highest: Vec<f64>,
    /// How much higher a node's voltage is with the slack at the top of its band, at most.
    pub(super) lift: Vec<f64>,
}

impl VoltageLimits {
    /// `firm` was solved with the slack at the bottom of its band.
    pub(super) fn set(&mut self, network: &Network, conditions: &Conditions<'_>, firm: &Solution) {
        refill(&mut self.lowest, network.nodes.len(), 0.0);
        refill(&mut self.highest, network.nodes.len(), f64::INFINITY);
        let buses = network.layout().buses.iter();
        let own = buses.map(|bus| VoltageBand { low_pu: bus.min_pu, high_pu: bus.max_pu });
        for (bus, band) in (0..).map(BusId).zip(own).chain(conditions.bands.iter().copied()) {
            let Some(place) = network.place(bus) else { continue };
            self.lowest[place.node] = self.lowest[place.node].max(band.low_pu * place.base_v);
            self.highest[place.node] = self.highest[place.node].min(band.high_pu * place.base_v);
        }

        // Constant loads draw less current at a higher voltage, so a drop shrinks as well.
        let width = (conditions.slack.high_pu - conditions.slack.low_pu) * network.slack_base_v;
        let slack = firm.voltages[0].squared();
        self.lift.clear();
        self.lift.extend(firm.voltages.iter().map(|it| width * (slack / it.squared()).max(1.0)));
    }
}
