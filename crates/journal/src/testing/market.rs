//! Real groups that trade in virtual time, over links without delay, and write real journals.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Action, DEFAULT_LIFETIME, Group, GroupConfig, LinkId, Now, Numbered, Terms};
use dezent_market::{
    Account, Concession, DailyPlan, GroupName, Level, MemberName, Order, Price, Rules, Side, Watts,
};
use dezent_winzent::Line;
use jiff::Timestamp;

use crate::{Journal, Membership, Roster, StateDir};

/// A group's place in a [`Market`].
#[derive(Debug, Clone, Copy)]
pub struct Seat<'a> {
    pub name: &'a str,
    pub level: u64,
    pub parent: Option<&'a str>,
    pub state_dir: &'a Path,
}

#[derive(Debug)]
pub struct Market {
    nodes: Vec<Node>,
    stores: BTreeMap<PathBuf, Store>,
    /// The ends of each tie. Its position is its link.
    ties: Vec<[usize; 2]>,
    length: Duration,
    now: Timestamp,
}

#[derive(Debug)]
struct Node {
    group: Group,
    parent: Option<usize>,
    state_dir: PathBuf,
    orders: BTreeMap<Account, Vec<Order>>,
    is_deaf: bool,
}

#[derive(Debug)]
struct Store {
    dir: Arc<StateDir>,
    journal: Journal,
    roster: Roster,
    unwritten: Vec<(GroupName, Numbered)>,
}

impl Market {
    /// Small, so that short tests span several segments.
    const SEGMENT_BYTES: u64 = 16 << 10;

