//! A gateway's meter: its members' profiles, and their devices.

use std::ops::Range;
use std::sync::Arc;

use dezent_agent::Orders;
use dezent_client::{Meter, Next, PeriodOutcome};
use dezent_market::{NetPower, Order, Period, Rules};
use dezent_sim::{Delivery, Owner};

use crate::owners::Owners;
use crate::playback::Playback;

#[derive(Debug)]
pub(crate) struct Profiles {
    playback: Arc<Playback>,
    /// Positions in the scenario.
    members: Range<usize>,
    /// Those of them that have an agent, in the order of the gateway's seat.
    pub(crate) agents: Vec<usize>,
    owners: Owners,
    read: Option<(Period, Vec<NetPower>)>,
    /// Of the member whose power was asked for last.
    flexible: [Option<Order>; 2],
    /// Of the latest outcome.
    pub(crate) deliveries: Vec<Delivery>,
}

impl Profiles {
    pub(crate) fn new(playback: Arc<Playback>, members: Range<usize>, owners: Owners) -> Self {
        let agents =
            members.clone().filter(|&it| playback.scenario().members[it].has_agent).collect();
        Self {
            playback,
            members,
            agents,
            owners,
            read: None,
            flexible: [None; 2],
            deliveries: Vec::new(),
        }
    }

    /// Has a member's devices plan `period`. None outside the playback.
    fn plan(
        &self,
        owner: &mut Owner,
        period: Period,
        profile: NetPower,
        rules: &Rules,
    ) -> Option<Orders> {
        let start = self.playback.time_of(period)?;
        Some(owner.orders(start..start.checked_add(rules.period.duration()).ok()?, profile, rules))
    }
}

impl Meter for Profiles {
    fn power(&mut self, seat: usize, next: &Next) -> Option<NetPower> {
        let member = *self.agents.get(seat)?;
        self.read.take_if(|(period, _)| *period != next.period);
        let read = || (next.period, self.playback.powers(next.period, self.members.clone()));
        let profile = *self.read.get_or_insert_with(read).1.get(member - self.members.start)?;
        let Some(mut owner) = self.owners.get(member) else {
            return Some(profile);
        };
        let orders = self.plan(&mut owner, next.period, profile, &next.rules)?;
        self.flexible = [orders.buy, orders.sell];
        orders.firm
    }

    fn flexible(&mut self, _: usize) -> [Option<Order>; 2] {
        std::mem::take(&mut self.flexible)
    }

    fn deliver(&mut self, announced: &PeriodOutcome) {
        self.deliveries.clear();
        let orders = announced.orders.iter().map(|(seat, outcome)| (self.agents[*seat], outcome));
        let mut by_member: Vec<_> = orders.filter(|it| self.owners.has(it.0)).collect();
        by_member.sort_by_key(|it| it.0);
        for mut owner in self.owners.within(self.members.clone()) {
            let member = owner.member();
            if !self.playback.scenario().members[member].has_agent {
                // Nobody has asked for its orders, but its devices run all the same.
                for profile in self.playback.powers(announced.period, member..member + 1) {
                    self.plan(&mut owner, announced.period, profile, &announced.rules);
                }
            }
            let own = &by_member[by_member.partition_point(|it| it.0 < member)..];
            let own = own.iter().take_while(|it| it.0 == member).map(|it| it.1);
            self.deliveries.extend(owner.deliver(
                own,
                announced.totals.mean_buy_price,
                &announced.rules,
            ));
        }
    }
}
