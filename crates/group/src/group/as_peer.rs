//! A group's dealings with its peers: its Winzent node, and the bridge to its market.

use std::sync::Arc;

use dezent_market::{GroupName, Inputs, Money, NetPower, Watts};
use dezent_winzent::{
    Bridge, BridgeSettings, Constraints, Delivery, Line, LinkId, Message, Node, Output, Window,
};
use jiff::Timestamp;

use super::Group;
use crate::{Action, Event, Memory, Now, PeriodLog, Record, State};

#[derive(Debug)]
pub(super) struct Sideways {
    node: Node,
    bridge: Bridge,
    /// The node's clock never goes back, so it is told only times at which the group was trading.
    time: Timestamp,
}

impl Sideways {
    pub(super) fn new(
        name: &GroupName,
        settings: BridgeSettings,
        memory: &Memory,
        now: Now,
    ) -> Self {
        let run = now.wall.as_nanosecond() as u64;
        // It carries nothing new until the bridge has set its constraints.
        let (ttl, max_transit) = (settings.ttl, Some(Watts::ZERO));
        let constraints = Constraints { ttl, max_transit, ..Constraints::default() };
        let node = Node::new(name.clone(), constraints, run, memory.deals().cloned());
        Self { node, bridge: Bridge::new(settings), time: Timestamp::MIN }
    }
}

impl Group {
    pub fn handle_peer_up(&mut self, now: Now, link: LinkId, peer: GroupName, line: Line) {
        self.handle_time(now);
        let is_trading = self.state == State::Trading;
        let Sideways { node, bridge, time } = &mut self.sideways;
        node.handle_link_up(*time, link, peer, line);
        bridge.hurry();
        if is_trading {
            node.go_online(*time, Window::onward(*time));
            node.ping(*time);
        }
        self.carry_out_winzent();
    }

    pub fn handle_peer_gone(&mut self, link: LinkId) {
        self.sideways.node.handle_link_down(link);
    }

    /// A group that is paused drops the message, as a link may.
    pub fn handle_peer(&mut self, now: Now, link: LinkId, message: &Message) {
        self.handle_time(now);
        if self.talks_to_peers() {
            self.sideways.node.handle_message(now.wall, link, message);
            self.carry_out_winzent();
        }
    }

    /// For its links and deals.
    pub fn winzent(&self) -> &Node {
        &self.sideways.node
    }

    /// What the group expects to have left after its own cycle: positive if it lacks power.
    pub fn forecast(&self) -> Option<NetPower> {
        self.sideways.bridge.forecast()
    }

    /// What the bridge's account has gained since this process began, before corrections.
    pub fn bridge_balance(&self) -> Money {
        self.sideways.bridge.balance()
    }

    pub(super) fn tend_peers(&mut self, now: Now) {
        if self.talks_to_peers() {
            let Sideways { node, bridge, time } = &mut self.sideways;
            *time = now.wall;
            node.handle_time(now.wall);
            bridge.ask(node, now.wall);
            self.carry_out_winzent();
        }
    }

    pub(super) fn peers_wakeup(&self) -> Option<Timestamp> {
        let Sideways { node, bridge, .. } = &self.sideways;
        let wakeups = node.next_wakeup().into_iter().chain(bridge.next_wakeup());
        wakeups.min().filter(|_| self.talks_to_peers())
    }

    /// The group has left [`State::Trading`].
    pub(super) fn pause_bridge(&mut self) {
        let Sideways { node, bridge, time } = &mut self.sideways;
        bridge.pause(node, *time);
        if self.state == State::Stopping {
            node.go_offline(*time, Window::onward(*time));
        }
        self.carry_out_winzent();
    }

    /// Puts the bridge's order and block into `inputs`, and returns what they rest on.
    pub(super) fn add_block(&self, inputs: &mut Inputs) -> Vec<Delivery> {
        let (period, rules) = (inputs.period, &inputs.rules);
        let deliveries = self.memory.deliveries(period, rules.period, self.memory.knows_from());
        if let Some(entry) = Bridge::entry(&deliveries, rules) {
            inputs.book.insert_first(&self.name, entry).expect("members leave room for the bridge");
            inputs.block = self.sideways.bridge.block(&self.name, inputs, &deliveries);
        }
        deliveries
    }

    pub(super) fn learn_from(&mut self, log: &PeriodLog) {
        if self.state == State::Trading {
            let Sideways { node, bridge, time } = &mut self.sideways;
            bridge.observe(node, *time, &log.experience());
        }
    }

    fn talks_to_peers(&self) -> bool {
        matches!(self.state, State::Trading | State::Stopping)
            && self.held_start.is_none()
            && !self.outbox.is_full()
    }

    fn carry_out_winzent(&mut self) {
        while let Some(output) = self.sideways.node.poll() {
            match output {
                Output::Record(deal) => {
                    self.outbox.tell(Event::Deal { side: deal.side(), state: deal.state });
                    self.write(Record::Deal(Arc::new(deal)));
                }
                Output::Send(link, message) => {
                    self.outbox.once_durable(Action::ToPeer(link, Box::new(message)));
                }
            }
        }
    }
}
