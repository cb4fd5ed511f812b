//! The power flow of whole trees, from that of each group's network.

use std::sync::Arc;

use dezent_powerflow::{BusId, Network, Power, Solution};
use dezent_scenario::Group;

use super::{GridTally, NetworkState};

/// A parent is solved before its children, with the losses that they last had. All are solved again
/// if that was off by more than this part of a child's flow. Voltages are then right to 1e-4 pu.
const TOLERANCE: f64 = 1e-3;
/// In volt-amperes. It keeps a flow near zero from asking for more passes.
const NEGLIGIBLE: f64 = 20.0;
/// Each pass makes the error about twenty times smaller.
const MOST_PASSES: usize = 8;

#[derive(Debug, Clone)]
pub(super) struct Forest {
    /// In the order of the scenario's groups.
    nodes: Vec<Node>,
    /// Children come before their parents.
    bottom_up: Vec<usize>,
    solution: Solution,
}

#[derive(Debug, Clone)]
struct Node {
    /// Its parent, and its place there.
    above: Option<(usize, usize)>,
    /// The power of its own members at each bus. A group without a network has one place.
    own: Vec<Power>,
    /// That, and the flows of its children.
    loads: Vec<Power>,
    solved: Option<Solved>,
}

/// A network, as it was last solved.
#[derive(Debug, Clone)]
pub(super) struct Solved {
    network: Arc<Network>,
    /// Its slack, if the parent's network has that bus too.
    shared: Option<BusId>,
    slack_pu: f64,
    loads: Vec<Power>,
    /// What it draws beyond its loads.
    losses: Power,
    has_solution: bool,
    state: NetworkState,
    extremes: GridTally,
    is_violated: bool,
}

impl Forest {
    pub(super) fn new(groups: &[Group]) -> Self {
        let nodes = groups.iter().map(|group| {
            let parent = group.parent.map(|it| groups[it].network.as_deref());
            let places = group.network.as_ref().map_or(1, |it| it.layout().buses.len());
            let is_fed = parent.flatten().is_some();
            Node {
                above: group.parent.zip(parent.map(|network| place(network, group.bus))),
                own: vec![Power::default(); places],
                loads: Vec::new(),
                solved: group.network.clone().map(|network| Solved::new(network, is_fed)),
            }
        });
        let mut bottom_up: Vec<_> = (0..groups.len()).collect();
        bottom_up.sort_by_key(|&group| groups[group].level);
        Self { nodes: nodes.collect(), bottom_up, solution: Solution::default() }
    }

    /// Where power at `bus` counts in `group`.
    pub(super) fn place(&self, group: usize, bus: Option<BusId>) -> usize {
        place(self.solved(group).map(|it| &*it.network), bus)
    }

    pub(super) fn clear(&mut self) {
        self.nodes.iter_mut().for_each(|node| node.own.fill(Power::default()));
    }

    pub(super) fn add(&mut self, group: usize, place: usize, power: Power) {
        self.nodes[group].own[place] += power;
    }

    pub(super) fn solve(&mut self) {
        for _ in 0..MOST_PASSES {
            self.pass_flows_up();
            if self.pass_voltages_down() {
                break;
            }
        }
    }

    pub(super) fn solved(&self, group: usize) -> Option<&Solved> {
        self.nodes[group].solved.as_ref()
    }

    pub(super) fn all_solved(&self) -> impl Iterator<Item = &Solved> {
        self.nodes.iter().filter_map(|node| node.solved.as_ref())
    }

    fn pass_flows_up(&mut self) {
        self.nodes.iter_mut().for_each(|node| node.loads.clone_from(&node.own));
        for &group in &self.bottom_up {
            let node = &self.nodes[group];
            let Some((parent, place)) = node.above else { continue };
            let losses = node.solved.as_ref().map(|it| it.losses).unwrap_or_default();
            let flow = node.loads.iter().sum::<Power>() + losses;
            self.nodes[parent].loads[place] += flow;
        }
    }

    /// Returns whether the flows that went up have proved right.
    fn pass_voltages_down(&mut self) -> bool {
        let mut has_settled = true;
        for &group in self.bottom_up.iter().rev() {
            let heard = self.nodes[group].above.and_then(|(parent, place)| {
                self.solved(parent)?.state()?.voltages_pu[place]
                    .or(Some(self.solved(parent)?.slack_pu))
            });
            let Node { above, loads, solved: Some(solved), .. } = &mut self.nodes[group] else {
                continue;
            };
            let assumed = solved.losses;
            solved.solve(heard, loads, &mut self.solution);
            let error = solved.losses - assumed;
            has_settled &=
                above.is_none() || size(error) <= TOLERANCE * size(loads.iter().sum()) + NEGLIGIBLE;
        }
        has_settled
    }
}

impl Solved {
    fn new(network: Arc<Network>, is_fed_by_a_network: bool) -> Self {
        Self {
            shared: network.bus(&network.layout().slack).ok().filter(|_| is_fed_by_a_network),
            slack_pu: network.layout().slack_pu,
            network,
            loads: Vec::new(),
            losses: Power::default(),
            has_solution: false,
            state: NetworkState::default(),
            extremes: GridTally::default(),
            is_violated: false,
        }
    }

    pub(super) fn state(&self) -> Option<&NetworkState> {
        self.has_solution.then_some(&self.state)
    }

    pub(super) fn extremes(&self) -> GridTally {
        self.extremes
    }

    pub(super) fn is_violated(&self) -> bool {
        self.is_violated
    }

    pub(super) fn is_worse_than(&self, other: &Self) -> bool {
        let layout = self.network.layout();
        let is_worse = |other| self.state().is_none_or(|it| it.is_worse_than(other, layout));
        self.is_violated && other.state().is_some_and(is_worse)
    }

    fn solve(&mut self, heard_pu: Option<f64>, loads: &[Power], solution: &mut Solution) {
        let layout = self.network.layout();
        let slack_pu = heard_pu.unwrap_or(layout.slack_pu);
        if slack_pu.to_bits() == self.slack_pu.to_bits() && loads == self.loads {
            return;
        }
        self.slack_pu = slack_pu;
        loads.clone_into(&mut self.loads);
        self.has_solution = solution.solve(&self.network, slack_pu, loads).is_ok();
        if self.has_solution {
            self.losses = solution.slack_power() - loads.iter().sum::<Power>();
            self.state.read(&self.network, solution, self.shared);
            self.extremes = GridTally::of(&self.state, layout.lines.len());
            self.is_violated = self.state.excesses(layout).any(|excess| excess > 0.0);
        } else {
            (self.losses, self.extremes, self.is_violated) =
                (Power::default(), GridTally::default(), true);
        }
    }
}

fn place(network: Option<&Network>, bus: Option<BusId>) -> usize {
    network.map_or(0, |network| bus.unwrap_or(network.busbar()).0 as usize)
}

fn size(power: Power) -> f64 {
    power.watts.abs() + power.vars.abs()
}
