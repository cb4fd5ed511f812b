//! Running a case on real nodes over virtual time.

use std::time::Duration;

use dezent_market::{NetPower, Side, Watts};
use dezent_winzent::{
    Constraints, Deal, DealState, LinkId, Mesh, Message, Node, Outlook, Window, Wire,
};
use jiff::Timestamp;

use crate::case::Agent;
use crate::values::Seconds;
use crate::{Arrival, Case, CaseError, JsonMessage, Result, check, modules};

/// How long a request waits for answers, unless the case says otherwise.
const ANSWER_WITHIN: Duration = Duration::from_secs(10);
/// A run ends this long after the last time to answer, even if a deal is still in doubt.
const AFTERMATH: Duration = Duration::from_secs(30);
const MAX_ARRIVALS: usize = 2_000_000;

#[derive(Debug, Clone)]
pub struct Run {
    pub trace: Vec<Arrival>,
    /// The firm deals, as their buyers have them, less what was released.
    pub deals: Vec<Deal>,
    /// Where the agents did not end as the case demands.
    pub failures: Vec<String>,
}

struct Watcher<'a> {
    case: &'a Case,
    trace: Vec<Arrival>,
    /// For each agent, the firm deals that it buys or sells in.
    deals: Vec<Vec<Deal>>,
}

impl Wire for Watcher<'_> {
    fn arrived(&mut self, now: Timestamp, from: usize, to: usize, message: &Message, is_new: bool) {
        let [from, to] = [from, to].map(|agent| self.case.agents[agent].name.clone());
        let since_start = now.duration_since(self.case.start);
        self.trace.push(Arrival { since_start, from, to, message: message.clone(), is_new });
    }

    fn recorded(&mut self, node: usize, deal: &Deal) {
        if deal.state == DealState::Firm && deal.side().is_some() {
            self.deals[node].push(deal.clone());
        }
    }
}

impl Case {
    pub fn run(&self) -> Result<Run> {
        let nodes = (1..).zip(&self.agents).map(|(run, agent)| {
            // In the papers' notation, an agent's name stands for its opaque id.
            let mut node = Node::new(agent.name.clone(), agent.constraints, run, [])
                .with_sender(agent.name.as_str().parse()?);
            node.set_outlook(Outlook::from_steps(agent.steps.clone()));
            Ok(node)
        });
        let mut mesh = Mesh::new(nodes.collect::<Result<_>>()?, self.start);
        let links: Vec<_> =
            self.connections.iter().map(|&(ends, line)| mesh.connect(ends, line)).collect();
        let mut watcher =
            Watcher { case: self, trace: Vec::new(), deals: vec![Vec::new(); self.agents.len()] };

        let mut last_deadline = self.start;
        for (place, message) in self.script() {
            let (agent, time) =
                (&self.agents[place], message.sent.map_or(self.start, |time| time.0));
            watcher.run(&mut mesh, time)?;
            let answer_until =
                message.answer_until.map_or(later(time, ANSWER_WITHIN), |time| time.0);
            last_deadline = last_deadline.max(answer_until).max(time);
            let done = if agent.is_sender_of(&message) {
                mesh.with(place, |node, now| self.send(agent, node, now, &message, answer_until))
            } else {
                self.let_arrive(&mut mesh, &links, place, &message)
            };
            done.map_err(|error| {
                error.at(format!("initialStates of \"{}\", messagingModule", agent.name))
            })?;
        }
        watcher.run(&mut mesh, later(last_deadline, AFTERMATH))?;

        let Watcher { trace, deals, .. } = watcher;
        let standing = |all: &Vec<Deal>| all.iter().flat_map(|deal| deal.less(all)).collect();
        let deals: Vec<Vec<_>> = deals.iter().map(standing).collect();
        let failures = check::failures(self, &mesh, &trace, &deals);
        let bought = deals.into_iter().flatten().filter(|deal| deal.side() == Some(Side::Buy));
        Ok(Run { deals: bought.collect(), trace, failures })
    }

    /// What each agent sends or gets, in the order of time. In a case where nobody has anything to
    /// say, all ping their neighbours.
    fn script(&self) -> Vec<(usize, JsonMessage)> {
        let agents = || self.agents.iter().enumerate();
        let mut script = Vec::new();
        for (place, agent) in agents() {
            script.extend(
                agent.messages.iter().cloned().chain(self.demands(agent)).map(|it| (place, it)),
            );
        }
        if script.is_empty() {
            script.extend(agents().map(|(place, _)| (place, of_type(1))));
        }
        script.sort_by_key(|(_, message)| message.sent.map_or(self.start, |time| time.0));
        script
    }

