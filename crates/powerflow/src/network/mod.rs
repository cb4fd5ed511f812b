//! A checked network, as a tree of nodes.
//!
//! All voltages, currents and impedances are referred to the slack's side of every transformer, so
//! that a sweep meets no ratios. Currents are √3 times a phase's, so that a power is `V · conj(I)`.

mod build;

use std::collections::BTreeMap;

use crate::complex::Complex;
use crate::{Layout, NetworkError};

/// A bus's position in [`Layout::buses`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BusId(pub u32);

/// Buses that closed switches join, or the open end of a branch.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Node {
    /// The next node toward the slack. It comes earlier, and the slack is its own.
    pub(crate) parent: usize,
    /// The first node after the slack on the way here. Feeders do not affect each other.
    pub(crate) feeder: usize,
    /// Of all branches to the parent together.
    pub(crate) series: Complex,
    /// The series impedance of the whole way from the slack.
    pub(crate) path: Complex,
    /// The node on that way whose `path` has the least resistance for its reactance.
    pub(crate) most_reactive: usize,
    /// Of all branches that end here, and of the buses themselves.
    pub(crate) shunt: Complex,
}

/// A live line or transformer. Pairs have the end toward the slack first.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Branch {
    /// The node that it feeds.
    pub(crate) node: usize,
    /// Its part of that node's series current, which is 1 unless others run in parallel.
    pub(crate) share: Complex,
    pub(crate) shunt: Complex,
    pub(crate) rated: [f64; 2],
    pub(crate) max_loading: f64,
}

/// Where a live bus is.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Place {
    pub(crate) node: usize,
    /// The referred voltage that is 1 pu here.
    pub(crate) base_v: f64,
    feeding_bus: Option<BusId>,
}

#[derive(Debug, Clone)]
pub struct Network {
    layout: Layout,
    by_name: BTreeMap<String, BusId>,
    /// The slack comes first, and each node is followed by all that it feeds.
    pub(crate) nodes: Vec<Node>,
    /// One per bus.
    pub(crate) places: Vec<Option<Place>>,
    /// The lines, and then the transformers.
    pub(crate) branches: Vec<Option<Branch>>,
    pub(crate) slack_base_v: f64,
    busbar: BusId,
}

impl PartialEq for Network {
    fn eq(&self, other: &Self) -> bool {
        self.layout == other.layout
    }
}

/// A checked layout has no NaN.
impl Eq for Network {}

impl Network {
    /// The most buses, lines, transformers and switches together.
    pub const MAX_SIZE: usize = 1_000_000;

    pub fn new(layout: Layout) -> Result<Self, NetworkError> {
        build::network(layout)
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// A bus at which power can be drawn.
    pub fn bus(&self, name: &str) -> Result<BusId, NetworkError> {
        match self.by_name.get(name) {
            Some(&bus) if self.is_live(bus) => Ok(bus),
            Some(_) => Err(NetworkError::Island(name.into())),
            None => Err(NetworkError::UnknownBus(name.into())),
        }
    }

    /// Whether the bus exists, and is connected to the slack.
    pub fn is_live(&self, bus: BusId) -> bool {
        self.place(bus).is_some()
    }

    /// The lower side of the transformer through which the whole network is fed, or else the slack.
    pub fn busbar(&self) -> BusId {
        self.busbar
    }

    /// The bus at the other end of the line or transformer that feeds `bus`, or the buses that
    /// switches join to it.
    pub fn feeding_bus(&self, bus: BusId) -> Option<BusId> {
        self.place(bus)?.feeding_bus
    }

    pub(crate) fn place(&self, bus: BusId) -> Option<Place> {
        *self.places.get(bus.0 as usize)?
    }
}
