//! A period's outcome, with a message for each order or packed.

use dezent_group::{Announcement, GroupTotals, PlacedFill};
use dezent_market::{Account, Fill, Level, MoneyRate, Outcome, Price, Rules, Watts};
use dezent_winzent::BridgeFlow;

use super::{WireError, required};
use crate::v1;

const MISFIT: WireError = WireError::Inconsistent("a fill does not fit its order");

impl v1::PeriodOutcome {
    /// The part of an announcement that the members with these accounts may see.
    pub fn for_accounts(announcement: &Announcement, accounts: &[Account]) -> Self {
        let mut orders = Vec::with_capacity(accounts.len());
        announcement.outcomes_among(accounts).for_each(|(member, outcome)| {
            orders.push(v1::OrderOutcome::new(member as u32, outcome, &announcement.rules));
        });
        Self { orders, ..Self::without_orders(announcement) }
    }

    /// [`Self::for_accounts`] in columns.
    pub fn packed_for_accounts(announcement: &Announcement, accounts: &[Account]) -> Self {
        let mut orders = v1::PackedOrders::with_capacity(accounts.len());
        // Some orders trade on two levels.
        let mut fills = v1::PackedFills::with_capacity(accounts.len() * 5 / 4);
        let mut packed_curtailed = Vec::new();
        announcement.outcomes_among(accounts).for_each(|(member, outcome)| {
            let position = orders.owners.len() as u32;
            orders.push(member as u32, outcome.order());
            if outcome.is_curtailed() {
                packed_curtailed.push(position);
            }
            outcome
                .fills()
                .for_each(|(level, fill)| fills.push(PlacedFill { position, level, fill }));
        });
        let (packed_orders, packed_fills) = (Some(orders), Some(fills));
        Self { packed_orders, packed_fills, packed_curtailed, ..Self::without_orders(announcement) }
    }

    /// Each order in either form, with its member's index. Fails if fills exceed their order, break
    /// its limit, or are worse than the reserve.
    pub fn outcomes(&self, rules: &Rules) -> Result<Vec<(usize, Outcome)>, WireError> {
        let packed = self.packed_orders.as_ref().map_or(0, |orders| orders.owners.len());
        let mut outcomes = Vec::with_capacity(packed + self.orders.len());
        if let Some(packed) = &self.packed_orders {
            for (&member, order) in packed.owners.iter().zip(packed.orders()?) {
                outcomes.push((member as usize, Outcome::new(order.try_into()?)));
            }
        }
        if let Some(packed) = &self.packed_fills {
            packed.try_for_each(|PlacedFill { position, level, fill }| {
                add(&mut outcomes.get_mut(position as usize).ok_or(MISFIT)?.1, level, fill, rules)
            })?;
        }
        for &position in &self.packed_curtailed {
            let unknown = WireError::Inconsistent("a curtailed order is not among the orders");
            outcomes.get_mut(position as usize).ok_or(unknown)?.1.curtail();
        }
        for wire in &self.orders {
            let mut outcome = Outcome::new(required(wire.order, "order")?);
            for &v1::Fill { level, watts, value } in &wire.fills {
                let fill = Fill { watts: Watts(watts), value: MoneyRate(value) };
                add(&mut outcome, Level::new(level.into())?, fill, rules)?;
            }
            if wire.is_curtailed {
                outcome.curtail();
            }
            outcomes.push((wire.member as usize, outcome));
        }
        Ok(outcomes)
    }

    fn without_orders(announcement: &Announcement) -> Self {
        Self {
            period: announcement.period.0,
            record: announcement.record.0,
            is_final: announcement.is_final,
            is_correction: announcement.is_correction,
            rules: Some(announcement.rules.into()),
            totals: Some(announcement.totals.into()),
            ..Self::default()
        }
    }
}

fn add(outcome: &mut Outcome, level: Level, fill: Fill, rules: &Rules) -> Result<(), WireError> {
    if !outcome.admits(fill, rules) {
        return Err(MISFIT);
    }
    outcome.add(level, fill);
    Ok(())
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
            is_curtailed: outcome.is_curtailed(),
        }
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
