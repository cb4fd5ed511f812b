//! Rules, orders and outcomes.

use std::time::Duration;

use dezent_group::{Announcement, GroupTotals};
use dezent_market::{
    Account, Concession, Fill, Level, MoneyRate, Order, Outcome, PeriodLength, Price, Rules, Side,
    Watts,
};
use dezent_winzent::BridgeFlow;

use super::{WireError, required};
use crate::v1;

impl From<Rules> for v1::Rules {
    fn from(rules: Rules) -> Self {
        Self {
            period_ms: rules.period.millis(),
            floor_mct: rules.floor.0,
            ceiling_mct: rules.ceiling.0,
            reserve_refund_mct: rules.reserve_refund.0,
            reserve_price_mct: rules.reserve_price.0,
            similarity_mct: rules.similarity.0,
            allowance_w: rules.allowance.0,
            shrink_percent: rules.shrink_percent,
            closing_call: rules.closing_call,
        }
    }
}

impl TryFrom<v1::Rules> for Rules {
    type Error = WireError;

    fn try_from(wire: v1::Rules) -> Result<Self, WireError> {
        let rules = Self {
            period: PeriodLength::new(Duration::from_millis(wire.period_ms.into()))?,
            floor: Price(wire.floor_mct),
            ceiling: Price(wire.ceiling_mct),
            reserve_refund: Price(wire.reserve_refund_mct),
            reserve_price: Price(wire.reserve_price_mct),
            similarity: Price(wire.similarity_mct),
            allowance: Watts(wire.allowance_w),
            shrink_percent: wire.shrink_percent,
            closing_call: wire.closing_call,
        };
        rules.check(Level::FIRST)?;
        Ok(rules)
    }
}

impl From<Order> for v1::Order {
    fn from(order: Order) -> Self {
        let side = match order.side() {
            Side::Buy => v1::Side::Buy,
            Side::Sell => v1::Side::Sell,
        };
        Self {
            side: side.into(),
            watts: order.watts().0,
            opening_mct: order.opening().0,
            concession_bp: order.concession().basis_points().into(),
            limit_mct: order.limit().map(|limit| limit.0),
        }
    }
}

impl TryFrom<v1::Order> for Order {
    type Error = WireError;

    fn try_from(wire: v1::Order) -> Result<Self, WireError> {
        let side = match wire.side() {
            v1::Side::Buy => Side::Buy,
            v1::Side::Sell => Side::Sell,
            v1::Side::Unspecified => return Err(WireError::Missing("side")),
        };
        let concession = Concession::new(wire.concession_bp)?;
        let firm = Self::firm(side, Watts(wire.watts), Price(wire.opening_mct), concession)?;
        Ok(firm.with_limit(wire.limit_mct.map(Price))?)
    }
}

impl v1::PeriodOutcome {
    /// The part of an announcement that the members with these accounts may see.
    pub fn for_accounts(announcement: &Announcement, accounts: &[Account]) -> Self {
        let rules = &announcement.rules;
        let mut orders = Vec::with_capacity(accounts.len());
        announcement.outcomes_among(accounts).for_each(|(member, outcome)| {
            orders.push(v1::OrderOutcome::new(member as u32, outcome, rules));
        });
        Self {
            period: announcement.period.0,
            record: announcement.record.0,
            is_final: announcement.is_final,
            is_correction: announcement.is_correction,
            rules: Some(announcement.rules.into()),
            orders,
            totals: Some(announcement.totals.into()),
            next_period: 0,
            next_rules: None,
            forecast_watts: None,
        }
    }
}

impl v1::OrderOutcome {
    fn new(member: u32, outcome: &Outcome, rules: &Rules) -> Self {
        let fills = outcome.fills().map(|(level, fill)| v1::Fill {
            level: level.number().into(),
            watts: fill.watts.0,
            value: fill.value.0,
        });
        Self {
            member,
            order: Some((*outcome.order()).into()),
            fills: fills.collect(),
            reserve_watts: outcome.reserve(rules).watts.0,
        }
    }

    /// Fails if the fills exceed the order, break its limit, or are worse than the reserve.
    pub fn to_outcome(&self, rules: &Rules) -> Result<Outcome, WireError> {
        let mut outcome = Outcome::new(required(self.order, "order")?);
        for wire in &self.fills {
            let fill = Fill { watts: Watts(wire.watts), value: MoneyRate(wire.value) };
            if !outcome.admits(fill, rules) {
                return Err(WireError::Inconsistent("a fill does not fit its order"));
            }
            outcome.add(Level::new(wire.level.into())?, fill);
        }
        Ok(outcome)
    }
}

impl From<GroupTotals> for v1::GroupTotals {
    fn from(totals: GroupTotals) -> Self {
        Self {
            ordered_to_buy_watts: totals.ordered_to_buy.0,
            ordered_to_sell_watts: totals.ordered_to_sell.0,
            bought_watts: totals.bought.0,
            sold_watts: totals.sold.0,
            mean_buy_price_mct: totals.mean_buy_price.map(|price| price.0),
            mean_sell_price_mct: totals.mean_sell_price.map(|price| price.0),
            bridge_received_watts: totals.bridge.received.0,
            bridge_sent_watts: totals.bridge.sent.0,
            bridge_served_watts: totals.bridge.served.watts.0,
            bridge_served_value: totals.bridge.served.value.0,
            cluster_watts: totals.in_clusters.0,
        }
    }
}

impl From<v1::GroupTotals> for GroupTotals {
    fn from(wire: v1::GroupTotals) -> Self {
        Self {
            ordered_to_buy: Watts(wire.ordered_to_buy_watts),
            ordered_to_sell: Watts(wire.ordered_to_sell_watts),
            bought: Watts(wire.bought_watts),
            sold: Watts(wire.sold_watts),
            mean_buy_price: wire.mean_buy_price_mct.map(Price),
            mean_sell_price: wire.mean_sell_price_mct.map(Price),
            in_clusters: Watts(wire.cluster_watts),
            bridge: BridgeFlow {
                received: Watts(wire.bridge_received_watts),
                sent: Watts(wire.bridge_sent_watts),
                served: Fill {
                    watts: Watts(wire.bridge_served_watts),
                    value: MoneyRate(wire.bridge_served_value),
                },
            },
        }
    }
}
