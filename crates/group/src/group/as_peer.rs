//! A group's dealings with its peers: its Winzent node, and the bridge to its market.

use std::sync::Arc;
use std::time::Duration;

use dezent_market::{GroupName, NetPower};
use dezent_winzent::{BridgeStanding, Line, LinkId, Message, Node, Output, Window};
use jiff::Timestamp;

use super::Group;
use super::sideways::Sideways;
use crate::{Action, Event, Now, PeriodLog, Record, State};

const HEARTBEAT_EVERY: Duration = Duration::from_secs(5);
/// How long a group that stops with deals under way stays, so that they can be released.
const LEAVE_TAKING: Duration = Duration::from_secs(1);

impl Group {
    pub fn handle_peer_up(&mut self, now: Now, link: LinkId, peer: GroupName, line: Line) {
        self.handle_time(now);
        let is_trading = self.state == State::Trading;
        let Sideways { node, bridge, time, .. } = &mut self.sideways;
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

    /// It leaves out corrections, which only ever improve it.
    pub fn bridge_standing(&self) -> BridgeStanding {
        self.sideways.bridge.standing()
    }

    pub(super) fn tend_peers(&mut self, now: Now) {
        if self.talks_to_peers() {
            let Sideways { node, bridge, time, quiet, leave_taking } = &mut self.sideways;
            *time = now.wall;
            leave_taking.take_if(|wait| !wait.contains(now.wall));
            quiet.take_if(|wait| !wait.contains(now.wall));
            if quiet.is_none() && node.links().next().is_some() {
                *quiet = Some(Window::lasting(now.wall, HEARTBEAT_EVERY));
                node.heartbeat(now.wall);
            }
            node.handle_time(now.wall);
            bridge.ask(node, now.wall);
            self.carry_out_winzent();
        }
    }

    pub(super) fn peers_wakeup(&self) -> Option<Timestamp> {
        let Sideways { node, bridge, quiet, leave_taking, .. } = &self.sideways;
        let waits = quiet.iter().chain(leave_taking).map(|wait| wait.until());
        let wakeups = waits.chain(node.next_wakeup()).chain(bridge.next_wakeup());
        wakeups.min().filter(|_| self.talks_to_peers())
    }

    /// The group has left [`State::Trading`].
    pub(super) fn pause_bridge(&mut self) {
        let Sideways { node, bridge, time, leave_taking, .. } = &mut self.sideways;
        bridge.pause(node, *time);
        if self.state == State::Stopping {
            node.go_offline(*time, Window::onward(*time));
            let has_deals = node.links().next().and(node.open_deals(*time).next()).is_some();
            *leave_taking = has_deals.then(|| Window::lasting(*time, LEAVE_TAKING));
        }
        self.carry_out_winzent();
    }

    pub(super) fn is_taking_leave(&self) -> bool {
        self.sideways.leave_taking.is_some() && self.talks_to_peers()
    }

    pub(super) fn learn_from(&mut self, log: &PeriodLog) {
        let Sideways { node, bridge, time, .. } = &mut self.sideways;
        if self.state == State::Trading {
            bridge.observe(node, *time, &log.experience());
        } else {
            bridge.book(&log.experience());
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
