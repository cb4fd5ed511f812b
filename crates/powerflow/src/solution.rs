//! The backward-forward sweep, and what can be read from its result.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use crate::complex::Complex;
use crate::network::{Branch, Node};
use crate::{BusId, Network, SolveError};

/// A sweep that moves no voltage by more than this share of the slack's is the last.
const TOLERANCE: f64 = 1e-9;
/// Ordinary loads take under ten sweeps, and only those close to a collapse take a hundred.
const MAX_SWEEPS: usize = 200;

/// Active and reactive power. Positive values are drawn from the network.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Power {
    pub watts: f64,
    pub vars: f64,
}

impl Power {
    #[inline]
    pub fn times(self, factor: f64) -> Self {
        Self { watts: self.watts * factor, vars: self.vars * factor }
    }

    pub(crate) fn complex(self) -> Complex {
        Complex::new(self.watts, self.vars)
    }
}

impl Add for Power {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { watts: self.watts + other.watts, vars: self.vars + other.vars }
    }
}

impl AddAssign for Power {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Power {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { watts: self.watts - other.watts, vars: self.vars - other.vars }
    }
}

impl<'a> Sum<&'a Self> for Power {
    fn sum<I: Iterator<Item = &'a Self>>(powers: I) -> Self {
        powers.fold(Self::default(), |total, &power| total + power)
    }
}

/// A limit that is passed. An index is a position in the layout's lines or transformers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Violation {
    Line { index: usize, percent: f64 },
    Transformer { index: usize, percent: f64 },
    Voltage { bus: BusId, pu: f64 },
}

/// A solution has no NaN.
impl Eq for Violation {}

/// A network's state. It keeps its memory from one solve to the next, but nothing else, so a result
/// never depends on earlier ones. Read it only after a solve that succeeded, with the same network.
#[derive(Debug, Clone, Default)]
pub struct Solution {
    /// These have one value per node.
    pub(crate) loads: Vec<Complex>,
    pub(crate) voltages: Vec<Complex>,
    /// What flows to the node through its series impedance.
    pub(crate) currents: Vec<Complex>,
}

impl Solution {
    /// `loads` has the constant power of each bus, in the layout's order.
    pub fn solve(
        &mut self,
        network: &Network,
        slack_pu: f64,
        loads: &[Power],
    ) -> Result<(), SolveError> {
        assert_eq!(loads.len(), network.places.len(), "each bus has one load");
        self.loads.clear();
        self.loads.resize(network.nodes.len(), Complex::ZERO);
        for (bus, (load, place)) in loads.iter().zip(&network.places).enumerate() {
            let name = || network.layout().buses[bus].name.clone();
            if !(load.watts.is_finite() && load.vars.is_finite()) {
                return Err(SolveError::NotFinite(name()));
            } else if let Some(place) = place {
                self.loads[place.node] += load.complex();
            } else if *load != Power::default() {
                return Err(SolveError::Island(name()));
            }
        }
        let has_solution = self.solve_nodes(network, slack_pu).is_empty();
        (has_solution && self.currents[0].squared().is_finite())
            .then_some(())
            .ok_or(SolveError::Collapse)
    }

    /// Solves for the nodes' `loads`, and lists the feeders that have no solution.
    pub(crate) fn solve_nodes(&mut self, network: &Network, slack_pu: f64) -> Vec<usize> {
        let nodes = network.nodes.as_slice();
        self.voltages.clear();
        self.voltages.resize(nodes.len(), Complex::new(slack_pu * network.slack_base_v, 0.0));
        self.currents.resize(nodes.len(), Complex::ZERO);
        for _ in 1..MAX_SWEEPS {
            let mut has_settled = true;
            self.sweep(nodes, |_| has_settled = false);
            if has_settled {
                return Vec::new();
            }
        }
        let mut feeders = Vec::new();
        self.sweep(nodes, |node| feeders.push(node.feeder));
        feeders.dedup();
        feeders
    }

    /// Sums the currents toward the slack, and then the drops away from it.
    fn sweep(&mut self, nodes: &[Node], mut on_unsettled: impl FnMut(&Node)) {
        let (voltages, currents) = (self.voltages.as_mut_slice(), self.currents.as_mut_slice());
        let states = nodes.iter().zip(&self.loads).zip(&*voltages);
        for (current, ((node, &load), &voltage)) in currents.iter_mut().zip(states) {
            *current = (load * voltage.inverse()).conj() + node.shunt * voltage;
        }
        for (index, node) in nodes.iter().enumerate().skip(1).rev() {
            let current = currents[index];
            currents[node.parent] += current;
        }
        let settled = voltages[0].squared() * (TOLERANCE * TOLERANCE);
        for (index, node) in nodes.iter().enumerate().skip(1) {
            let voltage = voltages[node.parent] - node.series * currents[index];
            let moved = (voltage - voltages[index]).squared();
            if moved > settled || moved.is_nan() {
                on_unsettled(node);
            }
            voltages[index] = voltage;
        }
    }

    /// None for a bus that is not live.
    pub fn voltage_pu(&self, network: &Network, bus: BusId) -> Option<f64> {
        network.place(bus).map(|place| self.voltages[place.node].abs() / place.base_v)
    }

    /// The larger of both ends' currents, over the rated one.
    pub fn line_loading_percent(&self, network: &Network, index: usize) -> f64 {
        network.branches[index].map_or(0.0, |branch| 100.0 * self.loading(network, &branch))
    }

    /// The larger of both sides' currents, each over that side's rated one.
    pub fn transformer_loading_percent(&self, network: &Network, index: usize) -> f64 {
        self.line_loading_percent(network, network.layout().lines.len() + index)
    }

    /// What the network draws at its slack.
    pub fn slack_power(&self) -> Power {
        let power = self.voltages[0] * self.currents[0].conj();
        Power { watts: power.re, vars: power.im }
    }

    /// Of all lines, transformers and shunts, with the iron losses.
    pub fn losses_w(&self) -> f64 {
        self.loads.iter().fold(self.slack_power().watts, |rest, load| rest - load.re)
    }

    pub fn violations(&self, network: &Network) -> impl Iterator<Item = Violation> {
        let layout = network.layout();
        let currents = network.branches.iter().enumerate().filter_map(move |(index, branch)| {
            let branch = branch.as_ref()?;
            let loading = self.loading(network, branch);
            let percent = 100.0 * loading;
            (loading > branch.max_loading).then(|| match index.checked_sub(layout.lines.len()) {
                None => Violation::Line { index, percent },
                Some(index) => Violation::Transformer { index, percent },
            })
        });
        let voltages = (0..).map(BusId).zip(&layout.buses).filter_map(move |(bus, limits)| {
            let pu = self.voltage_pu(network, bus)?;
            (pu < limits.min_pu || pu > limits.max_pu).then_some(Violation::Voltage { bus, pu })
        });
        currents.chain(voltages)
    }

    /// The currents at a branch's ends, both counted away from the slack.
    pub(crate) fn end_currents(&self, network: &Network, branch: &Branch) -> [Complex; 2] {
        let series = branch.share * self.currents[branch.node];
        let near = self.voltages[network.nodes[branch.node].parent];
        [series + branch.shunt * near, series - branch.shunt * self.voltages[branch.node]]
    }

    pub(crate) fn loading(&self, network: &Network, branch: &Branch) -> f64 {
        let [near, far] = self.end_currents(network, branch);
        (near.abs() / branch.rated[0]).max(far.abs() / branch.rated[1])
    }
}
