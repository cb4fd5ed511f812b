//! The order in which one direction's requests get the room.
//!
//! Think of a level that rises from zero. It fills the requests of the first rank, all by the same
//! watts, then those of the second, and so on. A branch that is full stops the level for all
//! requests behind it, and the others go on.

use std::collections::BinaryHeap;

use super::{Direction, Request};
use crate::Network;

pub(super) type Level = u64;

#[derive(Debug, Clone, Copy)]
struct Waiting {
    request: usize,
    node: usize,
    /// The levels between which it is filled.
    start: Level,
    end: Level,
}

#[derive(Debug)]
pub(super) struct Queue {
    pub(super) direction: Direction,
    waiting: Vec<Waiting>,
    /// By node: the level at which a branch on the way there is full.
    stops: Vec<Level>,
    end: Level,
}

impl Queue {
    pub(super) fn new(
        network: &Network,
        requests: &[Request],
        wanted: &[u32],
        direction: Direction,
    ) -> Self {
        let own = (0..requests.len()).filter(|&at| requests[at].direction == direction);
        let mut ranked: Vec<_> = own.map(|at| (requests[at].rank, at)).collect();
        ranked.sort_unstable();
        let (mut waiting, mut end) = (Vec::with_capacity(ranked.len()), 0);
        for equals in ranked.chunk_by(|a, b| a.0 == b.0) {
            let start = end;
            for &(_, request) in equals {
                let (node, full) = (requests[request].node(network), Level::from(wanted[request]));
                waiting.push(Waiting { request, node, start, end: start + full });
                end = end.max(start + full);
            }
        }
        Self { direction, waiting, stops: Vec::new(), end }
    }

    /// The level at which every request is full.
    pub(super) fn end(&self) -> Level {
        self.end
    }

    /// Finds the stops that keep the watts behind each node within its room, and says whether a
    /// branch needs one.
    pub(super) fn cut(&mut self, network: &Network, rooms: &[u64]) -> bool {
        let mut curves: Vec<_> = rooms.iter().map(|_| Curve::default()).collect();
        for &Waiting { node, start, end, .. } in &self.waiting {
            curves[node].bends.extend([(start, 1), (end, -1)]);
            curves[node].total += end - start;
        }
        self.stops = vec![self.end; rooms.len()];
        while let Some(mut curve) = curves.pop() {
            let node = curves.len();
            self.stops[node] = curve.cap(rooms[node]).unwrap_or(self.end);
            if let Some(parent) = curves.get_mut(network.nodes[node].parent) {
                parent.bends.append(&mut curve.bends);
                parent.total += curve.total;
            }
        }
        let has_cut = self.stops[1..].iter().any(|&stop| stop < self.end);
        for (index, node) in network.nodes.iter().enumerate() {
            self.stops[index] = self.stops[index].min(self.stops[node.parent]);
        }
        has_cut
    }

    /// Sets the requests' watts at each feeder's level.
    pub(super) fn fill(&self, network: &Network, levels: &[Level], admitted: &mut [u32]) {
        for &Waiting { request, node, start, end } in &self.waiting {
            let level = levels[network.nodes[node].feeder].min(self.stops[node]);
            admitted[request] = (level.clamp(start, end) - start) as u32;
        }
    }
}

/// The watts behind a node, as a function of the level.
#[derive(Debug, Default)]
struct Curve {
    /// The levels at which the number of requests that are being filled changes, and by how much.
    bends: BinaryHeap<(Level, i64)>,
    /// The watts beyond the last bend.
    total: u64,
}

impl Curve {
    /// Flattens the curve from the highest level that fits the room, unless all of it fits. Each
    /// bend is taken off at most once, so a whole tree takes little longer than a sort.
    fn cap(&mut self, room: u64) -> Option<Level> {
        if self.total <= room {
            return None;
        }
        let (mut level, mut filling) = (self.bends.peek()?.0, 0);
        while self.total > room {
            while let Some((_, change)) = self.bends.peek().copied().filter(|it| it.0 == level) {
                filling -= change;
                self.bends.pop();
            }
            let (to_next, count) = (level - self.bends.peek()?.0, filling.cast_unsigned());
            let step = if count == 0 { to_next } else { (self.total - room).div_ceil(count) };
            level -= step.min(to_next);
            self.total -= step.min(to_next) * count;
        }
        self.bends.push((level, -filling));
        Some(level)
    }
}