    /// Starts groups from what their directories hold. The first period that they clear begins
    /// two periods after `now`.
    pub fn open(seats: &[Seat<'_>], rules: Rules, now: Timestamp) -> Self {
        let length = rules.period.duration();
        let mut market =
            Self { nodes: Vec::new(), stores: BTreeMap::new(), ties: Vec::new(), length, now };
        let clocks = market.clocks();
        for &Seat { name, level, parent, state_dir } in seats {
            let store =
                market.stores.entry(state_dir.into()).or_insert_with(|| Store::open(state_dir));
            let (name, level) =
                (name.parse().expect("a name"), Level::new(level).expect("a level"));
            let memory = store.journal.memory(&name);
            let terms = parent.is_none().then(|| Terms::constant(level, rules));
            let mut config = GroupConfig {
                is_restored: store.dir.is_restored(),
                ..GroupConfig::new(name, level, parent.is_some(), terms)
            };
            // So that a short run has whole blocks from its first deal on.
            config.winzent.trial = Order::MAX_WATTS;
            market.nodes.push(Node {
                group: Group::new(config, memory, clocks).expect("usable rules"),
                parent: parent.and_then(|parent| seats.iter().position(|seat| seat.name == parent)),
                state_dir: state_dir.into(),
                orders: BTreeMap::new(),
                is_deaf: false,
            });
        }
        for child in 0..seats.len() {
            let Some(parent) = market.nodes[child].parent else { continue };
            let (link, hello) = (LinkId(child as u64), market.nodes[child].group.hello());
            market.nodes[parent].group.handle_child_hello(clocks, link, hello).expect("a tree");
        }
        market.run(0);
        for store in market.stores.values().filter(|store| store.dir.is_restored()) {
            store.dir.make_original().expect("a mark that can be removed");
        }
        market
    }

    /// Enrols a member unless it is there, and gives it orders that stand until they are replaced.
    pub fn order(&mut self, group: &str, member: &str, orders: &[Order]) -> Account {
        let (at, member) = (self.position(group), member.parse().expect("a name"));
        let node = &mut self.nodes[at];
        let Store { roster, dir, .. } = self.stores.get_mut(&node.state_dir).expect("a store");
        let known = roster.find(node.group.name(), &member).map(|(account, _)| account);
        let account = known.unwrap_or_else(|_| {
            let account = roster.add(node.group.name(), Membership::new(member, self.now));
            roster.save(dir).and(account).expect("a roster")
        });
        node.orders.insert(account, orders.to_vec());
        account
    }

    /// A firm order that concedes steadily from the far end of the default frame.
    pub fn firm(side: Side, watts: u64) -> Order {
        let opening = Price(if side == Side::Buy { 6_001 } else { 18_500 });
        let order =
            Concession::new(3_000).and_then(|c| Order::firm(side, Watts(watts), opening, c));
        order.expect("watts in range")
    }

    pub fn wire(&mut self, group: &str, wiring: dezent_group::Wiring) {
        let (at, clocks) = (self.position(group), self.clocks());
        self.nodes[at].group.handle_wiring(clocks, wiring);
    }

    /// Replaces or removes a group's plan. Its members must have ordered.
    pub fn plan(&mut self, group: &str, plan: Option<DailyPlan<MemberName>>) {
        let (at, clocks) = (self.position(group), self.clocks());
        let Node { group, state_dir, .. } = &mut self.nodes[at];
        let account =
            |name: &_| Some(self.stores[state_dir].roster.find(group.name(), name).ok()?.0);
        group.handle_plan(clocks, plan.map(|plan| plan.among(account).into()));
    }

    pub fn tie(&mut self, between: [&str; 2], line: Line) {
        let (ends, clocks) = (between.map(|group| self.position(group)), self.clocks());
        let link = dezent_winzent::LinkId(self.ties.len() as u64);
        self.ties.push(ends);
        for [own, other] in [ends, [ends[1], ends[0]]] {
            let peer = self.nodes[other].group.name().clone();
            self.nodes[own].group.handle_peer_up(clocks, link, peer, line);
        }
    }

    /// While a group is deaf, what its parent and its peers say is lost.
    pub fn set_deaf(&mut self, group: &str, is_deaf: bool) {
        let at = self.position(group);
        self.nodes[at].is_deaf = is_deaf;
    }

    /// Clears and answers this many periods, and writes them to the journals.
    pub fn run(&mut self, periods: u64) {
        self.pass_messages();
        for _ in 0..periods {
            let clocks = self.clocks();
            for node in &mut self.nodes {
                for (&account, orders) in &node.orders {
                    let placed =
                        node.group.order_desk(clocks).place(account, orders, DEFAULT_LIFETIME);
                    placed.expect("orders that the group takes");
                }
            }
            let length_ms = self.length.as_millis() as i64;
            let gate_ms = (self.now.as_millisecond() / length_ms + 1) * length_ms;
            // The gate, the parents' deadlines, and a moment after the last answer is due.
            for twentieths in [0, 9, 19] {
                self.now = Timestamp::from_millisecond(gate_ms + length_ms * twentieths / 20)
                    .expect("a time in range");
                let clocks = self.clocks();
                self.nodes.iter_mut().for_each(|node| node.group.handle_time(clocks));
                self.pass_messages();
            }
            self.write(64);
        }
        self.write(1);
    }

    /// Lets time pass in which no group runs. On waking, they clear one period more.
    pub fn skip(&mut self, time: Duration) {
        self.now += time;
    }

    pub fn now(&self) -> Timestamp {
        self.now
    }

    fn clocks(&self) -> Now {
        Now { wall: self.now, steady: self.now.as_duration().unsigned_abs() }
    }

    fn position(&self, group: &str) -> usize {
        self.nodes.iter().position(|node| node.group.name().as_str() == group).expect("a group")
    }

    fn pass_messages(&mut self) {
        while (0..self.nodes.len()).filter(|&at| self.serve(at)).count() > 0 {}
    }

    /// Whether the group had anything to write or say.
    fn serve(&mut self, at: usize) -> bool {
        let (clocks, node) = (self.clocks(), &mut self.nodes[at]);
        if let Some(record) = node.group.poll_record() {
            node.group.handle_committed(clocks, record.number);
            let store = self.stores.get_mut(&node.state_dir).expect("a store");
            store.unwritten.push((node.group.name().clone(), record));
            return true;
        }
        match (node.group.poll_action(), node.parent) {
            (None, _) => return false,
            (Some(Action::ToParent(report)), Some(parent)) => {
                self.nodes[parent].group.handle_child_report(clocks, LinkId(at as u64), report);
            }
            (Some(Action::ToChild(LinkId(child), message)), _) => {
                let child = &mut self.nodes[child as usize];
                if !child.is_deaf {
                    child.group.handle_parent(clocks, message);
                }
            }
            (Some(Action::ToPeer(link, message)), _) => {
                let [a, b] = self.ties[link.0 as usize];
                let peer = &mut self.nodes[a + b - at];
                if !peer.is_deaf {
                    peer.group.handle_peer(clocks, link, &message);
                }
            }
            _ => {}
        }
        true
    }

    fn write(&mut self, at_least: usize) {
        for store in self.stores.values_mut().filter(|store| store.unwritten.len() >= at_least) {
            store.journal.append(&std::mem::take(&mut store.unwritten)).expect("a journal");
        }
    }
}

impl Store {
    fn open(path: &Path) -> Self {
        let dir = Arc::new(StateDir::lock(path).expect("a free state directory"));
        let journal = Journal::open(dir.clone()).expect("a journal");
        Self {
            journal: journal.with_segment_bytes(Market::SEGMENT_BYTES),
            roster: Roster::load(path).expect("a roster"),
            dir,
            unwritten: Vec::new(),
        }
    }
}
