//! The state of the agents, hosts and wires. The other files say what happens to it.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_agent::{LearnerSettings, Trader};
use dezent_group::{Down, Group, GroupConfig, Hello, Report};
use dezent_winzent::Message;
use rand::RngExt;

use super::clock::Clock;
use super::disk::Disk;
use crate::Dice;
use crate::fault::{AgentFault, LinkFault, ProcessFault};
use crate::trace::{AgentTrace, GroupTrace};

pub(super) type ConnectionId = u64;

#[derive(Debug)]
pub(super) enum Input {
    /// Only the latest timer counts.
    Wake {
        timer: u64,
    },
    CommitEnds,
    StopEnds,
    Dial {
        link: usize,
    },
    Tend(ConnectionId),
    Packet {
        link: usize,
        end: usize,
        connection: ConnectionId,
        packet: Packet,
    },
    Orders {
        member: usize,
        stream: usize,
    },
}

#[derive(Debug)]
pub(super) struct Host {
    pub(super) config: GroupConfig,
    pub(super) clock: Clock,
    pub(super) disk: Disk,
    /// None while the process is down.
    pub(super) group: Option<Group>,
    pub(super) life: u64,
    pub(super) fault: Option<ProcessFault>,
    /// While the process stands still: since when, and what waits for it.
    pub(super) halted: Option<(Duration, Vec<Input>)>,
    pub(super) connections: BTreeMap<ConnectionId, Connection>,
    pub(super) trace: GroupTrace,
    /// The latest timer, and when it fires.
    pub(super) timer: (u64, Duration),
}

impl Host {
    pub(super) fn new(config: GroupConfig) -> Self {
        let (clock, disk, connections, trace, timer) = Default::default();
        let (group, fault, halted) = (None, None, None);
        Self { config, clock, disk, group, life: 0, fault, halted, connections, trace, timer }
    }

    pub(super) fn is_running(&self) -> bool {
        self.group.is_some() && self.halted.is_none()
    }

    pub(super) fn forget_timer(&mut self) {
        self.timer.1 = Duration::ZERO;
    }

    pub(super) fn into_trace(mut self) -> GroupTrace {
        self.trace.editions.push(self.disk.durable);
        self.trace
    }
}

#[derive(Debug)]
pub(super) struct Agent {
    pub(super) trader: Trader,
    pub(super) fault: Option<AgentFault>,
    /// When it will have read all that is on its stream.
    pub(super) busy_until: Duration,
    pub(super) trace: AgentTrace,
}

impl Agent {
    pub(super) fn new(dice: &mut Dice) -> Self {
        let trader = Trader::new(&LearnerSettings::default(), dice.random());
        Self { trader, fault: None, busy_until: Duration::ZERO, trace: AgentTrace::default() }
    }

    pub(super) fn open_stream(&self) -> Option<usize> {
        let streams = &self.trace.streams;
        streams.last().filter(|last| last.is_open).map(|_| streams.len() - 1)
    }
}

#[derive(Debug, Clone)]
pub(super) enum Packet {
    Hello(Hello),
    Welcome,
    Ping,
    Reset,
    Report(Report),
    Down(Down),
    Peer(Box<Message>),
}

/// One way of a link.
#[derive(Debug, Default)]
pub(super) struct Wire {
    pub(super) fault: Option<LinkFault>,
    /// When the last packet that keeps its place arrives.
    pub(super) busy_until: Duration,
}

impl Packet {
    /// A stream that loses one of these is broken. The others get worse treatment than TCP gives.
    pub(super) fn holds_stream_together(&self) -> bool {
        matches!(self, Self::Hello(_) | Self::Welcome | Self::Down(Down::Terms { .. }))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Connection {
    pub(super) link: usize,
    pub(super) end: usize,
    /// None until the dialler has been welcomed.
    pub(super) last_heard: Option<Duration>,
}
