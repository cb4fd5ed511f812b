//! The machines, links and agents of one run, moved by a queue of events.

mod agents;
mod clock;
mod connections;
mod disk;
mod host;
mod parts;
mod process;
mod wires;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Announcement, RuleChange, State};
use dezent_market::{Price, Rules};
use rand::RngExt;

use self::parts::{Agent, ConnectionId, Host, Input, Packet, Wire};
use crate::fault::Fault;
use crate::grid::Grid;
use crate::schedule::Schedule;
use crate::trace::{Trace, period_after};
use crate::{Bug, Dice};

#[derive(Debug)]
pub(crate) struct World<'a> {
    grid: &'a Grid,
    dice: Dice,
    bug: Option<Bug>,
    time: Duration,
    end: Duration,
    /// The number keeps events of one moment in the order in which they were planned.
    events: BTreeMap<(Duration, u64), Event>,
    events_planned: u64,
    hosts: Vec<Host>,
    /// For each link, the way out of each of its ends.
    wires: Vec<[Wire; 2]>,
    agents: Vec<Agent>,
    connections_made: u64,
}

#[derive(Debug)]
enum Event {
    Begin(Fault),
    End(Fault),
    Calm,
    /// For a group's process, if it is still in this life.
    Own {
        group: usize,
        life: u64,
        input: Input,
    },
    /// At one end of a link, whichever process is there by then.
    Arrive {
        link: usize,
        end: usize,
        connection: ConnectionId,
        packet: Packet,
    },
    AgentDials(usize),
    AgentHears {
        member: usize,
        stream: usize,
        announcement: Arc<Announcement>,
    },
}

impl<'a> World<'a> {
    pub(crate) fn new(
        grid: &'a Grid,
        schedule: &Schedule,
        mut dice: Dice,
        bug: Option<Bug>,
    ) -> Self {
        let mut world = Self {
            agents: grid.members.iter().map(|_| Agent::new(&mut dice)).collect(),
            hosts: grid.groups.iter().map(|seat| Host::new(seat.config.clone())).collect(),
            wires: grid.links.iter().map(|_| Default::default()).collect(),
            grid,
            dice,
            bug,
            time: Duration::ZERO,
            end: schedule.end(),
            events: BTreeMap::new(),
            events_planned: 0,
            connections_made: 0,
        };
        for spell in schedule.spells() {
            world.plan(spell.time.start, Event::Begin(spell.fault));
            world.plan(spell.time.end, Event::End(spell.fault));
        }
        for storm in &schedule.storms {
            world.plan(storm.time.end, Event::Calm);
        }
        world
    }

    pub(crate) fn run(&mut self) {
        (0..self.hosts.len()).for_each(|group| self.start(group));
        (0..self.agents.len()).for_each(|member| self.agent_dials(member));
        while let Some(((time, _), event)) = self.events.pop_first()
            && time <= self.end
        {
            self.time = time;
            self.handle(event);
        }
    }

    pub(crate) fn into_trace(self) -> Trace {
        Trace {
            groups: self.hosts.into_iter().map(Host::into_trace).collect(),
            agents: self.agents.into_iter().map(|agent| agent.trace).collect(),
        }
    }

    fn plan(&mut self, after: Duration, event: Event) {
        self.events_planned += 1;
        self.events.insert((self.time + after, self.events_planned), event);
    }

    fn plan_own(&mut self, group: usize, after: Duration, input: Input) {
        self.plan(after, Event::Own { group, life: self.hosts[group].life, input });
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Begin(fault) => self.set(fault, true),
            Event::End(fault) => self.set(fault, false),
            Event::Calm => self.confirm_clocks_of_tops(),
            Event::Own { group, life, input } if life == self.hosts[group].life => {
                self.take(group, input);
            }
            Event::Own { .. } => {}
            Event::Arrive { link, end, connection, packet } => {
                self.arrive(link, end, connection, packet);
            }
            Event::AgentDials(member) => self.agent_dials(member),
            Event::AgentHears { member, stream, announcement } => {
                self.agent_hears(member, stream, announcement);
            }
        }
    }

    fn set(&mut self, fault: Fault, is_on: bool) {
        match fault {
            Fault::Link(link, ends, fault) => {
                for (wire, is_struck) in self.wires[link].iter_mut().zip(ends) {
                    wire.fault = (is_on && is_struck).then_some(fault);
                }
            }
            Fault::Process(group, fault) if is_on => self.strike_process(group, fault),
            Fault::Process(group, fault) => self.heal_process(group, fault),
            Fault::Disk(group, fault) => self.hosts[group].disk.fault = is_on.then_some(fault),
            Fault::Clock(group, fault) => {
                self.hosts[group].clock.fault = is_on.then_some((self.time, fault));
            }
            Fault::Agent(member, fault) => self.set_agent_fault(member, is_on.then_some(fault)),
            Fault::NewRules(top) if is_on => self.change_rules(top),
            Fault::NewRules(_) => {}
        }
    }

    /// As an operator does once the clocks are right. Every other group has a parent to ask.
    fn confirm_clocks_of_tops(&mut self) {
        for top in (0..self.hosts.len()).filter(|&it| self.grid.groups[it].parent.is_none()) {
            self.with_group(top, |group, now| {
                group.handle_time(now);
                if matches!(group.state(), State::ClockJumped(_)) {
                    group.handle_time_confirmed(now);
                }
            });
        }
    }

    fn change_rules(&mut self, top: usize) {
        let from = period_after(self.time).plus(self.dice.random_range(2..6));
        let reserve_price =
            Rules::default().reserve_price + Price(self.dice.random_range(0..5_000));
        let rules = Rules { reserve_price, closing_call: self.dice.random(), ..Rules::default() };
        let host = &mut self.hosts[top];
        let is_running = host.is_running();
        let terms = host.config.terms.as_mut().expect("a top has terms");
        if !is_running || terms.changes.last().is_some_and(|last| last.from >= from) {
            return;
        }
        terms.changes.push(RuleChange { from, rules });
        let terms = terms.clone();
        self.with_group(top, |group, now| group.handle_terms(now, terms).expect("sound terms"));
    }
}
