//! Where more power would press on a limit that is reached, or nearly.

use super::Direction;
use super::envelope::SAFE_LOADING;
use crate::{BusId, Network, Solution};

/// A current is near its limit beyond this share of it.
const NEAR_LOADING: f64 = 0.9;
/// A voltage is near its limit within this.
const NEAR_PU: f64 = 0.005;

/// By node: whether power that draws there presses on a limit, and whether power that feeds does.
#[derive(Debug)]
pub struct Strain(Vec<[bool; 2]>);

impl Strain {
    /// On the limits that `solution` is near, or beyond.
    pub fn near_limits(network: &Network, solution: &Solution) -> Self {
        let mut is_out = vec![[false; 2]; network.nodes.len()];
        for (bus, limits) in (0..).map(BusId).zip(&network.layout().buses) {
            if let Some((place, pu)) = network.place(bus).zip(solution.voltage_pu(network, bus)) {
                let is_near = [pu < limits.min_pu + NEAR_PU, pu > limits.max_pu - NEAR_PU];
                is_out[place.node] = either(is_out[place.node], is_near);
            }
        }
        let branches = network.branches.iter().flatten();
        let loadings = branches.map(|it| (it.node, solution.loading(network, it) / it.max_loading));
        Self::new(network, solution, loadings.filter(|it| it.1 > NEAR_LOADING), |node| is_out[node])
    }

    /// `full` has the node that each full branch feeds, and its share of the allowed current.
    /// `is_out` says whether a node's voltage is too low, and too high.
    pub(super) fn new(
        network: &Network,
        solution: &Solution,
        full: impl Iterator<Item = (usize, f64)>,
        is_out: impl Fn(usize) -> [bool; 2],
    ) -> Self {
        let nodes = &network.nodes;
        // How many branches are overloaded.
        let (mut on_the_way, mut in_feeder) = (vec![0; nodes.len()], vec![0; nodes.len()]);
        let mut by_voltage = vec![[false; 2]; nodes.len()];
        let mut strain = vec![[false; 2]; nodes.len()];
        for (node, loading) in full {
            on_the_way[node] += usize::from(loading > SAFE_LOADING);
            in_feeder[nodes[node].feeder] += usize::from(loading > SAFE_LOADING);
            let draws = solution.voltages[node].dot(solution.currents[node]) >= 0.0;
            strain[node] = [draws, !draws];
        }
        for (index, node) in nodes.iter().enumerate().skip(1) {
            on_the_way[index] += on_the_way[node.parent];
            strain[index] = either(strain[index], strain[node.parent]);
            by_voltage[node.feeder] = either(by_voltage[node.feeder], is_out(index));
        }
        for (index, node) in nodes.iter().enumerate() {
            // Drawing beside an overloaded branch lowers its voltage, which raises its current.
            let beside = [on_the_way[index] < in_feeder[node.feeder], false];
            strain[index] = either(strain[index], either(by_voltage[node.feeder], beside));
        }
        Self(strain)
    }

    pub fn grows_with(&self, network: &Network, bus: BusId, direction: Direction) -> bool {
        network.place(bus).is_some_and(|place| self.0[place.node][direction as usize])
    }
}

fn either(a: [bool; 2], b: [bool; 2]) -> [bool; 2] {
    [a[0] || b[0], a[1] || b[1]]
}
