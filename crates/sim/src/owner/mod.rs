//! A member with devices: the live agent's controller, on simulated hardware.

mod account;
mod comparison;
mod hardware;

use std::ops::Range;
use std::time::Duration;

use dezent_agent::{Device, Household, HouseholdMemory, Orders};
use dezent_market::{
    Concession, Energy, Money, NetPower, Order, Outcome, Period, PeriodLength, Price, Rules,
};
use dezent_scenario::Scenario;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::account::{Books, length};
pub use self::account::{Delivery, OwnerAccount, add_unordered};
pub use self::comparison::{Compared, Comparison};
use self::hardware::{Battery, Car};

/// Each period, ask for its [`orders`](Self::orders) and then [`deliver`](Self::deliver) them.
#[derive(Debug, Clone)]
pub struct Owner {
    /// A position in the scenario's members.
    member: usize,
    household: Household,
    /// Its orders, if it places any, are not billed.
    is_billed_by_meter: bool,
    battery: Option<Battery>,
    car: Option<Car>,
    meter_interval: Option<PeriodLength>,
    next_reading: Timestamp,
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
        let battery = scenario.members[member].battery.as_deref().copied();
        let wallbox = scenario.members[member].wallbox.as_deref().copied();
        (battery.is_some() || wallbox.is_some()).then(|| Self {
            member,
            household: Household::new(battery, wallbox.map(|it| it.spec), start),
            is_billed_by_meter: !scenario.members[member].has_agent,
            battery: battery.map(Battery::new),
            car: wallbox.map(|it| Car::new(it, &scenario.timezone, start)),
            meter_interval: scenario.meter_interval,
            next_reading: start,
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
        self.battery = None;
        let wallbox = self.car.as_mut().map(Car::stop_trading);
        self.household = Household::new(None, wallbox, self.next_reading);
        self.meter_interval = None;
    }

    pub fn member(&self) -> usize {
        self.member
    }

    /// The latest that a period which begins `now` may end, for the devices to be exact.
    pub(crate) fn next_event(&self, now: Timestamp) -> Timestamp {
        let reading = self.meter_interval.map(|interval| tick_after(now, interval));
        let battery = self.battery.as_ref().map(|battery| battery.follower.next_event(now));
        let car = self.car.as_ref().map(|car| car.next_event(now));
        [reading, battery, car].into_iter().flatten().min().unwrap_or(Timestamp::MAX)
    }

    /// `profile` is the member's power without its devices.
    pub fn orders(&mut self, period: Range<Timestamp>, profile: NetPower, rules: &Rules) -> Orders {
        let now = period.start;
        self.household.advance(now);
        let mut meter = profile;
        if let Some(car) = &mut self.car {
            if car.comes_or_goes(now) {
                self.household.set_stay(car.stay());
            }
            meter += car.power(now);
        }
        if let Some(battery) = &mut self.battery {
            meter += battery.follower.power(now);
        }
        if now >= self.next_reading {
            self.household.report_charge(self.battery.as_ref().map(|it| it.charge));
            self.household.read_meter(meter, Duration::ZERO);
            self.next_reading = self.meter_interval.map_or(now, |it| tick_after(now, it));
        }
        let orders = self.household.orders(length(&period), rules);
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
        self.household.settle(outcomes.clone(), group_price, rules);
        let (set_point, account) = (|it| self.household.set_point(it), &mut self.books.account);
        let battery =
            self.battery.as_mut().map(|it| it.run(set_point(Device::Battery), &period, account));
        let car = self.car.as_mut().map(|it| it.run(set_point(Device::Wallbox), &period, account));
        let (own, battery) = (profile + car.unwrap_or_default(), battery.unwrap_or_default());
        let by_meter = self.is_billed_by_meter;
        let unordered = by_meter.then(|| left_to_the_reserve(own + battery, rules)).flatten();
        let billed = outcomes.filter(move |_| !by_meter).copied().chain(unordered);
        let delivery = Delivery::new(self.member, own, battery, billed.clone(), rules);
        self.books.add(&period, delivery.flow(), billed, rules);
        Some(delivery)
    }

    /// The sums so far, as if the run ended now.
    pub fn account(&self) -> OwnerAccount {
        let mut account = self.books.closed();
        if let Some(battery) = &self.battery {
            battery.value(&mut account, self.books.lowest_refund.unwrap_or_default());
        }
        account
    }

    /// What the battery holds.
    pub fn charge(&self) -> Option<Energy> {
        self.battery.as_ref().map(|battery| battery.charge)
    }

    pub fn memory(&self) -> OwnerMemory {
        let charge = self.charge().map(|charge| charge.0 as u64);
        OwnerMemory { charge, household: self.household.memory() }
    }

    /// Before the first period. A car comes and goes by the scenario's clock, not by memory.
    pub fn recall(&mut self, memory: &OwnerMemory) {
        self.household.recall(&memory.household);
        self.household.set_stay(None);
        if let Some((battery, charge)) = self.battery.as_mut().zip(memory.charge) {
            battery.start_with(Energy(charge.into()));
        }
    }
}

/// Power without an order costs what a firm order does that finds nobody.
fn left_to_the_reserve(power: NetPower, rules: &Rules) -> Option<Outcome> {
    let (side, watts) = power.to_trade()?;
    let order = Order::firm(side, watts.min(Order::MAX_WATTS), rules.floor, Concession::FULL);
    order.ok().map(Outcome::new)
}

fn tick_after(now: Timestamp, interval: PeriodLength) -> Timestamp {
    Period::containing(now, interval).plus(1).start(interval)
}
