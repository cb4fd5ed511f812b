//! One member's quarter hour, as its meter and the ledger would have it.

use dezent_market::{Energy, Level, Money, NetPower, Outcome, Rules, Settlement, Side, Watts};

use crate::MemberPower;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Reading {
    /// Import, and export.
    pub(crate) ways: [OneWay; 2],
    /// On its contracts, if they go back to it.
    pub(crate) surcharges: Money,
    /// Its power without a market and at its meter, at the reserve's prices of each moment.
    at_the_time: [Money; 2],
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct OneWay {
    /// What its meter would count without a market.
    pub(crate) alone: Energy,
    pub(crate) metered: Energy,
    /// Firm orders in full, and flexible fills.
    pub(crate) ordered: Energy,
    /// By the index of the level.
    pub(crate) fills: [Energy; Level::COUNT],
}

impl Reading {
    pub(crate) fn add_power(&mut self, power: MemberPower, rules: &Rules, millis: u32) {
        let MemberPower { alone, metered, .. } = power;
        for (sum, power) in self.at_the_time.iter_mut().zip([alone, metered]) {
            let price = if power.0 > 0 { rules.reserve_price } else { rules.reserve_refund };
            sum.0 += i128::from(power.0 * i64::from(price.0)) * i128::from(millis);
        }
        let way = |power: NetPower| usize::from(power.0 < 0);
        self.ways[way(alone)].alone += over(Watts(alone.0.unsigned_abs()), millis);
        self.ways[way(metered)].metered += over(Watts(metered.0.unsigned_abs()), millis);
    }

    pub(crate) fn add_outcome(&mut self, outcome: &Outcome, millis: u32) {
        let order = outcome.order();
        let way = &mut self.ways[usize::from(order.side() == Side::Sell)];
        way.ordered +=
            over(if order.is_firm() { order.watts() } else { outcome.traded().watts }, millis);
        for (level, fill) in outcome.fills() {
            way.fills[level.index()] += over(fill.watts, millis);
        }
    }

    /// What the periods' savings lack, which know only orders and the prices of their moment. A
    /// bill settles orders against the meter, and prices a meter at the quarter hour's `means`.
    pub(crate) fn saved_by_the_meter(&self, is_billed_by_orders: bool, means: &Rules) -> Money {
        let ([import, export], [alone_then, metered_then]) = (self.ways, self.at_the_time);
        let (price, refund) = (means.reserve_price, means.reserve_refund);
        let due = |side, OneWay { metered, ordered, .. }| {
            Settlement { side, metered, ordered }.due(price, refund)
        };
        let counted = if is_billed_by_orders { Money::ZERO } else { metered_then };
        let settled = due(Side::Buy, import) + due(Side::Sell, export);
        (import.alone.worth(price) - export.alone.worth(refund) - alone_then) - (settled - counted)
    }

    /// A flexible order that lapsed leaves no trace in the ledger's sums.
    pub(crate) fn has_ordered(&self) -> bool {
        self.ways.iter().any(|way| way.ordered > Energy::ZERO)
    }

    pub(crate) fn has_flowed(&self) -> bool {
        self.ways.iter().any(|way| way.metered > Energy::ZERO)
    }
}

/// What an order's fills bear in surcharges while they last for `millis`.
pub fn surcharges_on(outcome: &Outcome, rules: &Rules, millis: u32) -> Money {
    let above = outcome.fills().filter(|(level, _)| *level > Level::FIRST);
    let each = above.filter_map(|(level, fill)| {
        Some(over(fill.watts, millis).worth(rules.frame(level).ok()?.surcharge))
    });
    each.sum()
}

fn over(watts: Watts, millis: u32) -> Energy {
    Energy(u128::from(watts.0) * u128::from(millis))
}
