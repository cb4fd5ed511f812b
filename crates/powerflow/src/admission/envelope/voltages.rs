//! The lowest and the highest voltage of each node.

use super::{BEYOND_FIRST_ORDER, BOTH, DRAWING, Envelope, FEEDING, FIRM, NOISE};
use crate::admission::spread::{Spread, refill};
use crate::complex::Complex;
use crate::{Direction, Network};

/// The share of a voltage limit that is kept clear.
const VOLTAGE_MARGIN: f64 = 0.0005;

/// How far some of a direction's requests can move the square of a voltage the wrong way. An
/// export's losses are partly reactive. Across a branch with little resistance, they lower the
/// voltage by more than the export raises it.
#[derive(Debug, Clone, Copy, Default)]
struct Backlash {
    all: f64,
    /// Without the losses in that branch itself, which its drops in the corners show.
    further_out: f64,
}

impl Envelope {
    /// A node's lowest and highest voltage.
    pub(crate) fn voltages(&self, node: usize) -> [f64; 2] {
        let [low, high] = self.squares[node];
        [low.sqrt(), high.sqrt() + self.limits.lift[node]]
    }

    /// Adds up each branch's largest and smallest drop. In squares, a drop hardly depends on the
    /// voltage before it.
    pub(super) fn bound_voltages(&mut self, network: &Network, spreads: &[Spread; 2]) {
        let slack = self.square(FIRM, 0);
        refill(&mut self.squares, network.nodes.len(), [slack; 2]);
        for (index, node) in network.nodes.iter().enumerate().skip(1) {
            let drops = [FIRM, DRAWING, FEEDING, BOTH]
                .map(|corner| self.square(corner, node.parent) - self.square(corner, index));
            let mut least = drops[BOTH];
            // Across a reactance, the voltage is highest when little flows, between two corners.
            for (spread, corner) in spreads.iter().zip([DRAWING, FEEDING]) {
                let bow = (node.series * spread.behind[index]).squared() / self.square(FIRM, index);
                let excess = bow - (drops[corner] - drops[FIRM]).abs();
                let dip = if excess > 0.0 { excess * excess / (4.0 * bow) } else { 0.0 };
                least = least.min(drops[corner].min(drops[FIRM]) - dip);
            }
            let [low, high] = self.squares[node.parent];
            let most = drops.into_iter().fold(f64::MIN, f64::max);
            self.squares[index] = [(low - most).max(slack * NOISE), high - least];
        }
        refill(&mut self.backlash, network.nodes.len(), 0.0);
        if self.solved[BOTH] == FIRM {
            return;
        }
        let [raised, lowered] = [Direction::Draw, Direction::Feed]
            .map(|direction| self.backlashes(network, direction, &spreads[direction as usize]));
        for (index, node) in network.nodes.iter().enumerate().skip(1) {
            let (firm, [low, high]) = (self.square(FIRM, index), self.squares[index]);
            let (raised, lowered) = (raised[node.feeder], lowered[node.feeder]);
            let low = (low - lowered.further_out).min(firm - lowered.all).max(slack * NOISE);
            self.squares[index] = [low, high.max(firm + raised.all)];
            self.backlash[index] = lowered.all;
        }
    }

    /// One for each feeder.
    fn backlashes(
        &self,
        network: &Network,
        direction: Direction,
        spread: &Spread,
    ) -> Vec<Backlash> {
        let (corner, sign) = match direction {
            Direction::Draw => (self.corner(FIRM), -2.0),
            Direction::Feed => (self.corner(FEEDING), 2.0),
        };
        let nodes = &network.nodes;
        // The losses on the way to each node that one more watt of export adds.
        let mut losses = vec![Complex::ZERO; nodes.len()];
        let mut backlashes = vec![Backlash::default(); nodes.len()];
        for (index, node) in nodes.iter().enumerate().skip(1) {
            let outward = (corner.currents[index] * corner.voltages[index].inverse()).re;
            losses[index] = losses[node.parent] + node.series * (-2.0 * outward).max(0.0);
            let (own, shared) = (spread.own[index], node.most_reactive);
            let wrong_way = |lost: Complex| {
                let drawn = own - lost * (BEYOND_FIRST_ORDER * own.re);
                (sign * nodes[shared].path.dot(drawn)).max(0.0)
            };
            // A branch's own losses pass through half of it.
            backlashes[node.feeder].all += wrong_way(losses[index] - losses[shared] * 0.5);
            backlashes[node.feeder].further_out += wrong_way(losses[index] - losses[shared]);
        }
        backlashes
    }

    /// The factor by which requests elsewhere can raise a corner's current to `node`.
    pub(super) fn sag(&self, corner: usize, node: usize, spreads: &[Spread; 2]) -> f64 {
        let [drawn, fed] = spreads.each_ref().map(|spread| spread.from_elsewhere[node]);
        let to_come = if corner & DRAWING == 0 { drawn } else { 0.0 };
        let to_go = if corner & FEEDING == 0 { 0.0 } else { fed };
        let (square, lowest) = (self.square(corner, node), self.squares[node][0]);
        let below_corners = (self.square(DRAWING, node) - lowest).max(self.backlash[node]);
        let sagged = square - BEYOND_FIRST_ORDER * (to_come + to_go) - below_corners;
        (square / sagged.max(lowest)).sqrt()
    }

    /// Whether the squares of a low and a high voltage pass the node's limits.
    pub(super) fn is_beyond(&self, node: usize, [low, high]: [f64; 2]) -> [bool; 2] {
        let lowest = self.limits.lowest[node] * (1.0 + VOLTAGE_MARGIN);
        let highest = self.limits.highest[node] * (1.0 - VOLTAGE_MARGIN) - self.limits.lift[node];
        [low < lowest * lowest, high > highest * highest.abs()]
    }
}
