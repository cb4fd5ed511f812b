//! Nodes joined over virtual time, for the simulator, case files and tests.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use jiff::Timestamp;

use crate::window::after;
use crate::{Deal, Line, LinkId, Message, Node, Output};

/// Watches a [`Mesh`], and decides what becomes of each message. Nodes go by their position.
pub trait Wire {
    /// After how long each copy of a message arrives; none for one that is lost.
    fn delays(
        &mut self,
        _from: usize,
        _to: usize,
        _message: &Message,
    ) -> impl Iterator<Item = Duration> {
        std::iter::once(Mesh::DELAY)
    }

    /// `is_new` is false for a message that the node has discarded as a duplicate.
    fn arrived(
        &mut self,
        _now: Timestamp,
        _from: usize,
        _to: usize,
        _message: &Message,
        _is_new: bool,
    ) {
    }

    fn recorded(&mut self, _node: usize, _deal: &Deal) {}
}

/// Every message arrives once, after [`Mesh::DELAY`].
impl Wire for () {}

#[derive(Debug)]
pub struct Mesh {
    nodes: Vec<Node>,
    now: Timestamp,
    links: BTreeMap<LinkId, [usize; 2]>,
    links_made: u64,
    /// By time of arrival, and then in the order of sending: the link, the receiver, the message.
    in_flight: BTreeMap<(Timestamp, u64), (LinkId, usize, Message)>,
    sent: u64,
    wakeups: BTreeSet<(Timestamp, usize)>,
    /// Nodes that may have something to send.
    touched: Vec<usize>,
}

impl Mesh {
    pub const DELAY: Duration = Duration::from_millis(1);

    pub fn new(nodes: Vec<Node>, now: Timestamp) -> Self {
        Self {
            touched: (0..nodes.len()).collect(),
            nodes,
            now,
            links: BTreeMap::new(),
            links_made: 0,
            in_flight: BTreeMap::new(),
            sent: 0,
            wakeups: BTreeSet::new(),
        }
    }

    pub fn now(&self) -> Timestamp {
        self.now
    }

    pub fn node(&self, node: usize) -> &Node {
        &self.nodes[node]
    }

    /// Gives a node an input. What it sends leaves with the next [`Self::run_until`].
    pub fn with<T>(&mut self, node: usize, input: impl FnOnce(&mut Node, Timestamp) -> T) -> T {
        self.touched.push(node);
        input(&mut self.nodes[node], self.now)
    }

    pub fn connect(&mut self, ends: [usize; 2], line: Line) -> LinkId {
        self.links_made += 1;
        let link = LinkId(self.links_made);
        self.links.insert(link, ends);
        for [own, other] in [ends, [ends[1], ends[0]]] {
            let peer = self.nodes[other].name().clone();
            self.with(own, |node, now| node.handle_link_up(now, link, peer, line));
        }
        link
    }

    /// Loses what is on the link.
    pub fn disconnect(&mut self, link: LinkId) {
        for end in self.links.remove(&link).into_iter().flatten() {
            self.nodes[end].handle_link_down(link);
        }
    }

    /// Lets a message arrive at `to` now, as if the other end of `link` had sent it.
    pub fn inject(&mut self, link: LinkId, to: usize, message: Message) {
        self.put_in_flight(self.now, link, to, message);
    }

    /// Does all that is due up to and at `end`.
    pub fn run_until(&mut self, end: Timestamp, wire: &mut impl Wire) {
        while self.step(end, wire) {}
        self.now = self.now.max(end);
    }

    /// Does the next thing that is due by `end`, if there is one.
    pub fn step(&mut self, end: Timestamp, wire: &mut impl Wire) -> bool {
        for node in std::mem::take(&mut self.touched) {
            self.drain(node, wire);
        }
        let arrival = self.in_flight.keys().next().map(|(time, _)| *time);
        let wakeup = self.wakeups.first().map(|(time, _)| *time);
        let Some(next) = arrival.into_iter().chain(wakeup).min().filter(|&next| next <= end) else {
            return false;
        };
        self.now = self.now.max(next);
        if arrival == Some(next) {
            self.deliver(wire);
        } else if let Some((_, node)) = self.wakeups.pop_first() {
            self.with(node, Node::handle_time);
        }
        true
    }

    fn deliver(&mut self, wire: &mut impl Wire) {
        let Some((_, (link, to, message))) = self.in_flight.pop_first() else { return };
        if let Some(from) = self.other_end(link, to) {
            let is_new = self.with(to, |node, now| node.handle_message(now, link, &message));
            wire.arrived(self.now, from, to, &message, is_new);
        }
    }

    fn drain(&mut self, node: usize, wire: &mut impl Wire) {
        while let Some(output) = self.nodes[node].poll() {
            match output {
                Output::Record(deal) => wire.recorded(node, &deal),
                Output::Send(link, message) => {
                    let Some(to) = self.other_end(link, node) else { continue };
                    for delay in wire.delays(node, to, &message) {
                        self.put_in_flight(after(self.now, delay), link, to, message.clone());
                    }
                }
            }
        }
        self.wakeups.extend(self.nodes[node].next_wakeup().map(|time| (time, node)));
    }

    fn put_in_flight(&mut self, arrival: Timestamp, link: LinkId, to: usize, message: Message) {
        self.sent += 1;
        self.in_flight.insert((arrival, self.sent), (link, to, message));
    }

    fn other_end(&self, link: LinkId, own: usize) -> Option<usize> {
        self.links.get(&link)?.iter().copied().find(|&end| end != own)
    }
}
