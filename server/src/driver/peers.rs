//! A group's streams to its peers.

use std::collections::{BTreeMap, HashMap};

use dezent_group::Now;
use dezent_market::{GroupName, Watts};
use dezent_winzent::{LinkId, Message, Node};
use tokio::sync::mpsc;

use crate::TieSpec;

/// The driver's end of the stream to a peer.
pub(crate) type ToPeer = mpsc::Sender<Box<Message>>;

#[derive(Debug)]
pub(super) struct Peers {
    /// Every group that the config ties this one to, with the line's capacity.
    tied: BTreeMap<GroupName, Watts>,
    streams: HashMap<LinkId, ToPeer>,
    links_made: u64,
}

/// One tie line at one moment.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TieStatus {
    pub peer: GroupName,
    pub is_up: bool,
    pub capacity: Watts,
    /// What deals put on it now.
    pub booked: Watts,
}

impl Peers {
    pub(super) fn new(group: &GroupName, ties: &[TieSpec]) -> Self {
        let tied = ties.iter().filter_map(|tie| Some((tie.peer_of(group)?.clone(), tie.capacity)));
        Self { tied: tied.collect(), streams: HashMap::new(), links_made: 0 }
    }

    pub(super) fn send(&self, link: LinkId, message: Box<Message>) {
        if let Some(stream) = self.streams.get(&link) {
            stream.try_send(message).ok();
        }
    }

    pub(super) fn connect(&mut self, stream: ToPeer) -> LinkId {
        self.links_made += 1;
        let link = LinkId(self.links_made);
        self.streams.insert(link, stream);
        link
    }

    pub(super) fn disconnect(&mut self, link: LinkId) {
        self.streams.remove(&link);
    }

    pub(super) fn ties(&self, node: &Node, now: Now) -> Vec<TieStatus> {
        let ties = self.tied.iter().map(|(peer, &capacity)| {
            let link = node.links().find(|link| link.peer == *peer);
            TieStatus {
                peer: peer.clone(),
                is_up: link.is_some(),
                capacity: link.map_or(capacity, |link| link.line.capacity),
                booked: node.booked_at(peer, now.wall),
            }
        });
        ties.collect()
    }
}
