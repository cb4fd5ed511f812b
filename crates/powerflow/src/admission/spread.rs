//! Where the power of one direction lies in the network, without losses.

use super::{Direction, Request};
use crate::Network;
use crate::complex::Complex;

/// Each list has one value per node.
#[derive(Debug, Default)]
pub(crate) struct Spread {
    /// What is drawn at the node itself.
    pub(super) own: Vec<Complex>,
    /// What is drawn at the node and behind it.
    pub(super) behind: Vec<Complex>,
    /// The requests' watts in `behind`.
    pub(super) watts: Vec<u64>,
    /// How far all other power moves the square of the node's voltage, to first order.
    pub(super) from_elsewhere: Vec<f64>,
}

impl Spread {
    pub(super) fn clear(&mut self, network: &Network) {
        let nodes = network.nodes.len();
        refill(&mut self.own, nodes, Complex::ZERO);
        refill(&mut self.behind, nodes, Complex::ZERO);
        refill(&mut self.watts, nodes, 0);
        refill(&mut self.from_elsewhere, nodes, 0.0);
    }

    /// `watts` has a value for each request.
    pub(super) fn set(
        &mut self,
        network: &Network,
        requests: &[Request],
        watts: &[u32],
        direction: Direction,
    ) {
        self.clear(network);
        for (request, &watts) in requests.iter().zip(watts) {
            if request.direction == direction {
                let node = request.node(network);
                self.own[node] += request.per_watt.complex() * f64::from(watts);
                self.watts[node] += u64::from(watts);
            }
        }
        self.behind.copy_from_slice(&self.own);
        for (index, node) in network.nodes.iter().enumerate().skip(1).rev() {
            let behind = self.behind[index];
            self.behind[node.parent] += behind;
            self.watts[node.parent] += self.watts[index];
        }
        for (index, node) in network.nodes.iter().enumerate().skip(1) {
            let beside = self.behind[node.parent] - self.behind[index];
            let moved = 2.0 * network.nodes[node.parent].path.dot(beside).abs();
            self.from_elsewhere[index] = self.from_elsewhere[node.parent] + moved;
        }
    }
}

impl Request {
    pub(super) fn node(&self, network: &Network) -> usize {
        network.place(self.bus).expect("a request's bus is live").node
    }
}

pub(super) fn refill<T: Clone>(list: &mut Vec<T>, length: usize, value: T) {
    list.clear();
    list.resize(length, value);
}
