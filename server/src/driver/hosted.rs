//! One group together with its open streams.

use std::collections::HashMap;
use std::time::Duration;

use dezent_group::{Action, Down, Event, Group, Hello, LinkId, Now, Report, State};
use dezent_market::{GroupName, Level, Money, Period, Rules};
use dezent_winzent::{Line, LinkId as TieId, Message};
use jiff::SignedDuration;
use tokio::sync::{broadcast, mpsc};
use tonic::Status;

use super::agents::Agents;
use super::observer::Observer;
use super::peers::{Peers, TieStatus, ToPeer};
use super::refusals::Refusals;
use crate::TieSpec;
use crate::outgoing::Outgoing;
use crate::telemetry::GroupTelemetry;

#[derive(Debug, Clone)]
pub struct GroupEvent {
    pub group: GroupName,
    pub event: Event,
}

#[derive(Debug)]
pub(crate) struct HostedGroup {
    pub(crate) group: Group,
    pub(crate) agents: Agents,
    /// To the parent, while there is a stream to it.
    pub(crate) uplink: Option<mpsc::Sender<Report>>,
    pub(super) last_woken: Duration,
    children: HashMap<LinkId, Outgoing<Down>>,
    links_made: u64,
    last_refused: Option<Period>,
    peers: Peers,
    pub(crate) refusals: Refusals,
    pub(super) telemetry: GroupTelemetry,
    pub(super) observer: Observer,
}

/// A group at one moment.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct GroupStatus {
    pub name: GroupName,
    pub level: Level,
    pub state: State,
    /// The parent's name, while the link to it is up.
    pub linked_to: Option<GroupName>,
    /// How far this group's clock was ahead of the parent's last message.
    pub clock_skew: Option<SignedDuration>,
    /// The period that an order placed now counts for, and its rules.
    pub next: Option<(Period, Rules)>,
    pub members_connected: usize,
    pub children_connected: usize,
    /// Periods whose outcome is not final yet.
    pub open_periods: usize,
    /// The latest period for which it did not take a child's leftovers.
    pub last_refused: Option<Period>,
    pub ties: Vec<TieStatus>,
    /// The other end of each link that either end has just refused, and the cause.
    pub refused_links: Vec<(GroupName, String)>,
    /// Winzent deals that it has accepted without word from the seller.
    pub deals_in_doubt: usize,
    /// What the bridge's account has gained in all.
    pub bridge_balance: Money,
}

impl HostedGroup {
    pub(super) fn new(group: Group, ties: &[TieSpec]) -> Self {
        let has_ties = ties.iter().any(|tie| tie.peer_of(group.name()).is_some());
        Self {
            telemetry: GroupTelemetry::new(group.name(), has_ties),
            observer: Observer::default(),
            peers: Peers::new(group.name(), ties),
            refusals: Refusals::default(),
            group,
            agents: Agents::default(),
            uplink: None,
            last_woken: Duration::ZERO,
            children: HashMap::new(),
            links_made: 0,
            last_refused: None,
        }
    }

    pub(crate) fn status(&self, now: Now) -> GroupStatus {
        GroupStatus {
            name: self.group.name().clone(),
            level: self.group.level(),
            state: self.group.state(),
            linked_to: self.group.parent().cloned(),
            clock_skew: self.group.clock_skew(),
            next: self.group.next_period(now),
            members_connected: self.agents.members_connected(),
            children_connected: self.children.len(),
            open_periods: self.group.memory().open_logs().count(),
            last_refused: self.last_refused,
            ties: self.peers.ties(self.group.winzent(), now),
            refused_links: self.refusals.at(now).collect(),
            deals_in_doubt: self.group.winzent().deals_in_doubt(),
            bridge_balance: self.group.bridge_standing().balance,
        }
    }

    pub(crate) fn connect_child(
        &mut self,
        now: Now,
        hello: Hello,
        outgoing: Outgoing<Down>,
    ) -> Result<LinkId, Status> {
        self.links_made += 1;
        let (link, child) = (LinkId(self.links_made), hello.group.clone());
        let greeted = self.group.handle_child_hello(now, link, hello);
        greeted.map_err(|error| Status::failed_precondition(error.to_string()))?;
        self.children.insert(link, outgoing);
        self.refusals.forget(&child);
        self.observer.met_child(child, link);
        Ok(link)
    }

    pub(super) fn has_child(&self, link: LinkId) -> bool {
        self.children.contains_key(&link)
    }

    pub(crate) fn disconnect_child(&mut self, now: Now, link: LinkId, reason: Status) {
        if let Some(mut outgoing) = self.children.remove(&link) {
            outgoing.close(reason);
            self.group.handle_child_gone(now, link);
        }
    }

    pub(crate) fn disconnect_parent(&mut self, now: Now) {
        self.uplink = None;
        self.group.handle_parent_gone(now);
    }

    pub(crate) fn connect_peer(
        &mut self,
        now: Now,
        peer: GroupName,
        line: Line,
        stream: ToPeer,
    ) -> TieId {
        let link = self.peers.connect(stream);
        self.refusals.forget(&peer);
        self.group.handle_peer_up(now, link, peer, line);
        link
    }

    pub(crate) fn disconnect_peer(&mut self, link: TieId) {
        self.peers.disconnect(link);
        self.group.handle_peer_gone(link);
    }

    pub(crate) fn take_from_peer(&mut self, now: Now, link: TieId, message: &Message) {
        self.telemetry.heard_from_peer(message);
        self.group.handle_peer(now, link, message);
    }

    pub(super) fn carry_out_actions(&mut self, now: Now, events: &broadcast::Sender<GroupEvent>) {
        while let Some(action) = self.group.poll_action() {
            match action {
                Action::ToParent(report) => {
                    if self.uplink.as_ref().is_some_and(|up| up.try_send(report).is_err()) {
                        self.disconnect_parent(now);
                    }
                }
                Action::ToChild(link, message) => {
                    if self.children.get_mut(&link).is_some_and(|child| !child.send(message)) {
                        self.disconnect_child(now, link, crate::outgoing::not_reading());
                    }
                }
                Action::ToPeer(link, message) => self.peers.send(link, message),
                Action::Announce(announcement) => {
                    self.agents.announce(
                        &announcement,
                        self.group.next_period(now),
                        self.group.forecast(),
                    );
                    let grid = self.group.grid_state().map(AsRef::as_ref);
                    self.telemetry.announced(now, &announcement, grid);
                    self.observer.announced(&announcement, &self.group);
                }
                Action::Event(event) => self.publish(now, event, events),
            }
        }
    }

    fn publish(&mut self, now: Now, event: Event, events: &broadcast::Sender<GroupEvent>) {
        self.telemetry.note(now, &event);
        if let Event::RefusedChild { period, .. } = event {
            self.last_refused = Some(period);
        }
        // Without a listener there is nobody to tell.
        events.send(GroupEvent { group: self.group.name().clone(), event }).ok();
    }
}
