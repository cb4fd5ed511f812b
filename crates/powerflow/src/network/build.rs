//! Walks a layout from its slack, and refuses what is no tree.

use std::collections::BTreeMap;

use super::{Branch, BusId, Network, Node, Place};
use crate::complex::Complex;
use crate::model::{PiModel, check};
use crate::{Element, End, Layout, NetworkError};

/// Ratios and nominal voltages that differ by less than this share are equal.
const ROUNDING: f64 = 1e-9;
/// A transformer whose ratio is further than this factor from its buses' is connected wrongly.
const MAX_OFF_NOMINAL: f64 = 2.0;

/// A line or a transformer between two vertices. A vertex is the first of the buses that switches
/// join, or a number beyond the buses for an open end.
#[derive(Debug)]
struct Edge {
    buses: [usize; 2],
    vertices: [usize; 2],
    model: PiModel,
}

/// A vertex that the walk has reached.
#[derive(Debug, Clone, Copy)]
struct Reached {
    node: usize,
    /// Referred volts per real volt.
    scale: f64,
    feeding_bus: Option<BusId>,
}

pub(super) fn network(layout: Layout) -> Result<Network, NetworkError> {
    let Layout { buses, lines, transformers, switches, .. } = &layout;
    if buses.len() + lines.len() + transformers.len() + switches.len() > Network::MAX_SIZE {
        return Err(NetworkError::TooLarge);
    }
    let mut by_name = BTreeMap::new();
    for (index, bus) in buses.iter().enumerate() {
        bus.check()?;
        if by_name.insert(bus.name.clone(), BusId(index as u32)).is_some() {
            return Err(NetworkError::DuplicateBus(bus.name.clone()));
        }
    }
    let unknown_slack = || NetworkError::UnknownBus(layout.slack.clone());
    let slack = by_name.get(&layout.slack).ok_or_else(unknown_slack)?.0 as usize;
    check(|| Element::Bus(layout.slack.clone()), &[("voltage in pu", layout.slack_pu, 0.5, 1.5)])?;

    let names = Names { layout: &layout, by_name: &by_name };
    let vertex_of = names.join_switched_buses()?;
    let edges = names.edges(&vertex_of)?;
    let Tree { mut nodes, branches, reached } = Tree::walk(&layout, &edges, vertex_of[slack])?;
    let place = |(&vertex, bus): (&usize, &crate::Bus)| {
        let Reached { node, scale, feeding_bus } = reached[vertex]?;
        Some(Place { node, base_v: bus.nominal_v * scale, feeding_bus })
    };
    let places: Vec<_> = vertex_of.iter().zip(buses).map(place).collect();
    for (bus, place) in buses.iter().zip(&places) {
        let Some(Place { node, base_v, .. }) = *place else { continue };
        nodes[node].shunt += Complex::new(bus.shunt_w, -bus.shunt_var) * (1.0 / (base_v * base_v));
    }

    let mut fed_by_slack = places.iter().flatten().filter(|it| nodes[it.node].parent == 0);
    let has_one_feeder = fed_by_slack.all(|place| place.node <= 1);
    let mut low_sides = edges[lines.len()..].iter().filter(|it| it.model.open.is_none());
    let own = low_sides.find(|it| has_one_feeder && it.vertices[0] == vertex_of[slack]);
    let busbar = BusId(own.map_or(slack, |edge| edge.buses[1]) as u32);
    let slack_base_v = buses[slack].nominal_v;
    Ok(Network { layout, by_name, nodes, places, branches, slack_base_v, busbar })
}

fn element(layout: &Layout, edge: usize) -> Element {
    match edge.checked_sub(layout.lines.len()) {
        None => Element::Line(layout.lines[edge].name.clone()),
        Some(index) => Element::Transformer(layout.transformers[index].name.clone()),
    }
}

/// Turns the names in a layout into positions.
struct Names<'a> {
    layout: &'a Layout,
    by_name: &'a BTreeMap<String, BusId>,
}

impl Names<'_> {
    /// The buses at an element's ends. Their nominal voltages must be within `factor` of `ratio`.
    fn ends(
        &self,
        element: impl Fn() -> Element,
        [from, to]: [&String; 2],
        ratio: f64,
        factor: f64,
    ) -> Result<[usize; 2], NetworkError> {
        let find = |bus: &String| match self.by_name.get(bus) {
            Some(found) => Ok(found.0 as usize),
            None => Err(NetworkError::LooseEnd { element: element(), bus: bus.clone() }),
        };
        let ends = [find(from)?, find(to)?];
        let [from_v, to_v] = ends.map(|bus| self.layout.buses[bus].nominal_v);
        if !(ratio / factor..=ratio * factor).contains(&(from_v / to_v)) {
            return Err(NetworkError::UnequalVoltages { element: element(), from_v, to_v });
        }
        Ok(ends)
    }

    /// Each bus's vertex.
    fn join_switched_buses(&self) -> Result<Vec<usize>, NetworkError> {
        let mut earlier: Vec<_> = (0..self.layout.buses.len()).collect();
        for switch in &self.layout.switches {
            let element = || Element::Switch(switch.name.clone());
            let ends = self.ends(element, [&switch.from, &switch.to], 1.0, 1.0 + ROUNDING)?;
            let [a, b] = ends.map(|mut bus| {
                while earlier[bus] != bus {
                    earlier[bus] = earlier[earlier[bus]];
                    bus = earlier[bus];
                }
                bus
            });
            earlier[a.max(b)] = a.min(b);
        }
        for bus in 0..earlier.len() {
            earlier[bus] = earlier[earlier[bus]];
        }
        Ok(earlier)
    }

    fn edges(&self, vertex_of: &[usize]) -> Result<Vec<Edge>, NetworkError> {
        let Layout { lines, transformers, .. } = self.layout;
        let lines = lines.iter().map(|it| (it.model(), [&it.from, &it.to], 1.0 + ROUNDING));
        let transformers =
            transformers.iter().map(|it| (it.model(), [&it.high, &it.low], MAX_OFF_NOMINAL));
        let mut edges = Vec::new();
        for (index, (model, names, factor)) in lines.chain(transformers).enumerate() {
            let model = model?;
            let buses = self.ends(|| element(self.layout, index), names, model.ratio, factor)?;
            let mut vertices = buses.map(|bus| vertex_of[bus]);
            if let Some(end) = model.open {
                vertices[usize::from(end == End::To)] = vertex_of.len() + index;
            }
            edges.push(Edge { buses, vertices, model });
        }
        Ok(edges)
    }
}

