//! Exact sums over periods, and over the quarter hours of the bills.

use std::ops::Range;

use dezent_market::{Energy, Level, Money, NetPower, PeriodLength, Totals, Watts};
use dezent_winzent::BridgeFlow;

use crate::home::Home;
use crate::market::Market;
use crate::{GridTally, Overload};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    pub periods: u64,
    /// Demand and supply are the members' before their batteries. Savings are against the reserve
    /// alone, with devices that serve their own homes. The reserve's energy is that before the
    /// meter call.
    pub totals: Totals,
    /// The sum over periods of min(supply, demand).
    pub ideal: Energy,
    /// The part of the savings that no contract made: batteries change what is bought and sold.
    pub shifted: Money,
    /// What the meter call matched.
    pub shared: Energy,
    /// What buyers paid for that, surcharges included.
    pub paid_for_shared: Money,
    /// What the groups kept of contracts and shares.
    pub surcharges: Money,
    /// The part of the trade that stayed within clusters.
    pub in_clusters: Energy,
    /// What members bought from their own groups' bridges.
    pub served: Energy,
    /// What bridges took from the reserve for members, and what they gave it of members' power.
    pub through_bridges: [Energy; 2],
    pub overload: Overload,
    pub grid: GridTally,
}

impl Tally {
    /// The mean of several runs, rounded down to the exact units. The grid's extremes are those of
    /// the worst run.
    pub fn mean(tallies: &[Self]) -> Self {
        let mut sum = Self::default();
        tallies.iter().for_each(|tally| sum += tally);
        let count = tallies.len().max(1) as u64;
        let mean = sum.scaled(1, count);
        let peak = Watts(tallies.iter().map(|it| it.overload.peak.0).sum::<u64>() / count);
        Self { periods: sum.periods / count, overload: Overload { peak, ..mean.overload }, ..mean }
    }

    /// What reached members from other members: by contracts, over ties, or by the meter call.
    pub fn passed(&self) -> Energy {
        let filled = self.totals.traded() + self.served;
        filled - self.through_bridges[0].min(filled) + self.shared
    }

    /// What reached members from the reserve and what it took of theirs, through bridges too.
    pub fn reserve(&self) -> [Energy; 2] {
        let own = self.members_reserve();
        [0, 1].map(|side| own[side] + self.through_bridges[side])
    }

    /// Adds one period of all bridges, in which members have bought `excess` more than they sold.
    /// Power that one bridge takes from the reserve and another returns has reached no member.
    pub fn add_bridges(&mut self, flows: &[BridgeFlow], excess: NetPower, length: PeriodLength) {
        let lost: NetPower = flows.iter().map(BridgeFlow::net).sum();
        let through = [excess.0.min(excess.0 + lost.0), -excess.0.max(excess.0 + lost.0)];
        for (sum, watts) in self.through_bridges.iter_mut().zip(through) {
            *sum += Watts(watts.max(0).unsigned_abs()).over(length);
        }
        self.served += flows.iter().map(|it| it.served.watts.over(length)).sum();
    }

    /// What members themselves bought from the reserve and sold to it, after the meter call.
    pub fn members_reserve(&self) -> [Energy; 2] {
        [self.totals.reserve_bought, self.totals.reserve_sold].map(|it| it - self.shared.min(it))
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
        bridges: impl Iterator<Item = (Level, BridgeFlow, NetPower)>,
        length: PeriodLength,
    ) -> Self {
        let mut sum = Self::default();
        for home in homes {
            sum.totals += &home.totals;
            sum.shifted += home.shifted;
        }
        let (mut flows, mut excess) = (Vec::new(), NetPower(0));
        for (level, flow, sold) in bridges {
            sum.totals.add_bridge(level, flow.received, flow.served, length);
            flows.push(flow);
            excess += sold;
        }
        sum.add_bridges(&flows, excess, length);
        let in_clusters: Watts = markets.iter().map(|it| it.result().1.in_clusters()).sum();
        Self {
            surcharges: markets.iter().map(Market::surcharges).sum(),
            in_clusters: Energy(in_clusters.0.into()),
            ..sum.scaled(1, length.millis().into())
        }
    }

    /// Scales all energy and money.
    pub(crate) fn scaled(mut self, times: u64, per: u64) -> Self {
        self.grid = self.grid.scaled(times, per);
        let Self {
            totals,
            ideal,
            shifted,
            shared,
            paid_for_shared,
            surcharges,
            in_clusters,
            served,
            through_bridges,
            overload,
            ..
        } = &mut self;
        let Totals { demand, supply, bridged, reserve_bought, reserve_sold, savings, .. } = totals;
        let energies = [demand, supply, bridged, reserve_bought, reserve_sold, ideal, in_clusters];
        let energies = energies
            .into_iter()
            .chain([&mut overload.energy, shared, served])
            .chain(through_bridges);
        for energy in energies.chain(&mut totals.traded_by_level).filter(|it| it.0 != 0) {
            energy.0 = energy.0 * u128::from(times) / u128::from(per);
        }
        let amounts = [savings, shifted, surcharges, paid_for_shared]
            .into_iter()
            .chain(&mut totals.paid_by_level);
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
        self.shared += other.shared;
        self.paid_for_shared += other.paid_for_shared;
        self.surcharges += other.surcharges;
        self.in_clusters += other.in_clusters;
        self.served += other.served;
        self.through_bridges =
            [0, 1].map(|it| self.through_bridges[it] + other.through_bridges[it]);
        self.overload += other.overload;
        self.grid += other.grid;
    }
}

/// What billing has added to one quarter hour, or to the part of it that was run.
#[derive(Debug, Clone)]
pub struct BilledQuarter {
    /// In Unix milliseconds.
    pub millis: Range<i64>,
    pub(crate) tally: Tally,
}

impl BilledQuarter {
    /// The part that falls to `window`, by time.
    pub fn within(&self, window: &Range<i64>) -> Tally {
        let overlap = self.millis.end.min(window.end) - self.millis.start.max(window.start);
        self.tally
            .scaled(overlap.max(0).unsigned_abs(), self.millis.end.abs_diff(self.millis.start))
    }
}
