//! Real state machines joined over virtual time, with a disk and links that can fail.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::*;
use dezent_market::{Account, Level, Order, Rules};
use jiff::Timestamp;

/// On a period's edge, so that a gate passes at every multiple of 500 ms.
const EPOCH_MS: i64 = 1_700_000_000_000;

pub struct Node {
    pub config: GroupConfig,
    pub parent: Option<usize>,
    /// None while the process is down.
    pub group: Option<Group>,
    pub journal: Vec<Numbered>,
    pub told: Vec<Arc<Announcement>>,
    pub events: Vec<Event>,
    /// What the members order, again and again.
    pub orders: Vec<(Account, Order)>,
    pub clock_offset_ms: i64,
    pub commit_ms: u64,
    pub link_ms: u64,
    /// The link to the parent looks open and delivers nothing.
    pub is_black_hole: bool,
    pub may_dial: bool,
    writing: VecDeque<(u64, Numbered)>,
    link: Option<Link>,
}

struct Link {
    id: LinkId,
    up: VecDeque<(u64, Report)>,
    down: VecDeque<(u64, Down)>,
}

#[derive(Default)]
pub struct World {
    pub nodes: Vec<Node>,
    pub ms: u64,
    links_made: u64,
}

impl World {
    pub fn add(&mut self, name: &str, level: u64, parent: Option<usize>) -> usize {
        let level = Level::new(level).unwrap();
        let terms = parent.is_none().then(|| Terms::constant(level, Rules::default()));
        self.nodes.push(Node {
            config: GroupConfig::new(name.parse().unwrap(), level, parent.is_some(), terms),
            parent,
            group: None,
            journal: Vec::new(),
            told: Vec::new(),
            events: Vec::new(),
            orders: Vec::new(),
            clock_offset_ms: 0,
            commit_ms: 5,
            link_ms: 5,
            is_black_hole: false,
            may_dial: true,
            writing: VecDeque::new(),
            link: None,
        });
        self.start(self.nodes.len() - 1);
        self.nodes.len() - 1
    }

    pub fn now(&self, node: usize) -> Now {
        let wall_ms = EPOCH_MS + self.ms as i64 + self.nodes[node].clock_offset_ms;
        let wall = Timestamp::from_millisecond(wall_ms).unwrap();
        Now { wall, steady: Duration::from_millis(self.ms) }
    }

    pub fn group(&mut self, node: usize) -> &mut Group {
        self.nodes[node].group.as_mut().unwrap()
    }

    /// Starts from the journal, by way of the records that a new segment would carry.
    pub fn start(&mut self, node: usize) {
        let whole = fold(self.nodes[node].journal.iter().cloned());
        let memory = fold(whole.live_records());
        assert_eq!(memory, whole);
        let config = self.nodes[node].config.clone();
        self.nodes[node].group = Some(Group::new(config, memory, self.now(node)).unwrap());
    }

    /// Kills a process. Of the records on their way to the disk, the first `surviving` get there.
    pub fn crash(&mut self, node: usize, surviving: usize) {
        let dying = &mut self.nodes[node];
        dying.group = None;
        dying.journal.extend(dying.writing.drain(..).take(surviving).map(|(_, record)| record));
        for other in 0..self.nodes.len() {
            if other == node || self.nodes[other].parent == Some(node) {
                self.cut(other);
            }
        }
    }

    /// Breaks a node's link to its parent, and loses what is on it.
    pub fn cut(&mut self, child: usize) {
        let Some(link) = self.nodes[child].link.take() else { return };
        self.with(child, |group, now| group.handle_parent_gone(now));
        self.with(self.nodes[child].parent.unwrap(), |group, now| {
            group.handle_child_gone(now, link.id);
        });
    }

    pub fn run(&mut self, ms: u64) {
        for _ in 0..ms / 5 {
            self.ms += 5;
            (0..self.nodes.len()).for_each(|node| self.step(node));
        }
    }

    fn with(&mut self, node: usize, handle: impl FnOnce(&mut Group, Now)) {
        let now = self.now(node);
        if let Some(group) = &mut self.nodes[node].group {
            handle(group, now);
        }
    }

    fn step(&mut self, node: usize) {
        self.with(node, |group, now| {
            if now.wall >= group.next_wakeup(now) {
                group.handle_time(now);
            }
        });
        if self.ms % 500 == 450 {
            for (account, order) in self.nodes[node].orders.clone() {
                self.with(node, |group, now| {
                    let placed = group.order_desk(now).place(account, &[order], DEFAULT_LIFETIME);
                    assert!(matches!(placed, Ok(()) | Err(OrdersError::NoRules)));
                });
            }
        }
        self.dial(node);
        self.deliver(node);
        while let Some(record) = due(&mut self.nodes[node].writing, self.ms) {
            self.nodes[node].journal.push(record.clone());
            self.with(node, |group, now| group.handle_committed(now, record.number));
        }
        self.carry_out(node);
    }

    fn dial(&mut self, child: usize) {
        let Node { parent: Some(parent), group: Some(group), link: None, may_dial: true, .. } =
            &self.nodes[child]
        else {
            return;
        };
        let (parent, hello, id) = (*parent, group.hello(), LinkId(self.links_made));
        if self.nodes[parent].group.is_some() {
            self.links_made += 1;
            self.nodes[child].link = Some(Link { id, up: VecDeque::new(), down: VecDeque::new() });
            self.with(parent, |group, now| group.handle_child_hello(now, id, hello).unwrap());
        }
    }

    fn deliver(&mut self, child: usize) {
        while let Some(link) = &mut self.nodes[child].link {
            let id = link.id;
            if let Some(report) = due(&mut link.up, self.ms) {
                let parent = self.nodes[child].parent.unwrap();
                self.with(parent, |group, now| group.handle_child_report(now, id, report));
            } else if let Some(message) = due(&mut link.down, self.ms) {
                self.with(child, |group, now| group.handle_parent(now, message));
            } else {
                return;
            }
        }
    }

    fn carry_out(&mut self, node: usize) {
        let ms = self.ms;
        while let Some(record) = self.nodes[node].group.as_mut().and_then(Group::poll_record) {
            let own = &mut self.nodes[node];
            own.writing.push_back((ms + own.commit_ms, record));
        }
        while let Some(action) = self.nodes[node].group.as_mut().and_then(Group::poll_action) {
            let own = &mut self.nodes[node];
            match action {
                Action::ToPeer(..) => unreachable!("these groups have no ties"),
                Action::Event(event) => own.events.push(event),
                Action::Announce(announcement) => {
                    assert!(announcement.record.0 <= own.journal.len() as u64, "told too early");
                    own.told.push(announcement);
                }
                Action::ToParent(report) => {
                    if let Some(link) = own.link.as_mut().filter(|_| !own.is_black_hole) {
                        link.up.push_back((ms + own.link_ms, report));
                    }
                }
                Action::ToChild(id, message) => {
                    for child in self.nodes.iter_mut().filter(|child| !child.is_black_hole) {
                        if let Some(link) = child.link.as_mut().filter(|link| link.id == id) {
                            link.down.push_back((ms + child.link_ms, message.clone()));
                        }
                    }
                }
            }
        }
    }
}

fn due<T>(queue: &mut VecDeque<(u64, T)>, ms: u64) -> Option<T> {
    queue.pop_front_if(|(at, _)| *at <= ms).map(|(_, item)| item)
}

fn fold(records: impl IntoIterator<Item = Numbered>) -> Memory {
    let mut memory = Memory::default();
    records.into_iter().for_each(|record| memory.apply(record).unwrap());
    memory
}