struct Tree {
    nodes: Vec<Node>,
    branches: Vec<Option<Branch>>,
    /// One per vertex.
    reached: Vec<Option<Reached>>,
}

impl Tree {
    fn walk(layout: &Layout, edges: &[Edge], slack: usize) -> Result<Self, NetworkError> {
        let vertices = layout.buses.len() + edges.len();
        // For each vertex: the vertex at an edge's other end, and that edge.
        let mut neighbours = vec![Vec::new(); vertices];
        for (index, &Edge { vertices: [from, to], .. }) in edges.iter().enumerate() {
            neighbours[from].push((to, index));
            neighbours[to].push((from, index));
        }
        neighbours.iter_mut().for_each(|list| list.sort_unstable());

        let mut tree = Self {
            nodes: vec![Node::default()],
            branches: vec![None; edges.len()],
            reached: vec![None; vertices],
        };
        let root = Reached { node: 0, scale: 1.0, feeding_bus: None };
        tree.reached[slack] = Some(root);
        let bundles = |vertex: usize| neighbours[vertex].chunk_by(|a, b| a.0 == b.0);
        let mut path = vec![(root, bundles(slack))];
        while let Some((near, onward)) = path.last_mut() {
            let Some(bundle) = onward.next() else {
                path.pop();
                continue;
            };
            let (vertex, first) = bundle[0];
            if tree.branches[first].is_some() {
                continue;
            } else if tree.reached[vertex].is_some() {
                return Err(NetworkError::Mesh(element(layout, first)));
            }
            let far = tree.add_node(layout, edges, *near, bundle)?;
            tree.reached[vertex] = Some(far);
            path.push((far, bundles(vertex)));
        }
        Ok(tree)
    }

    /// Adds the node that a bundle of parallel edges feeds from `near`.
    fn add_node(
        &mut self,
        layout: &Layout,
        edges: &[Edge],
        near: Reached,
        bundle: &[(usize, usize)],
    ) -> Result<Reached, NetworkError> {
        let (vertex, first) = bundle[0];
        let is_forward = |edge: &Edge| edge.vertices[1] == vertex;
        let far_scale = |edge: &Edge| {
            near.scale * if is_forward(edge) { edge.model.ratio } else { 1.0 / edge.model.ratio }
        };
        let scale = far_scale(&edges[first]);
        // A model's impedances are those at its `To` end.
        let ohms =
            |edge: &Edge| if is_forward(edge) { scale * scale } else { near.scale * near.scale };
        let series_of = |index: usize| edges[index].model.series * ohms(&edges[index]);

        let mut series = series_of(first);
        for &(_, index) in &bundle[1..] {
            if (far_scale(&edges[index]) / scale - 1.0).abs() > ROUNDING {
                let [a, b] = [first, index].map(|edge| element(layout, edge));
                return Err(NetworkError::UnequalRatios(a, b));
            } else if !series.squared().is_normal() || !series_of(index).squared().is_normal() {
                // Without impedances, nothing says how the current divides.
                return Err(NetworkError::Mesh(element(layout, index)));
            }
            series = (series.inverse() + series_of(index).inverse()).inverse();
        }

        let (node, mut shunts) = (self.nodes.len(), Complex::ZERO);
        for &(_, index) in bundle {
            let edge @ Edge { model, .. } = &edges[index];
            let [from, to] = model.rated;
            let [at_near, at_far] = if is_forward(edge) { [from, to] } else { [to, from] };
            let is_alone = bundle.len() == 1;
            let branch = Branch {
                node,
                share: if is_alone { Complex::ONE } else { series * series_of(index).inverse() },
                shunt: model.shunt * (1.0 / ohms(edge)),
                rated: [at_near / near.scale, at_far / scale],
                max_loading: model.max_loading,
            };
            shunts += branch.shunt;
            self.branches[index] = Some(branch);
        }
        self.nodes[near.node].shunt += shunts;
        let (parent, Node { feeder, path, most_reactive, .. }) = (near.node, self.nodes[near.node]);
        let feeder = if parent == 0 { node } else { feeder };
        let (path, rival) = (path + series, self.nodes[most_reactive].path);
        let is_most = path.re * rival.im <= rival.re * path.im;
        let most_reactive = if is_most { node } else { most_reactive };
        self.nodes.push(Node { parent, feeder, series, path, most_reactive, shunt: shunts });
        let feeding_bus = edges[first].buses[usize::from(!is_forward(&edges[first]))];
        Ok(Reached { node, scale, feeding_bus: Some(BusId(feeding_bus as u32)) })
    }
}
