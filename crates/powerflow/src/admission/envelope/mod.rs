//! Bounds on every voltage and current, over all ways to fill what is admitted.
//!
//! Four corners are solved: nothing filled, all that draws, all that feeds, and both. What flows
//! through a branch is largest in one of them. Its current is largest if, on top of that, the
//! requests elsewhere pull its voltage down, which is added to each corner.

mod limits;
mod room;
mod voltages;

use self::limits::VoltageLimits;
use super::spread::Spread;
use super::{Conditions, Direction};
use crate::network::Branch;
use crate::{Network, Power, Solution, SolveError};

/// A corner's number has a bit for each direction that is filled.
const FIRM: usize = 0;
const DRAWING: usize = 1;
const FEEDING: usize = 2;
const BOTH: usize = DRAWING | FEEDING;

/// The share of a branch's allowed current that counts as safe. The rest covers what the bounds
/// leave out, which is of second order.
pub(super) const SAFE_LOADING: f64 = 0.998;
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
    /// By corner: the feeders that have no solution.
    collapsed: [Vec<usize>; 4],
    slack: [f64; 2],
    limits: VoltageLimits,
    /// By node: the squares of the lowest and the highest voltage, before the lift.
    squares: Vec<[f64; 2]>,
    /// By node: how far power that feeds can lower the square of its voltage.
    backlash: Vec<f64>,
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

    /// Solves the corners that have changed, and worsens each feeder's verdict to this one's.
    pub(super) fn judge(
        &mut self,
        network: &Network,
        spreads: &[Spread; 2],
        changed: &[Direction],
        verdicts: &mut [Verdict],
    ) {
        self.solve_corners(network, spreads, changed);
        for &feeder in self.solved.iter().flat_map(|&corner| &self.collapsed[corner]) {
            verdicts[feeder] = Verdict::BadVoltage;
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

    fn solve_corners(&mut self, network: &Network, spreads: &[Spread; 2], changed: &[Direction]) {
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
            self.collapsed[corner] = solution.solve_nodes(network, self.slack[0]);
        }
    }

    fn corner(&self, corner: usize) -> &Solution {
        &self.corners[self.solved[corner]]
    }

    fn square(&self, corner: usize, node: usize) -> f64 {
        self.corner(corner).voltages[node].squared()
    }
}
