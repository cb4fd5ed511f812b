//! A node's connections to its neighbours.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use dezent_market::{GroupName, Watts};
use jiff::{SignedDuration, Timestamp};

use crate::{Loss, Window};

/// One connection. The driver never uses an id twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u64);

/// The tie line that a connection stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Line {
    /// What may enter it, summed over all deals in both directions.
    pub capacity: Watts,
    pub loss: Loss,
    /// Of several connections to one neighbour, only the highest that is up is used.
    pub priority: u8,
}

impl Line {
    pub fn new(capacity: Watts) -> Self {
        Self { capacity, loss: Loss::default(), priority: 0 }
    }

    /// What both ends go by, if their settings differ.
    #[must_use]
    pub fn agreed_with(self, other: Self) -> Self {
        Self {
            capacity: self.capacity.min(other.capacity),
            loss: self.loss.max(other.loss),
            priority: self.priority.max(other.priority),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkStatus {
    pub peer: GroupName,
    pub line: Line,
    /// When the neighbour has said that it is away.
    pub offline: Option<Window>,
    /// Of the last echo.
    pub round_trip: Option<SignedDuration>,
}

impl LinkStatus {
    /// Whether the neighbour can be talked to now, and is there for all of `window`.
    pub(crate) fn is_open(&self, now: Timestamp, window: Option<Window>) -> bool {
        self.offline.is_none_or(|away| {
            !away.contains(now) && window.is_none_or(|window| away.overlap(window).is_none())
        })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Links {
    all: BTreeMap<LinkId, LinkStatus>,
    /// For each neighbour, the connection that is in use.
    in_use: BTreeMap<GroupName, LinkId>,
}

impl Links {
    pub(crate) fn insert(&mut self, id: LinkId, peer: GroupName, line: Line) {
        self.all
            .insert(id, LinkStatus { peer: peer.clone(), line, offline: None, round_trip: None });
        self.choose(peer);
    }

    pub(crate) fn remove(&mut self, id: LinkId) {
        if let Some(gone) = self.all.remove(&id) {
            self.choose(gone.peer);
        }
    }

    pub(crate) fn get(&self, id: LinkId) -> Option<&LinkStatus> {
        self.all.get(&id)
    }

    pub(crate) fn to(&self, peer: &GroupName) -> Option<(LinkId, &LinkStatus)> {
        self.in_use.get(peer).map(|id| (*id, &self.all[id]))
    }

    /// One for each neighbour.
    pub(crate) fn in_use(&self) -> impl Iterator<Item = &LinkStatus> {
        self.in_use.values().map(|id| &self.all[id])
    }

    pub(crate) fn all_to(&mut self, peer: &GroupName) -> impl Iterator<Item = &mut LinkStatus> {
        self.all.values_mut().filter(move |link| link.peer == *peer)
    }

    /// Among equals the newest, because a dead connection can outlast the one that replaced it.
    fn choose(&mut self, peer: GroupName) {
        let links = self.all.iter().filter(|(_, link)| link.peer == peer);
        match links.min_by_key(|(id, link)| Reverse((link.line.priority, **id))) {
            Some((&id, _)) => self.in_use.insert(peer, id),
            None => self.in_use.remove(&peer),
        };
    }
}
