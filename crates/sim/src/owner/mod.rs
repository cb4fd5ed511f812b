//! A member with devices: what they order and do, and what that comes to.

mod account;
mod alone;
mod comparison;
mod devices;
mod hardware;

use std::ops::Range;

use dezent_agent::{Device, HouseholdMemory, Orders};
use dezent_market::{Concession, Energy, Money, NetPower, Order, Outcome, Price, Rules};
use dezent_scenario::Scenario;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::account::Books;
pub use self::account::{Delivery, OwnerAccount, add_unordered};
use self::alone::Alone;
pub use self::comparison::{Compared, Comparison};
use self::devices::Devices;
use crate::MemberLoad;

/// Each period, ask for its [`orders`](Self::orders) and then [`deliver`](Self::deliver) them.
#[derive(Debug, Clone)]
pub struct Owner {
    /// A position in the scenario's members.
    member: usize,
    devices: Devices,
    /// None if the devices do not trade, and so do the same without a market.
    alone: Option<Box<Alone>>,
    /// Until then, the member's profile and the rules are known to stay as they are.
    pub(crate) steady_until: Timestamp,
    /// Its orders, if it places any, are not billed.
    is_billed_by_meter: bool,
    /// The period that has been ordered for, and the member's profile in it.
    open: Option<(Range<Timestamp>, NetPower)>,
    books: Books,
}

/// What carries over from one run to the next. These names are the keys of stored files.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, Serialize)]
pub struct OwnerMemory {
    /// In watt-milliseconds.
    charge: Option<u64>,
    household: HouseholdMemory,
}

impl Owner {
    /// None for a member without a device.
    pub fn new(scenario: &Scenario, member: usize, start: Timestamp) -> Option<Self> {
        let (devices, it) = (Devices::new(scenario, member, start)?, &scenario.members[member]);
        Some(Self {
            member,
            alone: it.has_trading_device().then(|| Box::new(Alone::new(devices.clone()))),
            devices,
            steady_until: start,
            is_billed_by_meter: !it.has_agent,
            open: None,
            books: Books::default(),
        })
    }

    pub(crate) fn billed_by_meter(self) -> Self {
        Self { is_billed_by_meter: true, ..self }
    }

    pub(crate) fn add_to_bill(&mut self, amount: Money) {
        self.books.account.bill += amount;
    }

    /// Takes the battery away, and lets the car charge at full power on arrival.
    pub(crate) fn make_plain(&mut self) {
        self.devices.make_plain();
        self.alone = None;
    }

    pub fn member(&self) -> usize {
        self.member
    }

    /// The latest that a period which begins `now` may end, for the devices to be exact.
    pub(crate) fn next_event(&self, now: Timestamp) -> Timestamp {
        self.devices.next_event(now)
    }

    /// `profile` is the member's power without its devices.
    pub fn orders(&mut self, period: Range<Timestamp>, profile: NetPower, rules: &Rules) -> Orders {
        let orders = self.devices.orders(&period, profile, rules);
        self.open = Some((period, profile));
        orders
    }

    /// Runs the devices through the period of the latest orders; none if there is no such period.
    /// `group_price` is the mean that the group's buyers paid in the market.
    pub fn deliver<'a>(
        &mut self,
        outcomes: impl Iterator<Item = &'a Outcome> + Clone,
        group_price: Option<Price>,
        rules: &Rules,
    ) -> Option<Delivery> {
        let (period, profile) = self.open.take()?;
        self.devices.household.settle(outcomes.clone(), group_price, rules);
        let [car, battery] = self.devices.run(&period, &mut self.books.account);
        let own = profile + car;
        let alone = match &mut self.alone {
            Some(alone) => alone.flow(&period, self.steady_until, profile, rules),
            None => own + battery,
        };
        let by_meter = self.is_billed_by_meter;
        let unordered = by_meter.then(|| left_to_the_reserve(own + battery, rules)).flatten();
        let load = MemberLoad::of_owner(own + battery, outcomes.clone());
        let billed = outcomes.filter(move |_| !by_meter).copied().chain(unordered);
        let delivery =
            Delivery::new(self.member, [own, battery, alone], load, billed.clone(), rules);
        self.books.add(&period, delivery.flow(), billed, rules);
        Some(delivery)
    }

    /// The sums so far, as if the run ended now.
    pub fn account(&self) -> OwnerAccount {
        let mut account = self.books.closed();
        if let Some(battery) = &self.devices.battery {
            battery.value(&mut account, self.books.lowest_refund.unwrap_or_default());
        }
        account
    }

    /// What trading has cost beside the bill: more wear than without a market, and less energy in
    /// the battery and the car at the end. `rules` are the latest.
    pub fn cost_beside_bill(&self, rules: &Rules) -> Money {
        let (Some(alone), with) = (&self.alone, self.books.account) else { return Money::ZERO };
        let for_car = |it: &OwnerAccount| it.car_charged.worth(rules.reserve_price);
        let prices = [self.books.lowest_refund.unwrap_or_default(), with.highest_price];
        let batteries = self.devices.battery.as_ref().zip(alone.devices.charge());
        let for_battery = batteries.map(|(battery, charge_alone)| {
            battery.wear(&with)
                - battery.wear(&alone.account)
                - battery.worth_against(charge_alone, prices)
        });
        for_car(&alone.account) - for_car(&with) + for_battery.unwrap_or_default()
    }

    /// What the controller last told the device.
    pub fn set_point(&self, device: Device) -> NetPower {
        self.devices.household.set_point(device)
    }

    /// What the battery holds.
    pub fn charge(&self) -> Option<Energy> {
        self.devices.charge()
    }

    pub fn memory(&self) -> OwnerMemory {
        let charge = self.charge().map(|charge| charge.0 as u64);
        OwnerMemory { charge, household: self.devices.household.memory() }
    }

    /// Before the first period.
    pub fn recall(&mut self, memory: &OwnerMemory) {
        self.devices.recall(memory);
        self.alone.iter_mut().for_each(|alone| alone.devices.recall(memory));
    }
}

/// Power without an order costs what a firm order does that finds nobody.
fn left_to_the_reserve(power: NetPower, rules: &Rules) -> Option<Outcome> {
    let (side, watts) = power.to_trade()?;
    let order = Order::firm(side, watts.min(Order::MAX_WATTS), rules.floor, Concession::FULL);
    order.ok().map(Outcome::new)
}
