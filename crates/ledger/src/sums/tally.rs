//! What each record adds to the sums. No I/O.

use std::collections::BTreeMap;

use dezent_group::{Answered, Cleared, Status};
use dezent_market::{Account, Entry, Fill, GroupName, Level, Money, MoneyRate, Price, Rules, Side};
use dezent_winzent::Delivery;

use super::keys::{OWN_ACCOUNT, quarter_start_ms};
use super::payees::Payees;

/// Additions to one group's sums, by the start of their quarter hour.
pub(crate) type Tally = BTreeMap<i64, Quarter>;

/// All numbers are signed: a correction takes energy back from the reserve.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Quarter {
    pub(crate) head: Head,
    pub(crate) lines: BTreeMap<LineKey, Amounts>,
    pub(crate) exchanges: BTreeMap<Neighbour, Exchange>,
    /// By partner, and whether the bridge sells.
    pub(crate) deals: BTreeMap<(GroupName, bool), Exchange>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Head {
    pub(crate) periods: i64,
    pub(crate) open_periods: i64,
    pub(crate) unknown_periods: i64,
    pub(crate) cleared_ms: i64,
    pub(crate) reserve_price_by_ms: i64,
    pub(crate) reserve_refund_by_ms: i64,
    pub(crate) income: Money,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LineKey {
    pub(crate) account: Account,
    pub(crate) sells: bool,
    /// None is the reserve.
    pub(crate) level: Option<Level>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Amounts {
    pub(crate) energy_wms: i64,
    pub(crate) money: Money,
    pub(crate) surcharge: Money,
    pub(crate) savings: Money,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Neighbour {
    pub(crate) name: GroupName,
    pub(crate) is_parent: bool,
}

/// With a parent or a child: what the child's leftovers bought, less what they sold. With a
/// partner: one direction's deals.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Exchange {
    pub(crate) energy_wms: i64,
    pub(crate) money: Money,
}

/// Books the records of one period.
#[derive(Debug)]
pub(crate) struct Booking<'a> {
    group: &'a GroupName,
    payees: &'a Payees,
    cleared: &'a Cleared,
    rules: &'a Rules,
    /// For each section of the book, the child that it came from; none for the group's own.
    children: Vec<Option<&'a GroupName>>,
    quarter: &'a mut Quarter,
}

impl<'a> Booking<'a> {
    pub(crate) fn new(
        tally: &'a mut Tally,
        group: &'a GroupName,
        payees: &'a Payees,
        cleared: &'a Cleared,
    ) -> Self {
        let (inputs, rules) = (&cleared.inputs, &cleared.inputs.rules);
        let sources = cleared.sources.iter();
        let child_of: BTreeMap<_, _> = sources
            .flat_map(|source| source.groups.iter().map(|home| (home, &source.child)))
            .collect();
        let children = inputs.book.groups().map(|(home, _)| child_of.get(home).copied()).collect();
        let start_ms = quarter_start_ms(inputs.period.start(rules.period).as_millisecond());
        let quarter = tally.entry(start_ms).or_default();
        Self { group, payees, cleared, rules, children, quarter }
    }

    /// The group's own contracts, with the rest of its members' firm orders at the reserve.
    pub(crate) fn clearing(&mut self) {
        let Cleared { inputs, clearing, deliveries, .. } = self.cleared;
        let (head, length_ms) = (&mut self.quarter.head, i64::from(self.rules.period.millis()));
        head.periods += 1;
        head.open_periods += 1;
        head.cleared_ms += length_ms;
        head.reserve_price_by_ms += i64::from(self.rules.reserve_price.0) * length_ms;
        head.reserve_refund_by_ms += i64::from(self.rules.reserve_refund.0) * length_ms;
        for contract in clearing.contracts() {
            let margin = contract.buyer_price - contract.seller_price;
            head.income += MoneyRate::of(contract.watts, margin).over(self.rules.period);
        }

        deliveries.iter().for_each(|delivery| self.deliver(delivery));
        for (section, child) in inputs.book.sections().iter().zip(self.children.clone()) {
            let range = section.range.clone();
            let orders = inputs.book.entries()[range.clone()].iter().zip(&clearing.fills()[range]);
            if let Some(child) = child {
                let fills = orders.map(|(entry, &fill)| (entry.order.side(), fill));
                self.exchange(child, false, fills);
                continue;
            }
            for (&Entry { account, order }, &fill) in orders {
                self.trade(account, order.side(), inputs.level, fill);
                if order.is_firm() {
                    let rest = order.watts() - fill.watts;
                    self.reserve(account, order.side(), rest.0.cast_signed());
                }
            }
        }
    }

    /// Fills from above, which must fit the book.
    pub(crate) fn answer(&mut self, answer: &Answered, is_correction: bool) {
        self.quarter.head.open_periods -= i64::from(answer.status.is_closed());
        self.quarter.head.unknown_periods += i64::from(answer.status == Status::Unknown);
        let book = &self.cleared.inputs.book;
        let own = book.range_of(self.group);
        for placed in &answer.fills {
            let position = placed.position as usize;
            let Entry { account, order } = book.entries()[position];
            let (side, watts) = (order.side(), placed.fill.watts.0.cast_signed());
            if !own.contains(&position) {
                let section = book.sections().partition_point(|s| s.range.end <= position);
                if let Some(child) = self.children[section] {
                    self.exchange(child, false, [(side, placed.fill)]);
                }
            } else if order.is_firm() {
                self.trade(account, side, placed.level, placed.fill);
                self.reserve(account, side, -watts);
            } else if is_correction {
                // The device has not acted on it, so the group passes it on to the reserve.
                self.trade(OWN_ACCOUNT, side, placed.level, placed.fill);
                self.reserve(OWN_ACCOUNT, side.opposite(), watts);
            } else {
                self.trade(account, side, placed.level, placed.fill);
            }
        }
        if let Some(parent) = &self.cleared.escalated_to {
            let side = |position: u32| book.entries()[position as usize].order.side();
            self.exchange(parent, true, answer.fills.iter().map(|p| (side(p.position), p.fill)));
        }
    }

    fn trade(&mut self, account: Account, side: Side, level: Level, fill: Fill) {
        if fill.is_empty() {
            return;
        }
        let (rules, length) = (self.rules, self.rules.period);
        let is_block = account == Account::BRIDGE && level == self.cleared.inputs.level;
        let frame = rules.frame(level).ok().filter(|_| !is_block);
        let surcharge = frame.map_or(Price(0), |frame| frame.surcharge);
        let at_reserve = MoneyRate::of(fill.watts, rules.reserve_for(side));
        let savings =
            if side == Side::Buy { at_reserve - fill.value } else { fill.value - at_reserve };
        let line = self.line(account, side, Some(level));
        line.energy_wms += fill.watts.0.cast_signed() * i64::from(length.millis());
        line.money += fill.value.over(length);
        line.surcharge += MoneyRate::of(fill.watts, surcharge).over(length);
        line.savings += savings.over(length);
    }

    fn reserve(&mut self, account: Account, side: Side, watts: i64) {
        if watts == 0 {
            return;
        }
        let (price, length) = (self.rules.reserve_for(side), self.rules.period);
        let line = self.line(account, side, None);
        line.energy_wms += watts * i64::from(length.millis());
        line.money += MoneyRate(watts * i64::from(price.0)).over(length);
    }

    fn deliver(&mut self, delivery: &Delivery) {
        let millis = delivery.millis(self.rules.period.millis().into());
        let partner = (delivery.partner.clone(), delivery.side == Side::Sell);
        let sum = self.quarter.deals.entry(partner).or_default();
        sum.energy_wms += delivery.energy(millis).0 as i64;
        sum.money += delivery.payment(millis);

        let (side, missed) =
            (delivery.side.opposite(), delivery.energy(delivery.missed_ms).0 as i64);
        let price = self.rules.reserve_for(side);
        let line = self.line(Account::BRIDGE, side, None);
        line.energy_wms += missed;
        line.money += Money(i128::from(missed) * i128::from(price.0));
    }

    fn line(&mut self, account: Account, side: Side, level: Option<Level>) -> &mut Amounts {
        let account = self.payees.of(account, self.cleared.inputs.period.start(self.rules.period));
        self.quarter.lines.entry(LineKey { account, sells: side == Side::Sell, level }).or_default()
    }

    fn exchange(
        &mut self,
        name: &GroupName,
        is_parent: bool,
        fills: impl IntoIterator<Item = (Side, Fill)>,
    ) {
        let (neighbour, length) = (Neighbour { name: name.clone(), is_parent }, self.rules.period);
        let exchange = self.quarter.exchanges.entry(neighbour).or_default();
        for (side, Fill { watts, value }) in fills {
            let sign = if side == Side::Buy { 1 } else { -1 };
            exchange.energy_wms += sign * watts.0.cast_signed() * i64::from(length.millis());
            exchange.money += MoneyRate(sign * value.0).over(length);
        }
    }
}

impl Quarter {
    /// Drops what has come to nothing, so that equal sums compare as equal.
    pub(crate) fn tidy(&mut self) {
        self.lines.retain(|_, amounts| *amounts != Amounts::default());
        self.exchanges.retain(|_, exchange| *exchange != Exchange::default());
    }
}
