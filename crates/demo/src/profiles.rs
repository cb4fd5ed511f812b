//! A gateway's meter: its members' profiles, and their devices.

use std::ops::Range;
use std::sync::Arc;

use dezent_client::{Meter, Next, PeriodOutcome};
use dezent_market::{NetPower, Order, Period};
use dezent_sim::Delivery;

use crate::owners::Owners;
use crate::playback::Playback;

#[derive(Debug)]
pub(crate) struct Profiles {
    playback: Arc<Playback>,
    /// Positions in the scenario.
    members: Range<usize>,
    owners: Owners,
    read: Option<(Period, Vec<NetPower>)>,
    /// Of the member whose power was asked for last.
    flexible: [Option<Order>; 2],
    /// Of the latest outcome.
    pub(crate) deliveries: Vec<Delivery>,
}

impl Profiles {
    pub(crate) fn new(playback: Arc<Playback>, members: Range<usize>, owners: Owners) -> Self {
        Self { playback, members, owners, read: None, flexible: [None; 2], deliveries: Vec::new() }
    }
}

impl Meter for Profiles {
    fn power(&mut self, member: usize, next: &Next) -> Option<NetPower> {
        self.read.take_if(|(period, _)| *period != next.period);
        let read = || (next.period, self.playback.powers(next.period, self.members.clone()));
        let profile = *self.read.get_or_insert_with(read).1.get(member)?;
        let Some(mut owner) = self.owners.get(self.members.start + member) else {
            return Some(profile);
        };
        let start = self.playback.time_of(next.period)?;
        let end = start.checked_add(next.rules.period.duration()).ok()?;
        let orders = owner.orders(start..end, profile, &next.rules);
        self.flexible = [orders.buy, orders.sell];
        orders.firm
    }

    fn flexible(&mut self, _: usize) -> [Option<Order>; 2] {
        std::mem::take(&mut self.flexible)
    }

    fn deliver(&mut self, announced: &PeriodOutcome) {
        self.deliveries.clear();
        let mut by_member: Vec<_> = announced
            .orders
            .iter()
            .filter(|(seat, _)| self.owners.has(self.members.start + seat))
            .collect();
        by_member.sort_by_key(|(seat, _)| seat);
        for mut owner in self.owners.within(self.members.clone()) {
            let seat = owner.member() - self.members.start;
            let own = &by_member[by_member.partition_point(|it| it.0 < seat)..];
            let own = own.iter().take_while(|it| it.0 == seat).map(|(_, outcome)| outcome);
            self.deliveries.extend(owner.deliver(
                own,
                announced.totals.mean_buy_price,
                &announced.rules,
            ));
        }
    }
}
