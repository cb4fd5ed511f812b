//! What an owner's devices did, and what that came to.

use std::ops::Range;
use std::time::Duration;

use dezent_market::{
    Energy, Money, MoneyRate, NetPower, Outcome, PeriodLength, Price, Rules, Settlement, Side,
    Totals,
};
use dezent_tariff::{Reserve, ReserveSum};
use jiff::Timestamp;

use crate::MemberLoad;

const QUARTER_HOUR_S: i64 = 900;

/// Exact sums over a run, for one owner or for several.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct OwnerAccount {
    /// Into the battery, before its losses.
    pub charged: Energy,
    pub discharged: Energy,
    pub stored_start: Energy,
    pub stored_end: Energy,
    pub car_charged: Energy,
    /// What cars lacked when they left.
    pub car_missed: Energy,
    /// For all of the member's power, with the settlement, its shares and its fees. Below zero, it earns.
    pub bill: Money,
    /// What the settlement adds for the difference between the orders and the meter.
    pub settlement: Money,
    pub wear: Money,
    /// What the change in the battery's charge is worth.
    pub charge_left: Money,
    /// The most that the reserve has charged, and at least zero.
    pub highest_price: Price,
}

impl OwnerAccount {
    /// The sum of `accounts`, divided by `count` and rounded to the exact units.
    pub fn sum_over<'a>(accounts: impl Iterator<Item = &'a Self> + Clone, count: usize) -> Self {
        let count = count.max(1) as u128;
        let energy =
            |of: fn(&Self) -> Energy| Energy(accounts.clone().map(of).sum::<Energy>().0 / count);
        let money = |of: fn(&Self) -> Money| {
            Money(accounts.clone().map(of).sum::<Money>().0 / count as i128)
        };
        Self {
            charged: energy(|it| it.charged),
            discharged: energy(|it| it.discharged),
            stored_start: energy(|it| it.stored_start),
            stored_end: energy(|it| it.stored_end),
            car_charged: energy(|it| it.car_charged),
            car_missed: energy(|it| it.car_missed),
            bill: money(|it| it.bill),
            settlement: money(|it| it.settlement),
            wear: money(|it| it.wear),
            charge_left: money(|it| it.charge_left),
            highest_price: accounts.clone().map(|it| it.highest_price).max().unwrap_or_default(),
        }
    }
}

/// An account, and the quarter hour that is still to be settled.
#[derive(Debug, Clone, Default)]
pub(super) struct Books {
    pub(super) account: OwnerAccount,
    pub(super) lowest_refund: Option<Price>,
    quarter_hour: i64,
    prices: ReserveSum,
    /// Import and export.
    metered: [Energy; 2],
    ordered: [Energy; 2],
}

impl Books {
    pub(super) fn add(
        &mut self,
        period: &Range<Timestamp>,
        meter: NetPower,
        outcomes: impl Iterator<Item = Outcome>,
        rules: &Rules,
    ) {
        let (quarter_hour, time) =
            (period.start.as_second().div_euclid(QUARTER_HOUR_S), length(period));
        if quarter_hour != self.quarter_hour {
            let (account, lowest_refund) = (self.closed(), self.lowest_refund);
            *self = Self { account, lowest_refund, quarter_hour, ..Self::default() };
        }
        let prices = Reserve::of(*rules);
        self.prices.add(prices, time);
        self.account.highest_price = self.account.highest_price.max(prices.price);
        self.lowest_refund = Some(prices.refund.min(self.lowest_refund.unwrap_or(Price::MAX)));
        self.metered[0] += energy(meter.0, time);
        self.metered[1] += energy(-meter.0, time);
        for outcome in outcomes {
            let (total, sells) = (outcome.total(rules), outcome.order().side() == Side::Sell);
            let value = i128::from(total.value.0) * time.as_millis() as i128;
            self.ordered[usize::from(sells)] += energy(total.watts.0.cast_signed(), time);
            self.account.bill.0 += if sells { -value } else { value };
        }
    }

    /// With the open quarter hour settled, as a statement does it.
    pub(super) fn closed(&self) -> OwnerAccount {
        let Some(Reserve { price, refund }) = self.prices.mean() else { return self.account };
        let sides = [Side::Buy, Side::Sell].into_iter().zip(self.metered).zip(self.ordered);
        let dues = sides.map(|((side, metered), ordered)| {
            Settlement { side, metered, ordered }.due(price, refund)
        });
        let due: Money = dues.sum();
        let OwnerAccount { bill, settlement, .. } = self.account;
        OwnerAccount { bill: bill + due, settlement: settlement + due, ..self.account }
    }
}

/// One owner's period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Delivery {
    /// A position in the scenario's members.
    pub member: usize,
    /// The profile and the car: the member's power before its battery.
    pub own: NetPower,
    /// Positive charges.
    pub battery: NetPower,
    /// What would pass the meter without a market, with the devices serving their own home.
    pub alone: NetPower,
    /// What the firm order was for. Where no order is billed, it is what passed the meter.
    pub firm: NetPower,
    /// What `alone` would cost at the reserve, less what the orders would. With the orders' savings,
    /// this makes up the member's.
    pub shifted: MoneyRate,
    pub load: MemberLoad,
}

impl Delivery {
    pub(super) fn new(
        member: usize,
        [own, battery, alone]: [NetPower; 3],
        load: MemberLoad,
        outcomes: impl Iterator<Item = Outcome>,
        rules: &Rules,
    ) -> Self {
        let at_reserve = |power: NetPower| {
            let price = if power.0 > 0 { rules.reserve_price } else { rules.reserve_refund };
            MoneyRate(power.0 * i64::from(price.0))
        };
        let (mut firm, mut shifted) = (NetPower(0), at_reserve(alone));
        for outcome in outcomes {
            let power = NetPower::of(outcome.order().side(), outcome.total(rules).watts);
            shifted -= at_reserve(power);
            firm = if outcome.order().is_firm() { power } else { firm };
        }
        Self { member, own, battery, alone, firm, shifted, load }
    }

    /// What passes the member's meter.
    pub fn flow(&self) -> NetPower {
        self.own + self.battery
    }

    /// Makes `totals`, which hold this owner's orders for one period, speak of its own power.
    pub fn amend(&self, totals: &mut Totals, length: PeriodLength) {
        let over = |watts| energy(watts, length.duration());
        totals.demand = totals.demand + over(self.own.0) - over(self.firm.0);
        totals.supply = totals.supply + over(-self.own.0) - over(-self.firm.0);
        totals.savings += self.shifted.over(length);
    }
}

/// Adds one period of power that no order is billed for, so that the reserve takes all of it.
pub fn add_unordered(
    totals: &mut Totals,
    powers: impl Iterator<Item = NetPower>,
    length: PeriodLength,
) {
    let sums = powers.fold([0; 2], |[drawn, fed], it| [drawn + it.0.max(0), fed - it.0.min(0)]);
    let [drawn, fed] = sums.map(|watts| energy(watts, length.duration()));
    totals.demand += drawn;
    totals.reserve_bought += drawn;
    totals.supply += fed;
    totals.reserve_sold += fed;
}

/// Zero for `watts` below zero.
pub(super) fn energy(watts: i64, time: Duration) -> Energy {
    Energy(watts.max(0) as u128 * time.as_millis())
}

pub(super) fn length(period: &Range<Timestamp>) -> Duration {
    Duration::from_millis(period.end.as_millisecond().abs_diff(period.start.as_millisecond()))
}
