//! Packets on their way over a link, and what the network does to them.

use std::time::Duration;

use rand::RngExt;

use super::parts::{ConnectionId, Input, Packet};
use super::{Event, World};
use crate::fault::{LinkFault, span};

impl World<'_> {
    /// Sends from `end` of the link.
    pub(super) fn send(&mut self, link: usize, end: usize, id: ConnectionId, packet: Packet) {
        let is_vital = packet.holds_stream_together();
        let arrival = |packet| Event::Arrive { link, end: 1 - end, connection: id, packet };
        let mut takes = Duration::from_micros(self.dice.random_range(200..8_000));
        match self.wires[link][end].fault {
            Some(LinkFault::Lose(share)) if self.dice.random_bool(share) => {
                if is_vital && end == 1 {
                    let packet = Packet::Reset;
                    let reset = Input::Packet { link, end, connection: id, packet };
                    self.plan_own(self.grid.links[link].ends[end], Duration::ZERO, reset);
                }
                return;
            }
            Some(LinkFault::Double(share)) if !is_vital && self.dice.random_bool(share) => {
                let later = takes + span(&mut self.dice, 1, 3_000);
                self.plan(later, arrival(packet.clone()));
            }
            Some(LinkFault::Reorder(share)) if !is_vital && self.dice.random_bool(share) => {
                let later = takes + span(&mut self.dice, 10, 3_000);
                return self.plan(later, arrival(packet));
            }
            Some(LinkFault::Delay(lag)) => takes += lag,
            _ => {}
        }
        let wire = &mut self.wires[link][end];
        wire.busy_until = wire.busy_until.max(self.time + takes);
        let takes = wire.busy_until - self.time;
        self.plan(takes, arrival(packet));
    }

    pub(super) fn arrive(&mut self, link: usize, end: usize, id: ConnectionId, packet: Packet) {
        let group = self.grid.links[link].ends[end];
        if self.hosts[group].group.is_some() {
            self.take(group, Input::Packet { link, end, connection: id, packet });
        } else if !self.is_powered_off(group) && !matches!(packet, Packet::Reset) {
            self.send(link, end, id, Packet::Reset);
        }
    }
}
