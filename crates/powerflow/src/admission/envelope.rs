//! Bounds on every voltage and current, over all ways to fill what is admitted.
//!
//! Four corners are solved: nothing filled, all that draws, all that feeds, and both. What flows
//! through a branch is largest in one of them. Its current is largest if, on top of that, the
//! requests elsewhere pull its voltage down, which is added to each corner.

use super::limits::VoltageLimits;
use super::spread::{Spread, refill};
use super::{Conditions, Direction, Request, VoltageBand};
use crate::complex::Complex;
use crate::network::Branch;
use crate::{Network, Power, Solution, SolveError};

/// A corner's number has a bit for each direction that is filled.
const FIRM: usize = 0;
const DRAWING: usize = 1;
const FEEDING: usize = 2;
const BOTH: usize = DRAWING | FEEDING;

/// The share of a branch's allowed current that counts as safe. The rest covers what the bounds
/// leave out, which is of second order.
const SAFE_LOADING: f64 = 0.998;
/// Rooms aim lower still, so that an estimate which is slightly off is safe too.
const AIMED_LOADING: f64 = 0.995;
/// The share of a voltage limit that is kept clear.
const VOLTAGE_MARGIN: f64 = 0.0005;
/// A value within this share of the firm one is no worse: a sweep is only so exact.
const NOISE: f64 = 1e-7;
/// Losses make a voltage move further than to first order, but by less than this factor.
const BEYOND_FIRST_ORDER: f64 = 1.35;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Verdict {
    Safe,
    /// The requests behind some branch overload it.
    Overloaded,
    /// A voltage passes its limit, collapses, or is so low that firm power overloads a branch.
    BadVoltage,
}

impl Verdict {
    pub(super) fn is_safe(self) -> bool {
        self == Self::Safe
    }

    pub(super) fn voltages_hold(self) -> bool {
        self != Self::BadVoltage
    }
}

#[derive(Debug, Default)]
pub(super) struct Envelope {
    corners: [Solution; 4],
    has_collapsed: [bool; 4],
    slack: [f64; 2],
    limits: VoltageLimits,
    /// By node: the squares of the lowest and the highest voltage, before the lift.
    squares: Vec<[f64; 2]>,
    /// By branch: the loading of firm power and the highest one, as shares of what is allowed.
    loadings: Vec<[f64; 2]>,
    /// By corner: the first one with the same power, which stands in for it.
    solved: [usize; 4],
}

impl Envelope {
    /// Solves firm power. `spreads` are empty.
    pub(super) fn start(
        &mut self,
        network: &Network,
        conditions: &Conditions<'_>,
        loads: &[Power],
        spreads: &[Spread; 2],
    ) -> Result<(), SolveError> {
        self.slack = [conditions.slack.low_pu, conditions.slack.high_pu];
        self.corners[FIRM].solve(network, self.slack[0], loads)?;
        let firm = &self.corners[FIRM];
        self.limits.set(network, conditions, firm);
        let loading = |branch: Branch| firm.loading(network, &branch) / branch.max_loading;
        self.loadings.clear();
        self.loadings.extend(network.branches.iter().map(|it| [it.map_or(0.0, loading); 2]));
        self.solved = [FIRM; 4];
        self.bound_voltages(network, spreads);
        Ok(())
    }

    /// Sets `wanted` to zero for the requests that can only make a firm violation worse.
    pub(super) fn refuse_what_worsens(
        &self,
        network: &Network,
        requests: &[Request],
        wanted: &mut [u32],
    ) {
        let nodes = &network.nodes;
        let branches = network.branches.iter().zip(&self.loadings);
        let overloaded = branches.filter_map(|(it, [firm, _])| it.filter(|_| *firm > SAFE_LOADING));
        let is_out = |node: usize| self.is_beyond(node, self.squares[node]);
        if overloaded.clone().next().is_none()
            && (1..nodes.len()).all(|it| is_out(it) == [false; 2])
        {
            return;
        }
        let (mut on_the_way, mut in_feeder) = (vec![0; nodes.len()], vec![0; nodes.len()]);
        let mut is_closed = vec![[false; 2]; nodes.len()];
        let mut flows = vec![[false; 2]; nodes.len()];
        for Branch { node, .. } in overloaded {
            on_the_way[node] += 1;
            in_feeder[nodes[node].feeder] += 1;
            let firm = &self.corners[FIRM];
            let draws = firm.voltages[node].dot(firm.currents[node]) >= 0.0;
            flows[node] = [draws, !draws];
        }
        let either = |a: [bool; 2], b: [bool; 2]| [a[0] || b[0], a[1] || b[1]];
        for (index, node) in nodes.iter().enumerate().skip(1) {
            on_the_way[index] += on_the_way[node.parent];
            flows[index] = either(flows[index], flows[node.parent]);
            is_closed[node.feeder] = either(is_closed[node.feeder], is_out(index));
        }
        for (request, wanted) in requests.iter().zip(wanted) {
            let (node, direction) = (request.node(network), request.direction);
            let feeder = nodes[node].feeder;
            // Drawing beside an overloaded branch lowers its voltage, which raises its current.
            let is_beside = direction == Direction::Draw && on_the_way[node] < in_feeder[feeder];
            if is_beside || either(is_closed[feeder], flows[node])[direction as usize] {
                *wanted = 0;
            }
        }
    }

