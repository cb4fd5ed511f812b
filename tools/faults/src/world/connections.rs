//! Streams between groups: dialled, kept alive, and given up by each end on its own.
//!
//! The times are those of the server's transport.

use std::time::Duration;

use dezent_group::{Down, Group, LinkId, Report};
use rand::RngExt;

use super::World;
use super::parts::{Connection, ConnectionId, Input, Packet};
use crate::Bug;

const PING_AFTER: Duration = Duration::from_secs(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(5);
/// The server's first waits are shorter, which only helps it.
const REDIAL_AFTER_MS: std::ops::Range<u64> = 50..2_000;

impl World<'_> {
    pub(super) fn dial_all(&mut self, group: usize) {
        for link in (0..self.grid.links.len()).filter(|&it| self.grid.links[it].ends[0] == group) {
            self.plan_own(group, Duration::ZERO, Input::Dial { link });
        }
    }

    pub(super) fn dial(&mut self, link: usize) {
        let index = self.grid.links[link].ends[0];
        let Some(hello) = self.hosts[index].group.as_ref().map(Group::hello) else { return };
        self.connections_made += 1;
        let id = self.connections_made;
        self.open(id, Connection { link, end: 0, last_heard: None });
        self.send(link, 0, id, Packet::Hello(hello));
    }

    pub(super) fn send_up(&mut self, index: usize, report: Report) {
        let mut connections = self.hosts[index].connections.iter();
        let uplink = connections.find(|(_, it)| it.end == 0 && !self.is_tie(it.link));
        if let Some((&id, _)) = uplink.filter(|(_, it)| it.last_heard.is_some()) {
            self.send_on(index, id, Packet::Report(report));
        }
    }

    pub(super) fn send_on(&mut self, index: usize, id: ConnectionId, packet: Packet) {
        if let Some(&Connection { link, end, .. }) = self.hosts[index].connections.get(&id) {
            self.send(link, end, id, packet);
        }
    }

    pub(super) fn receive(&mut self, link: usize, end: usize, id: ConnectionId, packet: Packet) {
        let index = self.grid.links[link].ends[end];
        let connection = self.hosts[index].connections.get_mut(&id);
        let is_welcome = matches!(packet, Packet::Welcome);
        let open = connection.filter(|it| it.last_heard.is_some() || is_welcome);
        let is_open = open.map(|it| it.last_heard = Some(self.time)).is_some();
        match packet {
            Packet::Reset => self.close(index, id, self.bug != Some(Bug::NoRedial) || !is_open),
            Packet::Hello(hello) => {
                self.open(id, Connection { link, end, last_heard: Some(self.time) });
                self.send(link, end, id, Packet::Welcome);
                if self.is_tie(link) {
                    return self.bring_tie_up(link, end, id);
                }
                self.with_group(index, |group, now| {
                    group.handle_child_hello(now, LinkId(id), hello).expect("the tree is sound");
                });
            }
            _ if !is_open => self.send(link, end, id, Packet::Reset),
            Packet::Welcome => self.bring_tie_up(link, end, id),
            Packet::Ping => {}
            Packet::Report(report) => self.with_group(index, |group, now| {
                group.handle_child_report(now, LinkId(id), report);
            }),
            Packet::Down(down) => self.take_from_parent(index, down),
            Packet::Peer(message) => self.with_group(index, |group, now| {
                group.handle_peer(now, dezent_winzent::LinkId(id), &message);
            }),
        }
    }

    pub(super) fn tend(&mut self, index: usize, id: ConnectionId) {
        let Some(connection) = self.hosts[index].connections.get(&id) else { return };
        if connection.last_heard.is_some_and(|heard| self.time - heard <= LONGEST_SILENCE) {
            self.send_on(index, id, Packet::Ping);
            self.plan_own(index, PING_AFTER, Input::Tend(id));
        } else {
            self.send_on(index, id, Packet::Reset);
            self.close(index, id, true);
        }
    }

    /// The process has ended.
    pub(super) fn drop_connections(&mut self, index: usize) {
        for (id, Connection { link, end, .. }) in std::mem::take(&mut self.hosts[index].connections)
        {
            if !self.is_powered_off(index) {
                self.send(link, end, id, Packet::Reset);
            }
        }
    }

    fn is_tie(&self, link: usize) -> bool {
        self.grid.links[link].tie.is_some()
    }

    fn open(&mut self, id: ConnectionId, connection: Connection) {
        let index = self.grid.links[connection.link].ends[connection.end];
        self.hosts[index].connections.insert(id, connection);
        self.plan_own(index, PING_AFTER, Input::Tend(id));
    }

    fn close(&mut self, index: usize, id: ConnectionId, redials: bool) {
        let Some(Connection { link, end, .. }) = self.hosts[index].connections.remove(&id) else {
            return;
        };
        if end == 0 && redials {
            let wait = Duration::from_millis(self.dice.random_range(REDIAL_AFTER_MS));
            self.plan_own(index, wait, Input::Dial { link });
        }
        let is_tie = self.is_tie(link);
        self.with_group(index, |group, now| match end {
            _ if is_tie => group.handle_peer_gone(dezent_winzent::LinkId(id)),
            0 => group.handle_parent_gone(now),
            _ => group.handle_child_gone(now, LinkId(id)),
        });
    }

    fn bring_tie_up(&mut self, link: usize, end: usize, id: ConnectionId) {
        let link = &self.grid.links[link];
        let Some(line) = link.tie else { return };
        let peer = self.grid.name(link.ends[1 - end]).clone();
        self.with_group(link.ends[end], |group, now| {
            group.handle_peer_up(now, dezent_winzent::LinkId(id), peer, line);
        });
    }

    fn take_from_parent(&mut self, index: usize, mut down: Down) {
        let drops_corrections = self.bug == Some(Bug::DroppedCorrection);
        self.with_group(index, |group, now| {
            if let Down::Answer(answer) = &mut down
                && drops_corrections
                && group.memory().log(answer.period).is_some_and(|log| log.status().is_some())
            {
                answer.fills.clear();
            }
            group.handle_parent(now, down);
        });
    }
}
