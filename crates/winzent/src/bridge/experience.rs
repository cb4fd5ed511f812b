//! What one period has shown a bridge.

use dezent_market::{
    Account, Clearing, Energy, Fill, Inputs, Level, Money, MoneyRate, NetPower, Order, Price,
    Rules, Side, Watts,
};

use crate::{Delivery, Window};

/// What a group's bridge moved in one period, as every member may know it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BridgeFlow {
    /// What deals brought to the group.
    pub received: Watts,
    /// What they took from it.
    pub sent: Watts,
    /// What members bought from the bridge, at all-in prices.
    pub served: Fill,
}

impl BridgeFlow {
    /// What the ties add to the flow in through the group's transformer.
    pub fn net(&self) -> NetPower {
        NetPower::of(Side::Buy, self.sent) + NetPower::of(Side::Sell, self.received)
    }

    pub fn of(inputs: &Inputs, clearing: &Clearing, deliveries: &[Delivery]) -> Self {
        let due = |side| {
            deliveries.iter().filter(|it| it.is_due && it.side == side).map(|it| it.watts).sum()
        };
        let mut flow = Self { received: due(Side::Buy), sent: due(Side::Sell), ..Self::default() };
        let contracts = clearing.contracts().iter().rev();
        for contract in contracts.take_while(|contract| contract.kind.is_block()) {
            if inputs.book.entries()[contract.buyer as usize].account >= Account::FIRST_MEMBER {
                flow.served += Fill::at(contract.watts, contract.buyer_price);
            }
        }
        flow
    }
}

/// Power and money together, over any number of orders and periods.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Turnover {
    energy: Energy,
    money: Money,
}

impl Turnover {
    pub(super) fn price(self) -> Option<Price> {
        self.money.per(self.energy)
    }

    pub(super) fn add(&mut self, other: Self) {
        self.energy += other.energy;
        self.money += other.money;
    }

    /// What those who traded this on `side` have gained against `price`.
    pub(super) fn gain_against(self, side: Side, price: Price) -> Money {
        earned(side, self.money - Money(self.energy.0.cast_signed() * i128::from(price.0)))
    }

    fn at(watts: Watts, price: Price, millis: u64) -> Self {
        let energy = Energy(u128::from(watts.0) * u128::from(millis));
        Self { energy, money: Money(energy.0.cast_signed() * i128::from(price.0)) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Experience {
    pub(super) time: Window,
    pub(super) rules: Rules,
    pub(super) level: Level,
    /// Firm buys less firm sells after the group's cycle. None if nobody ordered.
    pub(super) left: Option<NetPower>,
    /// What the firm leftovers to buy and to sell came to above the group, the reserve included.
    pub(super) above: [Turnover; 2],
    /// What the block served of firm orders to buy and to sell, at all-in prices.
    pub(super) served: [Turnover; 2],
    /// What the deals came to: positive if the bridge had to buy.
    pub(super) block: NetPower,
    /// What the bridge's account gained, or lost.
    pub gain: Money,
}

impl Experience {
    /// `fills_above` are those of the group's leftovers, each with its order and whether that is
    /// the bridge's own.
    pub fn new(
        time: Window,
        inputs: &Inputs,
        clearing: &Clearing,
        deliveries: &[Delivery],
        fills_above: impl Iterator<Item = (Order, bool, Fill)>,
    ) -> Self {
        let (rules, millis) = (inputs.rules, time.millis());
        let over = |rate: MoneyRate| Money(i128::from(rate.0) * i128::from(millis));
        let bridge = inputs.block.map(|block| block.position as usize);
        let has_orders = inputs.book.entries().len() > usize::from(bridge.is_some());
        let (mut left, mut gain) = (NetPower(0), Money::ZERO);

        // All at the reserve first. The fills from above then improve on that.
        let mut above = [Turnover::default(); 2];
        for (position, entry) in inputs.book.entries().iter().enumerate() {
            let (side, fill) = (entry.order.side(), clearing.fills()[position]);
            let rest =
                if entry.order.is_firm() { entry.order.watts() - fill.watts } else { Watts::ZERO };
            let at_reserve = Turnover::at(rest, rules.reserve_for(side), millis);
            if Some(position) == bridge {
                left += NetPower::of(side.opposite(), fill.watts);
                gain += earned(side, over(fill.value) + at_reserve.money);
            } else {
                left += NetPower::of(side, rest);
                above[usize::from(side == Side::Sell)].add(at_reserve);
            }
        }
        for (order, is_bridge, fill) in fills_above.filter(|(order, ..)| order.is_firm()) {
            let side = order.side();
            let change = over(fill.value - MoneyRate::of(fill.watts, rules.reserve_for(side)));
            if is_bridge {
                gain += earned(side, change);
            } else {
                above[usize::from(side == Side::Sell)].money += change;
            }
        }
        for delivery in deliveries {
            let (side, reserve) = (delivery.side, rules.reserve_for(delivery.side.opposite()));
            let missed = Turnover::at(delivery.watts, reserve, delivery.missed_ms).money;
            gain += earned(side, delivery.payment(delivery.millis(millis)) - missed);
        }
        let (level, left) = (inputs.level, has_orders.then_some(left));
        let (served, block) = (served(inputs, clearing, millis), Delivery::net(deliveries));
        Self { time, rules, level, left, above, served, block, gain }
    }
}

fn served(inputs: &Inputs, clearing: &Clearing, millis: u64) -> [Turnover; 2] {
    let mut served = [Turnover::default(); 2];
    for contract in clearing.contracts().iter().rev().take_while(|it| it.kind.is_block()) {
        let (side, position, price) = match inputs.block {
            Some(block) if block.position == contract.seller => {
                (Side::Buy, contract.buyer, contract.buyer_price)
            }
            _ => (Side::Sell, contract.seller, contract.seller_price),
        };
        if inputs.book.entries()[position as usize].order.is_firm() {
            served[usize::from(side == Side::Sell)].add(Turnover::at(
                contract.watts,
                price,
                millis,
            ));
        }
    }
    served
}

fn earned(side: Side, money: Money) -> Money {
    if side == Side::Sell { money } else { Money::ZERO - money }
}
