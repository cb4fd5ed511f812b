//! Exact sums over many outcomes. Integer sums come out the same in any order.

use crate::{Energy, Fill, Level, Money, Outcome, PeriodLength, Rules, Side, Watts};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// What firm orders asked to buy.
    pub demand: Energy,
    /// What firm orders asked to sell.
    pub supply: Energy,
    /// What buyers got at each level. A contract counts once, on its buyer's side.
    pub traded_by_level: [Energy; Level::COUNT],
    /// What buyers paid for that, surcharges included.
    pub paid_by_level: [Money; Level::COUNT],
    /// What Winzent deals delivered. What members buy of it is not part of `traded_by_level`.
    pub bridged: Energy,
    /// What members bought from the reserve.
    pub reserve_bought: Energy,
    /// What members sold to the reserve.
    pub reserve_sold: Energy,
    /// Buyers' and sellers' gain against the reserve alone.
    pub savings: Money,
}

impl Totals {
    /// Adds one order's outcome for one period of `rules.period`.
    pub fn add(&mut self, outcome: &Outcome, rules: &Rules) {
        let (order, length) = (outcome.order(), rules.period);
        let firm = if order.is_firm() { order.watts().over(length) } else { Energy::ZERO };
        let reserve = outcome.reserve(rules).watts.over(length);
        self.savings += outcome.savings(rules).over(length);
        match order.side() {
            Side::Buy => {
                self.demand += firm;
                self.reserve_bought += reserve;
                for (level, fill) in outcome.fills() {
                    self.traded_by_level[level.index()] += fill.watts.over(length);
                    self.paid_by_level[level.index()] += fill.value.over(length);
                }
            }
            Side::Sell => {
                self.supply += firm;
                self.reserve_sold += reserve;
            }
        }
    }

    /// Adds the period of a bridge at `level`, once all of that period's outcomes are in: they
    /// cannot tell the power that it has `served` from another member's.
    pub fn add_bridge(
        &mut self,
        level: Level,
        received: Watts,
        served: Fill,
        length: PeriodLength,
    ) {
        let traded = &mut self.traded_by_level[level.index()];
        *traded -= served.watts.over(length).min(*traded);
        self.paid_by_level[level.index()] -= served.value.over(length);
        self.bridged += received.over(length);
    }

    pub fn traded(&self) -> Energy {
        self.traded_by_level.iter().copied().sum()
    }
}

impl std::ops::AddAssign<&Self> for Totals {
    fn add_assign(&mut self, other: &Self) {
        self.demand += other.demand;
        self.supply += other.supply;
        for level in 0..Level::COUNT {
            self.traded_by_level[level] += other.traded_by_level[level];
            self.paid_by_level[level] += other.paid_by_level[level];
        }
        self.bridged += other.bridged;
        self.reserve_bought += other.reserve_bought;
        self.reserve_sold += other.reserve_sold;
        self.savings += other.savings;
    }
}
