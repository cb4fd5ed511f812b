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

#[derive(Debug, Clone, Copy, Default)]
struct SideSums {
    firm: Watts,
    reserve: Watts,
    /// A sum of [`MoneyRate`](crate::MoneyRate)s, which may not fit one.
    savings: i128,
}

impl SideSums {
    #[inline(always)]
    fn add(&mut self, outcome: &Outcome, rules: &Rules) {
        if outcome.order().is_firm() {
            self.firm += outcome.order().watts();
            self.reserve += outcome.unfilled();
        }
        self.savings += i128::from(outcome.savings(rules).0);
    }
}

impl Totals {
    /// Adds outcomes of one period of `rules.period`.
    pub fn add<'a>(&mut self, outcomes: impl IntoIterator<Item = &'a Outcome>, rules: &Rules) {
        // Powers are summed first, because the step to energy takes 128-bit products.
        let [mut buying, mut selling] = [SideSums::default(); 2];
        let mut bought = [(Watts::ZERO, 0_i128); Level::COUNT];
        for outcome in outcomes {
            if outcome.order().side() == Side::Sell {
                selling.add(outcome, rules);
                continue;
            }
            buying.add(outcome, rules);
            for (level, fill) in outcome.fills() {
                let (watts, value) = &mut bought[level.index()];
                (*watts, *value) = (*watts + fill.watts, *value + i128::from(fill.value.0));
            }
        }

        let length = rules.period;
        let money = |rate: i128| Money(rate * i128::from(length.millis()));
        self.demand += buying.firm.over(length);
        self.supply += selling.firm.over(length);
        self.reserve_bought += buying.reserve.over(length);
        self.reserve_sold += selling.reserve.over(length);
        self.savings += money(buying.savings + selling.savings);
        for (level, (watts, value)) in bought.into_iter().enumerate() {
            self.traded_by_level[level] += watts.over(length);
            self.paid_by_level[level] += money(value);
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
