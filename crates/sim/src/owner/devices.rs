//! The live agent's controller, on simulated hardware.

use std::ops::Range;
use std::time::Duration;

use dezent_agent::{Device, Household, Orders};
use dezent_market::{Energy, NetPower, Period, PeriodLength, Rules};
use dezent_scenario::Scenario;
use jiff::Timestamp;

use super::OwnerMemory;
use super::account::{OwnerAccount, length};
use super::hardware::{Battery, Car};

#[derive(Debug, Clone)]
pub(super) struct Devices {
    pub(super) household: Household,
    pub(super) battery: Option<Battery>,
    car: Option<Car>,
    meter_interval: Option<PeriodLength>,
    next_reading: Timestamp,
}

impl Devices {
    /// None for a member without a device.
    pub(super) fn new(scenario: &Scenario, member: usize, start: Timestamp) -> Option<Self> {
        let battery = scenario.members[member].battery.as_deref().copied();
        let wallbox = scenario.members[member].wallbox.as_deref().copied();
        (battery.is_some() || wallbox.is_some()).then(|| Self {
            household: Household::new(battery, wallbox.map(|it| it.spec), start),
            battery: battery.map(Battery::new),
            car: wallbox.map(|it| Car::new(it, &scenario.timezone, start)),
            meter_interval: scenario.meter_interval,
            next_reading: start,
        })
    }

    /// Takes the battery away, and lets the car charge at full power on arrival.
    pub(super) fn make_plain(&mut self) {
        self.battery = None;
        let wallbox = self.car.as_mut().map(Car::stop_trading);
        self.household = Household::new(None, wallbox, self.next_reading);
        self.meter_interval = None;
    }

    /// The latest that a period which begins `now` may end, for the devices to be exact.
    pub(super) fn next_event(&self, now: Timestamp) -> Timestamp {
        let reading = self.meter_interval.map(|interval| tick_after(now, interval));
        let battery = self.battery.as_ref().map(|battery| battery.follower.next_event(now));
        let car = self.car.as_ref().map(|car| car.next_event(now));
        [reading, battery, car].into_iter().flatten().min().unwrap_or(Timestamp::MAX)
    }

    pub(super) fn orders(
        &mut self,
        period: &Range<Timestamp>,
        profile: NetPower,
        rules: &Rules,
    ) -> Orders {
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
            self.household.report_charge(self.charge());
            self.household.read_meter(meter, Duration::ZERO);
            self.next_reading = self.meter_interval.map_or(now, |it| tick_after(now, it));
        }
        self.household.orders(length(period), rules)
    }

    /// Follows the set-points through `period`. Returns the car's power, and the battery's.
    pub(super) fn run(
        &mut self,
        period: &Range<Timestamp>,
        account: &mut OwnerAccount,
    ) -> [NetPower; 2] {
        let set_point = |it| self.household.set_point(it);
        let battery =
            self.battery.as_mut().map(|it| it.run(set_point(Device::Battery), period, account));
        let car = self.car.as_mut().map(|it| it.run(set_point(Device::Wallbox), period, account));
        [car, battery].map(Option::unwrap_or_default)
    }

    pub(super) fn charge(&self) -> Option<Energy> {
        self.battery.as_ref().map(|battery| battery.charge)
    }

    /// A car comes and goes by the scenario's clock, not by memory.
    pub(super) fn recall(&mut self, memory: &OwnerMemory) {
        self.household.recall(&memory.household);
        self.household.set_stay(None);
        if let Some((battery, charge)) = self.battery.as_mut().zip(memory.charge) {
            battery.start_with(Energy(charge.into()));
        }
    }
}

fn tick_after(now: Timestamp, interval: PeriodLength) -> Timestamp {
    Period::containing(now, interval).plus(1).start(interval)
}
