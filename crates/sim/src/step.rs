//! What happened in one period, and in all of them together.

use std::ops::Range;

use dezent_market::{
    Clearing, Energy, Inputs, Level, Money, NetPower, Outcome, Period, PeriodLength, Totals, Watts,
};
use dezent_winzent::BridgeFlow;

use crate::home::Home;
use crate::market::Market;
use crate::outcomes::Outcomes;
use crate::ties::Ties;
use crate::{BridgeAccount, Delivery, Flows, Overload, Owner};

/// One cleared period. No member's power changes within it.
#[derive(Debug)]
pub struct Step<'a> {
    pub period: Period,
    /// In Unix milliseconds. It is shorter than the plan's period where that had to be split.
    pub millis: Range<i64>,
    /// For one millisecond.
    pub(crate) rates: Tally,
    pub(crate) ties: &'a Ties,
    pub(crate) flows: &'a Flows,
    pub(crate) homes: &'a [Home],
    pub(crate) markets: &'a [Market],
    pub(crate) market_of: &'a [usize],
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

    /// The members with devices, as they are at the period's end, and what those did in it.
    pub fn owners(&self) -> impl Iterator<Item = (&Owner, &Delivery)> {
        let seated = self.homes.iter().flat_map(|home| &home.owners);
        seated.filter_map(|seated| Some((&seated.owner, seated.delivery.as_ref()?)))
    }

    /// The groups with ties, as they are at the period's end.
    pub fn bridges(&self) -> impl Iterator<Item = BridgeAccount> {
        self.ties.accounts()
    }

    /// What flows down through the transformer above `group`, after devices and ties.
    pub fn flow(&self, group: usize) -> NetPower {
        self.flows.of(group)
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

    /// The sums over the part of this period that lies within `window`.
    pub fn tally_within(&self, window: &Range<i64>) -> Tally {
        let millis = self.millis_within(window);
        let tally = self.rates.scaled(millis.into(), 1);
        let ideal = tally.totals.demand.min(tally.totals.supply);
        Tally { periods: 1, ideal, overload: self.flows.overload(millis), ..tally }
    }

    pub fn tally(&self) -> Tally {
        self.tally_within(&self.millis)
    }
}

/// Exact sums over periods.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    pub periods: u64,
    /// Demand and supply are the members' before their batteries, and savings are against buying
    /// and selling those at the reserve.
    pub totals: Totals,
    /// The sum over periods of min(supply, demand).
    pub ideal: Energy,
    /// The part of the savings that no contract made: batteries change what is bought and sold.
    pub shifted: Money,
    /// What the groups kept of the contracts.
    pub surcharges: Money,
    /// The part of the trade that stayed within clusters.
    pub in_clusters: Energy,
    pub overload: Overload,
}

impl Tally {
    /// The mean of several runs, rounded down to the exact units.
    pub fn mean(tallies: &[Self]) -> Self {
        let mut sum = Self::default();
        tallies.iter().for_each(|tally| sum += tally);
        let count = tallies.len().max(1) as u64;
        let mean = sum.scaled(1, count);
        let peak = Watts(tallies.iter().map(|it| it.overload.peak.0).sum::<u64>() / count);
        Self { periods: sum.periods / count, overload: Overload { peak, ..mean.overload }, ..mean }
    }

    /// Trade as a percentage of the ideal; none where nothing could be traded.
    pub fn percent_of_ideal(&self) -> Option<f64> {
        (self.ideal > Energy::ZERO)
            .then(|| 100.0 * self.totals.traded().as_kwh() / self.ideal.as_kwh())
    }

    /// A period's sums for one millisecond. That is exact, because each is a rate times its length.
    pub(crate) fn rates(
        homes: &[Home],
        markets: &[Market],
        bridges: impl Iterator<Item = (Level, BridgeFlow)>,
        length: PeriodLength,
    ) -> Self {
        let mut sum = Self::default();
        for home in homes {
            sum.totals += &home.totals;
            sum.shifted += home.shifted;
        }
        for (level, flow) in bridges {
            sum.totals.add_bridge(level, flow.received, flow.served, length);
        }
        let in_clusters: Watts = markets.iter().map(|it| it.result().1.in_clusters()).sum();
        Self {
            surcharges: markets.iter().map(Market::surcharges).sum(),
            in_clusters: Energy(in_clusters.0.into()),
            ..sum.scaled(1, length.millis().into())
        }
    }

    /// Scales all energy and money.
    fn scaled(mut self, times: u64, per: u64) -> Self {
        let Self { totals, ideal, shifted, surcharges, in_clusters, overload, .. } = &mut self;
        let Totals { demand, supply, bridged, reserve_bought, reserve_sold, savings, .. } = totals;
        let energies = [demand, supply, bridged, reserve_bought, reserve_sold, ideal, in_clusters];
        let energies = energies.into_iter().chain([&mut overload.energy]);
        for energy in energies.chain(&mut totals.traded_by_level).filter(|it| it.0 != 0) {
            energy.0 = energy.0 * u128::from(times) / u128::from(per);
        }
        let amounts = [savings, shifted, surcharges].into_iter().chain(&mut totals.paid_by_level);
        for money in amounts.filter(|it| it.0 != 0) {
            money.0 = money.0 * i128::from(times) / i128::from(per);
        }
        self
    }
}

impl std::ops::AddAssign<&Self> for Tally {
    fn add_assign(&mut self, other: &Self) {
        self.periods += other.periods;
        self.totals += &other.totals;
        self.ideal += other.ideal;
        self.shifted += other.shifted;
        self.surcharges += other.surcharges;
        self.in_clusters += other.in_clusters;
        self.overload += other.overload;
    }
}
