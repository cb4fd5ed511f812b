//! What happened in one period.

use std::ops::Range;

use dezent_market::{Clearing, Inputs, NetPower, Outcome, Period, Rules};

use crate::home::Home;
use crate::market::Market;
use crate::outcomes::Outcomes;
use crate::ties::Ties;
use crate::{
    Billed, BilledQuarter, BridgeAccount, Delivery, Flows, NetworkFlows, Owner, PowerFlows, Tally,
};

/// One cleared period. No member's power and no price changes within it.
#[derive(Debug)]
pub struct Step<'a> {
    pub period: Period,
    /// In Unix milliseconds. It is shorter than the plan's period where that had to be split, and
    /// longer where it stands for many.
    pub millis: Range<i64>,
    pub rules: &'a Rules,
    /// Whether the run ends with it.
    pub is_last: bool,
    /// The quarter hours that were billed at this period's end. They may lie hours back.
    pub quarters: &'a [BilledQuarter],
    /// What those added for each member, in the scenario's order. Without any, it is empty.
    pub billed: &'a [Billed],
    /// No later step adds to the time before this Unix millisecond.
    pub billed_until: i64,
    pub(crate) bills_contracts: bool,
    /// For one millisecond.
    pub(crate) rates: Tally,
    pub(crate) ties: &'a Ties,
    pub(crate) flows: &'a Flows,
    pub(crate) power_flows: Option<&'a PowerFlows>,
    pub(crate) homes: &'a [Home],
    pub(crate) markets: &'a [Market],
    pub(crate) market_of: &'a [usize],
}

/// The three differ only for a member with a device.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MemberPower {
    /// Before its battery.
    pub own: NetPower,
    /// What would pass its meter without a market, with its devices serving its own home.
    pub alone: NetPower,
    pub metered: NetPower,
}

impl Step<'_> {
    /// The outcome of every order in member order, with its member's position in the scenario.
    pub fn outcomes(&self) -> impl Iterator<Item = (usize, Outcome)> {
        let mut all = Vec::new();
        self.for_each_outcome(|member, outcome| all.push((member, *outcome)));
        all.into_iter()
    }

    /// [`Self::outcomes`] without a copy of each.
    pub fn for_each_outcome(&self, mut visit: impl FnMut(usize, &Outcome)) {
        let mut room = Outcomes::default();
        for home in self.homes {
            home.outcomes(self.markets, &mut room).for_each(|(member, it)| visit(member, it));
        }
    }

    /// [`Self::for_each_outcome`], unless members keep their own supplier and no contract is billed.
    pub fn for_each_billed_outcome(&self, visit: impl FnMut(usize, &Outcome)) {
        if self.bills_contracts {
            self.for_each_outcome(visit);
        }
    }

    /// Each member's power, in the scenario's order.
    pub fn powers(&self) -> impl Iterator<Item = MemberPower> {
        self.homes.iter().flat_map(Home::member_powers)
    }

    /// What the Winzent deals of `group` have due.
    pub fn deliveries(&self, group: usize) -> &[dezent_winzent::Delivery] {
        &self.markets[self.market_of[group]].deliveries
    }

    /// The members with devices, as they are at the period's end, and what those did in it.
    pub fn owners(&self) -> impl Iterator<Item = (&Owner, &Delivery)> {
        let seated = self.homes.iter().flat_map(|home| &home.owners);
        seated.filter_map(|seated| Some((&seated.owner, seated.delivery.as_ref()?)))
    }

    /// The groups with ties, as they are at the period's end.
    pub fn bridges(&self) -> impl Iterator<Item = BridgeAccount> {
        self.ties.accounts().filter(|_| self.bills_contracts)
    }

    /// What flows down through the transformer above `group`, after devices and ties.
    pub fn flow(&self, group: usize) -> NetPower {
        self.flows.of(group)
    }

    /// The power flow of the network of `group`, if it has one.
    pub fn network(&self, group: usize) -> Option<NetworkFlows<'_>> {
        self.power_flows?.of(group)
    }

    /// What `group` had to clear, and what it made of it.
    pub fn market(&self, group: usize) -> (&Inputs, &Clearing) {
        self.markets[self.market_of[group]].result()
    }

    /// How many milliseconds of this period lie within `window`.
    pub fn millis_within(&self, window: &Range<i64>) -> u32 {
        let overlap = self.millis.end.min(window.end) - self.millis.start.max(window.start);
        u32::try_from(overlap).unwrap_or(0)
    }

    /// The sums over the part of this period that lies within `window`, without [`Self::quarters`].
    pub fn tally_within(&self, window: &Range<i64>) -> Tally {
        let millis = self.millis_within(window);
        let tally = self.rates.scaled(millis.into(), 1);
        let ideal = tally.totals.demand.min(tally.totals.supply);
        Tally { periods: 1, ideal, overload: self.flows.overload(millis), ..tally }
    }

    /// All of this period, and the quarter hours that were billed at its end.
    pub fn tally(&self) -> Tally {
        let mut tally = self.tally_within(&self.millis);
        self.quarters.iter().for_each(|quarter| tally += &quarter.tally);
        tally
    }
}
