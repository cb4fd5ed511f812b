//! The members' agents: each hears an outcome, learns from it, and sends its next orders.

use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Announcement, DEFAULT_LIFETIME, OrdersError};
use dezent_market::{NetPower, Price, Side};
use rand::RngExt;

use super::parts::Input;
use super::{Event, World};
use crate::fault::AgentFault;
use crate::trace::Stream;

const LAG: Duration = Duration::from_millis(2);
const REDIAL_AFTER_MS: std::ops::Range<u64> = 50..3_000;

impl World<'_> {
    pub(super) fn set_agent_fault(&mut self, member: usize, fault: Option<AgentFault>) {
        self.agents[member].fault = fault;
        if fault == Some(AgentFault::Away) {
            self.drop_agent(member);
        }
    }

    pub(super) fn agent_dials(&mut self, member: usize) {
        let (agent, host) =
            (&mut self.agents[member], &self.hosts[self.grid.members[member].group]);
        if agent.fault == Some(AgentFault::Away) || !host.is_running() {
            return self.agent_waits(member);
        }
        let (edition, after) = (host.trace.editions.len(), host.disk.last_durable());
        let stream = agent.trace.streams.len();
        agent.trace.streams.push(Stream { edition, after, told: Vec::new(), is_open: true });
        self.plan_own(self.grid.members[member].group, LAG, Input::Orders { member, stream });
    }

    pub(super) fn drop_agents(&mut self, group: usize) {
        self.members_of(group).into_iter().for_each(|member| self.drop_agent(member));
    }

    pub(super) fn tell_agents(&mut self, group: usize, announcement: &Arc<Announcement>) {
        for member in self.members_of(group) {
            let agent = &mut self.agents[member];
            let Some(stream) = agent.open_stream() else { continue };
            let lag = if let Some(AgentFault::Slow(lag)) = agent.fault { lag } else { LAG };
            agent.busy_until = agent.busy_until.max(self.time + lag);
            let (after, announcement) = (agent.busy_until - self.time, announcement.clone());
            self.plan(after, Event::AgentHears { member, stream, announcement });
        }
    }

    pub(super) fn agent_hears(&mut self, member: usize, stream: usize, told: Arc<Announcement>) {
        let (agent, seat) = (&mut self.agents[member], &self.grid.members[member]);
        agent.trace.streams[stream].told.push(told.clone());
        if !told.is_correction {
            let firm = told.outcomes_of(seat.account).filter(|it| it.order().is_firm());
            firm.for_each(|outcome| agent.trader.learn(outcome, &told.rules));
            self.plan_own(seat.group, LAG, Input::Orders { member, stream });
        }
    }

    pub(super) fn place_orders(&mut self, member: usize, stream: usize) {
        let (agent, seat) = (&self.agents[member], &self.grid.members[member]);
        let group = self.hosts[seat.group].group.as_ref();
        let terms = group.and_then(|group| group.memory().terms());
        let Some(terms) = terms.filter(|_| agent.open_stream() == Some(stream)) else { return };

        let power = NetPower(seat.watts + self.dice.random_range(-90..=90));
        let order = agent.trader.order(power, &terms.rules).expect("a small power");
        let order = order.map(|order| {
            let limit = Price(if order.side() == Side::Buy { 16_000 } else { 9_000 });
            order.with_limit(seat.is_battery.then_some(limit)).expect("a limit within the frame")
        });
        let mut first = None;
        self.with_group(seat.group, |group, now| {
            let placed =
                group.order_desk(now).place(seat.account, order.as_slice(), DEFAULT_LIFETIME);
            assert!(matches!(placed, Ok(()) | Err(OrdersError::NoRules)), "{placed:?}");
            first = group.next_period(now).map(|(period, _)| period);
        });
        self.agents[member].trace.placed.extend(first.zip(order));
    }

    fn members_of(&self, group: usize) -> Vec<usize> {
        (0..self.agents.len()).filter(|&it| self.grid.members[it].group == group).collect()
    }

    fn drop_agent(&mut self, member: usize) {
        let agent = &mut self.agents[member];
        if let Some(stream) = agent.open_stream() {
            agent.trace.streams[stream].is_open = false;
            self.agent_waits(member);
        }
    }

    fn agent_waits(&mut self, member: usize) {
        let wait = Duration::from_millis(self.dice.random_range(REDIAL_AFTER_MS));
        self.plan(wait, Event::AgentDials(member));
    }
}