    /// Solves the corners that have changed, and worsens each feeder's verdict to this one's.
    pub(super) fn judge(
        &mut self,
        network: &Network,
        spreads: &[Spread; 2],
        changed: &[Direction],
        verdicts: &mut [Verdict],
    ) {
        if !self.solve_corners(network, spreads, changed) {
            return verdicts.fill(Verdict::BadVoltage);
        }
        self.bound_voltages(network, spreads);
        for (index, node) in network.nodes.iter().enumerate().skip(1) {
            let (firm, [low, high]) = (self.square(FIRM, index), self.squares[index]);
            let [too_low, too_high] = self.is_beyond(index, [low, high]);
            if too_low && low < firm * (1.0 - NOISE) || too_high && high > firm * (1.0 + NOISE) {
                verdicts[node.feeder] = Verdict::BadVoltage;
            }
        }
        for (index, branch) in network.branches.iter().enumerate() {
            let Some(branch @ Branch { node, .. }) = branch else { continue };
            let [drawn, fed] = spreads.each_ref().map(|it| it.watts[*node] > 0);
            let [firm, _] = self.loadings[index];
            let (allowed, mut highest) = (SAFE_LOADING.max(firm * (1.0 + NOISE)), firm);
            let verdict = &mut verdicts[network.nodes[*node].feeder];
            // Without requests behind the branch, the corner that draws has its worst case.
            for (corner, matters) in [drawn || fed, true, fed, drawn && fed].into_iter().enumerate()
            {
                if !matters {
                    continue;
                }
                let loading = self.corner(corner).loading(network, branch) / branch.max_loading
                    * self.sag(corner, *node, spreads);
                highest = highest.max(loading);
                if loading > allowed {
                    let is_firm = corner == FIRM || corner == DRAWING && !drawn;
                    let fault = if is_firm { Verdict::BadVoltage } else { Verdict::Overloaded };
                    *verdict = fault.max(*verdict);
                }
            }
            self.loadings[index][1] = highest;
        }
    }

    /// Lowers each node's room to the watts of `direction` that would just fill its branches.
    pub(super) fn narrow_rooms(
        &self,
        network: &Network,
        spreads: &[Spread; 2],
        direction: Direction,
        asked: &Spread,
        rooms: &mut [u64],
    ) {
        let admitted = &spreads[direction as usize].watts;
        for branch in network.branches.iter().flatten().filter(|it| asked.watts[it.node] > 0) {
            let node = branch.node;
            let per_watt = asked.behind[node] * (1.0 / asked.watts[node] as f64);
            let corners: &[usize] = match direction {
                Direction::Draw => &[DRAWING],
                Direction::Feed => &[FEEDING, BOTH],
            };
            for &corner in corners {
                let (solution, sag) = (self.corner(corner), self.sag(corner, node, spreads));
                let step = branch.share * (per_watt * solution.voltages[node].inverse()).conj();
                let ends = solution.end_currents(network, branch).into_iter().zip(branch.rated);
                for (current, rated) in ends {
                    let aim = AIMED_LOADING * branch.max_loading * rated / sag;
                    let room = admitted[node] as f64 + steps_to_circle(current, step, aim);
                    rooms[node] = rooms[node].min(room as u64);
                }
            }
        }
    }

    /// A node's lowest and highest voltage.
    pub(super) fn voltages(&self, node: usize) -> [f64; 2] {
        let [low, high] = self.squares[node];
        [low.sqrt(), high.sqrt() + self.limits.lift[node]]
    }

