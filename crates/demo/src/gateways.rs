//! The demo's agents: one stream for all agents of a group, as a gateway would have.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use dezent_agent::Trader;
use dezent_client::{Agent, ClientError, Event, Seat};
use dezent_group::GroupTotals;
use dezent_market::{GroupName, MemberName, Period, Rules, Totals};
use dezent_scenario::Scenario;
use dezent_sharing::{BillingSettings, Surcharges};
use dezent_sim::{Delivery, surcharges_on};
use jiff::Timestamp;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::owners::Owners;
use crate::playback::Playback;
use crate::profiles::Profiles;

const MEMBERS_PER_GATEWAY: usize = 10_000;
const QUEUED_OUTCOMES: usize = 8_192;

/// One outcome as it reached one gateway.
#[derive(Debug)]
pub(crate) struct Received {
    pub(crate) gateway: usize,
    pub(crate) period: Period,
    pub(crate) rules: Rules,
    pub(crate) totals: Totals,
    /// The home group's position, and its totals.
    pub(crate) group: (usize, GroupTotals),
    /// What devices did about it. They do nothing about a correction.
    pub(crate) deliveries: Vec<Delivery>,
    pub(crate) is_final: bool,
    pub(crate) is_correction: bool,
    pub(crate) since_gate: Duration,
}

/// Trades until it is dropped.
#[derive(Debug)]
pub(crate) struct Gateways {
    outcomes: mpsc::Receiver<Received>,
    tasks: JoinSet<Result<(), ClientError>>,
}

/// Each gateway's group, and its members' positions in the scenario. A group without members gets
/// one too, so that a period which it misses is noticed.
pub(crate) fn layout(scenario: &Scenario) -> Vec<(usize, Range<usize>)> {
    let of_group = |group| {
        let Range { start, end } = scenario.members_of(group);
        let starts = (start..end.max(start + 1)).step_by(MEMBERS_PER_GATEWAY);
        starts.map(move |start| (group, start..end.min(start + MEMBERS_PER_GATEWAY)))
    };
    (0..scenario.groups.len()).flat_map(of_group).collect()
}

impl Gateways {
    /// `seat` gets a gateway's number, its group and its members.
    pub(crate) fn start(
        playback: &Arc<Playback>,
        owners: &Owners,
        seat: impl Fn(usize, Option<GroupName>, Vec<MemberName>) -> Seat,
    ) -> Self {
        let scenario = playback.scenario();
        let (queue, outcomes) = mpsc::channel(QUEUED_OUTCOMES);
        let mut tasks = JoinSet::new();
        for (gateway, (group, range)) in layout(scenario).into_iter().enumerate() {
            let meter = Profiles::new(playback.clone(), range, owners.clone());
            let agents = meter.agents.clone();
            let names = agents.iter().map(|&it| scenario.members[it].name.clone()).collect();
            let seat = seat(gateway, Some(scenario.groups[group].name.clone()), names);
            let trader = |nth: usize| {
                let member = agents.get(nth).copied();
                let own = member.and_then(|it| scenario.members[it].learner.as_deref());
                Trader::new(own.unwrap_or(&scenario.learner), member.unwrap_or(0) as u64)
            };
            let (agent, billing) = (Agent::new(seat, trader, meter), scenario.pricing.billing);
            tasks.spawn(run(gateway, group, billing, agent, queue.clone()));
        }
        Self { outcomes, tasks }
    }

    pub(crate) async fn next(&mut self) -> anyhow::Result<Received> {
        tokio::select! {
            Some(received) = self.outcomes.recv() => return Ok(received),
            Some(ended) = self.tasks.join_next() => ended??,
            else => {}
        }
        anyhow::bail!("an agent of the demo has ended")
    }
}

async fn run(
    gateway: usize,
    group: usize,
    billing: BillingSettings,
    mut agent: Agent<Profiles>,
    queue: mpsc::Sender<Received>,
) -> Result<(), ClientError> {
    loop {
        let announced = match agent.next().await? {
            Event::Outcome(announced) => announced,
            Event::Refused { reason, .. } => {
                tracing::warn!("an order was not placed: {reason}");
                continue;
            }
            _ => continue,
        };
        let since_gate =
            Timestamp::now().duration_since(announced.period.gate(announced.rules.period));
        let mut totals = Totals::default();
        let (rules, outcomes) = (announced.rules, announced.orders.iter().map(|it| &it.1));
        totals.add(outcomes.clone(), &rules);
        if billing.surcharges == Surcharges::Return {
            totals.savings +=
                outcomes.map(|it| surcharges_on(it, &rules, rules.period.millis())).sum();
        }
        let received = Received {
            gateway,
            period: announced.period,
            rules,
            totals,
            group: (group, announced.totals),
            deliveries: std::mem::take(&mut agent.meter_mut().deliveries),
            is_final: announced.is_final,
            is_correction: announced.is_correction,
            since_gate: since_gate.try_into().unwrap_or_default(),
        };
        if queue.send(received).await.is_err() {
            return Ok(());
        }
    }
}
