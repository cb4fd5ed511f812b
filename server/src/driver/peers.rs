//! A group's streams to its peers.

use std::collections::{BTreeMap, HashMap};

use dezent_group::Now;
use dezent_market::{GroupName, Watts};
use dezent_winzent::{Line, LinkId, Message};
use tokio::sync::mpsc;

use super::hosted::HostedGroup;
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
}

impl HostedGroup {
    pub(crate) fn connect_peer(
        &mut self,
        now: Now,
        peer: GroupName,
        line: Line,
        stream: ToPeer,
    ) -> LinkId {
        self.peers.links_made += 1;
        let link = LinkId(self.peers.links_made);
        self.peers.streams.insert(link, stream);
        self.group.handle_peer_up(now, link, peer, line);
        link
    }

    pub(crate) fn disconnect_peer(&mut self, link: LinkId) {
        self.peers.streams.remove(&link);
        self.group.handle_peer_gone(link);
    }

    pub(crate) fn take_from_peer(&mut self, now: Now, link: LinkId, message: &Message) {
        self.telemetry.heard_from_peer(message);
        self.group.handle_peer(now, link, message);
    }

    pub(super) fn ties(&self, now: Now) -> Vec<TieStatus> {
        let node = self.group.winzent();
        let ties = self.peers.tied.iter().map(|(peer, &capacity)| {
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