    pub(super) fn narrow_to_bearable(
        &self,
        network: &Network,
        expected_pu: f64,
        band: &mut VoltageBand,
    ) {
        let [low_pu, high_pu] = self.slack;
        let at_slack =
            |spare_v: f64| spare_v.min(spare_v / BEYOND_FIRST_ORDER) / network.slack_base_v;
        let mut bear_drop = |spare_v: f64| {
            let needed = low_pu - at_slack(spare_v);
            band.low_pu = band.low_pu.max(if needed > expected_pu { low_pu } else { needed });
        };
        for (branch, [_, loading]) in network.branches.iter().zip(&self.loadings) {
            if let Some(branch) = branch {
                bear_drop((1.0 - loading) * self.voltages(branch.node)[0]);
            }
        }
        for node in 0..network.nodes.len() {
            let [low, high] = self.voltages(node);
            bear_drop(low - self.limits.lowest[node]);
            let needed = high_pu + at_slack(self.limits.highest[node] - high);
            band.high_pu = band.high_pu.min(if needed < expected_pu { high_pu } else { needed });
        }
    }

    /// Whether all corners have a solution.
    fn solve_corners(
        &mut self,
        network: &Network,
        spreads: &[Spread; 2],
        changed: &[Direction],
    ) -> bool {
        let bit = |direction: &Direction| 1 << *direction as usize;
        let changed: usize = changed.iter().map(bit).sum();
        let present =
            usize::from(spreads[0].watts[0] > 0) | usize::from(spreads[1].watts[0] > 0) << 1;
        self.solved = [FIRM, DRAWING, FEEDING, BOTH].map(|corner| corner & present);
        let [firm, others @ ..] = &mut self.corners;
        for (corner, solution) in (DRAWING..).zip(others) {
            if self.solved[corner] != corner || corner & changed == 0 {
                continue;
            }
            solution.loads.clone_from(&firm.loads);
            for (_, spread) in spreads.iter().enumerate().filter(|(at, _)| corner >> at & 1 == 1) {
                solution.loads.iter_mut().zip(&spread.own).for_each(|(load, &own)| *load += own);
            }
            self.has_collapsed[corner] = solution.sweep(network, self.slack[0]).is_err();
        }
        !self.solved.iter().any(|&corner| self.has_collapsed[corner])
    }

    /// Adds up each branch's largest and smallest drop. In squares, a drop hardly depends on the
    /// voltage before it.
    fn bound_voltages(&mut self, network: &Network, spreads: &[Spread; 2]) {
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
    }

    /// The factor by which requests elsewhere can raise a corner's current to `node`.
    fn sag(&self, corner: usize, node: usize, spreads: &[Spread; 2]) -> f64 {
        let [drawn, fed] = spreads.each_ref().map(|spread| spread.from_elsewhere[node]);
        let to_come = if corner & DRAWING == 0 { drawn } else { 0.0 };
        let to_go = if corner & FEEDING == 0 { 0.0 } else { fed };
        let (square, lowest) = (self.square(corner, node), self.squares[node][0]);
        let below_corners = self.square(DRAWING, node) - lowest;
        let sagged = square - BEYOND_FIRST_ORDER * (to_come + to_go) - below_corners;
        (square / sagged.max(lowest)).sqrt()
    }

    /// Whether the squares of a low and a high voltage pass the node's limits.
    fn is_beyond(&self, node: usize, [low, high]: [f64; 2]) -> [bool; 2] {
        let lowest = self.limits.lowest[node] * (1.0 + VOLTAGE_MARGIN);
        let highest = self.limits.highest[node] * (1.0 - VOLTAGE_MARGIN) - self.limits.lift[node];
        [low < lowest * lowest, high > highest * highest.abs()]
    }

    fn corner(&self, corner: usize) -> &Solution {
        &self.corners[self.solved[corner]]
    }

    fn square(&self, corner: usize, node: usize) -> f64 {
        self.corner(corner).voltages[node].squared()
    }
}

/// The most steps from `start` that end within `radius` of zero, or else as close as can be.
fn steps_to_circle(start: Complex, step: Complex, radius: f64) -> f64 {
    let along = start.dot(step);
    let reach = along * along - step.squared() * (start.squared() - radius * radius);
    (reach.max(0.0).sqrt() - along) / step.squared()
}