    /// An agent asks for what its forecast lacks, unless the case words its demand for it.
    fn demands(&self, agent: &Agent) -> Vec<JsonMessage> {
        if agent.messages.iter().any(|it| it.number == Some(5) && agent.is_sender_of(it)) {
            return Vec::new();
        }
        let ends = agent.steps.iter().skip(1).map(|(time, _)| Some(Seconds(*time))).chain([None]);
        let lacking = agent.steps.iter().zip(ends).filter(|((_, power), _)| *power > NetPower(0));
        let demands = lacking.map(|(&(from, _), valid_until)| {
            let mut demand = of_type(5);
            (demand.valid_from, demand.valid_until) =
                (Some(Seconds(from.max(self.first_delivery))), valid_until);
            demand
        });
        demands.filter(|demand| demand.window().is_ok()).collect()
    }

    /// Has `node` do what leads to such a message.
    fn send(
        &self,
        agent: &Agent,
        node: &mut Node,
        now: Timestamp,
        wish: &JsonMessage,
        answer_until: Timestamp,
    ) -> Result<()> {
        let usual = node.constraints();
        node.set_constraints(Constraints {
            ttl: wish.ttl.map_or(Ok(agent.constraints.ttl), modules::ttl)?,
            max_cost: wish.max_cost.map(|cost| cost.0).or(usual.max_cost),
            asking_price: wish.cost.map_or(usual.asking_price, |cost| cost.0),
            ..usual
        });
        let is_request = matches!(wish.number, Some(5 | 6));
        let mut wish = wish.clone();
        wish.valid_from.get_or_insert(Seconds(if is_request { self.first_delivery } else { now }));
        let window = wish.window()?;
        if is_request && !(now..window.from()).contains(&answer_until) {
            return Err(CaseError::new("`answerUntil` must lie between `sent` and `validFrom`"));
        }
        let side = if wish.number == Some(5) { Side::Buy } else { Side::Sell };
        if let Some(watts) = wish.power.map(Watts) {
            if watts > dezent_market::Order::MAX_WATTS {
                return Err(dezent_winzent::MessageError::Power(watts).into());
            }
            let during = if is_request { window } else { Window::ALWAYS };
            node.set_outlook(node.outlook().with(NetPower::of(side, watts), during));
        }
        match wish.number {
            Some(0) => node.heartbeat(now),
            Some(1) => node.ping(now),
            Some(3) => node.go_online(now, window),
            Some(4) => node.go_offline(now, window),
            Some(5) => node.demand(now, window, answer_until),
            Some(6) => node.offer_surplus(now, window, answer_until),
            Some(9) if wish.power.is_some() => node.revise_offers(now),
            Some(9) => {
                return Err(CaseError::new("a withdrawal needs `power`: the surplus that is left"));
            }
            _ => {
                return Err(CaseError::new(
                    "an agent's own message has `type` 0, 1, 3, 4, 5, 6 or 9",
                ));
            }
        }
        Ok(())
    }

    fn let_arrive(
        &self,
        mesh: &mut Mesh,
        links: &[LinkId],
        to: usize,
        message: &JsonMessage,
    ) -> Result<()> {
        let message = message.to_message()?;
        let sender = message.sender.as_str();
        let is_sender = |agent: &usize| self.agents[*agent].name.as_str() == sender;
        let link = self
            .connections
            .iter()
            .position(|(ends, _)| ends.contains(&to) && ends.iter().any(is_sender));
        let link =
            link.ok_or_else(|| CaseError::new(format!("the sender \"{sender}\" is no neighbour")))?;
        mesh.inject(links[link], to, message);
        Ok(())
    }
}

impl Watcher<'_> {
    fn run(&mut self, mesh: &mut Mesh, end: Timestamp) -> Result<()> {
        while mesh.step(end, self) {
            if self.trace.len() > MAX_ARRIVALS {
                return Err(CaseError::new(format!("it takes more than {MAX_ARRIVALS} messages")));
            }
        }
        mesh.run_until(end, self);
        Ok(())
    }
}

fn of_type(number: u8) -> JsonMessage {
    let mut message = JsonMessage::default();
    message.number = Some(number);
    message
}

fn later(time: Timestamp, by: Duration) -> Timestamp {
    time.checked_add(by).unwrap_or(Timestamp::MAX)
}
