//! One member's devices together: readings in, orders out, outcomes back, set-points out.

mod plan;

use std::time::Duration;

use dezent_market::{Energy, NetPower, Price};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

pub use self::plan::{Orders, Traded};
use super::actuator::Actuator;
use super::battery::{Battery, Charge};
use super::day::{Day, Hour};
use super::intent::Intents;
use super::wallbox::Wallbox;
use super::{BatterySpec, Device, Stay, WallboxSpec};

const QUARTER_HOUR_S: i64 = 900;

/// Tell it the time and what the devices and the meter report. Then, each period, ask for its
/// [`orders`](Self::orders), [`settle`](Self::settle) them, and pass the set-points on.
///
/// ```
/// use std::time::Duration;
/// use dezent_agent::{BatteryKeys, Device, Household, Response};
/// use dezent_market::{Energy, NetPower, Rules};
///
/// let keys: BatteryKeys = toml::from_str("kwh = 10\nkw = 5")?;
/// let (rules, now) = (Rules::default(), "2026-01-13T18:00Z".parse()?);
/// let mut home = Household::new(Some(keys.check(Response::default())?), None, now);
/// home.report_charge(Some(Energy::KWH));
/// home.read_meter(NetPower(300), Duration::ZERO);
///
/// // The battery covers the load, and would charge if power were cheap.
/// let orders = home.orders(rules.period.duration(), &rules);
/// assert_eq!(orders.firm, Some(NetPower(0)));
/// assert!(orders.buy.is_some());
///
/// home.settle([], None, &rules);
/// assert_eq!(home.set_point(Device::Battery), NetPower(-300));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Household {
    battery: Option<(Battery, Actuator)>,
    wallbox: Option<(Wallbox, Actuator)>,
    now: Timestamp,
    /// The meter less the devices.
    home: Option<NetPower>,
    /// Whether `home` was read since the latest change of a set-point.
    is_home_read: bool,
    since_reading: Duration,
    between_readings: Duration,
    /// What a buyer paid in the latest period.
    price: Option<Price>,
    day: Day,
    plan: Intents,
}

/// What a household knows that should outlive the process. These names are the keys of stored
/// files: add fields with a default, and never change one.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize, Serialize)]
pub struct HouseholdMemory {
    charge: Option<Charge>,
    stay: Option<Stay>,
    hours: [Option<Hour>; 24],
}

impl Household {
    pub fn new(battery: Option<BatterySpec>, wallbox: Option<WallboxSpec>, now: Timestamp) -> Self {
        let mut day = Day::default();
        day.advance(now.as_millisecond(), Duration::ZERO, None);
        Self {
            battery: battery.map(|spec| (Battery::new(spec), Actuator::new(spec.response))),
            wallbox: wallbox.map(|spec| (Wallbox::new(spec), Actuator::new(spec.response))),
            now,
            home: None,
            is_home_read: false,
            since_reading: Duration::ZERO,
            between_readings: Duration::ZERO,
            price: None,
            day,
            plan: Intents::IDLE,
        }
    }

    /// Counts what has flowed until `now`. A clock that jumps back counts as no time.
    pub fn advance(&mut self, now: Timestamp) {
        let millis = now.as_millisecond() - self.now.as_millisecond();
        let time = Duration::from_millis(millis.try_into().unwrap_or(0));
        let quarter_hour = |time: Timestamp| time.as_second().div_euclid(QUARTER_HOUR_S);
        let begins_quarter_hour = quarter_hour(now) != quarter_hour(self.now);
        if let Some((battery, actuator)) = &mut self.battery {
            battery.advance(actuator.power(), time);
            actuator.advance(time, begins_quarter_hour);
        }
        if let Some((wallbox, actuator)) = &mut self.wallbox {
            if let Some(pacer) = &mut wallbox.pacer {
                let drawn = wallbox.stay.map_or(NetPower(0), |_| actuator.flowing());
                pacer.advance(drawn, time, begins_quarter_hour);
            }
            wallbox.advance(actuator.power(), time);
            actuator.advance(time, begins_quarter_hour);
        }
        let load = self.home.map(|home| home + self.plan.wallbox.base);
        self.day.advance(now.as_millisecond(), time, self.price.zip(load));
        self.since_reading += time;
        self.now = now;
    }

    /// Takes a new reading, `age` old, of a meter that sees the devices too. One from while a
    /// device was on its way is passed over: guessing there makes the set-point swing.
    pub fn read_meter(&mut self, power: NetPower, age: Duration) {
        if self.actuators().all(|actuator| !actuator.is_reachable || actuator.was_settled(age)) {
            self.read_home(power - self.power(Device::Battery) - self.power(Device::Wallbox));
            for device in [Device::Battery, Device::Wallbox] {
                if let Some(actuator) = self.actuator_mut(device) {
                    actuator.is_in_home = !actuator.is_reachable;
                }
            }
        } else {
            self.note_reading();
        }
    }

    /// Takes a new reading of a meter that does not see the devices.
    pub fn read_home(&mut self, power: NetPower) {
        self.note_reading();
        (self.home, self.is_home_read) = (Some(power), true);
    }

    /// Until the next reading, nothing is ordered and the battery idles.
    pub fn lose_meter(&mut self) {
        self.home = None;
    }

    /// None says that the battery does not know its charge.
    pub fn report_charge(&mut self, charge: Option<Energy>) {
        if let Some((battery, _)) = &mut self.battery {
            battery.report(charge);
        }
    }

    /// Takes what a device says that it is doing. Positive power charges.
    pub fn report_power(&mut self, device: Device, power: NetPower) {
        if let Some(actuator) = self.actuator_mut(device) {
            actuator.report(power);
        }
    }

    /// Until the next report, the device is taken to follow its set-point.
    pub fn lose_power(&mut self, device: Device) {
        self.actuator_mut(device).into_iter().for_each(Actuator::forget_device);
    }

    /// Nothing is traded for a device that set-points do not get to, and its power is the home's.
    pub fn set_reachable(&mut self, device: Device, is_reachable: bool) {
        let taken_over = self.actuator_mut(device).and_then(|it| it.set_reachable(is_reachable));
        // Its first set-point spoils the next readings, and until then it would be ordered twice.
        if let Some(power) = taken_over.filter(|_| self.has_load(device)) {
            self.home = self.home.map(|home| home - power);
        }
    }

    /// Takes the battery's keys anew, as when it has stated its own limits.
    pub fn refit_battery(&mut self, spec: BatterySpec) {
        if let Some((battery, actuator)) = &mut self.battery {
            (battery.spec, actuator.response) = (spec, spec.response);
        }
    }

    /// The same for the wallbox.
    pub fn refit_wallbox(&mut self, spec: WallboxSpec) {
        if let Some((wallbox, actuator)) = &mut self.wallbox {
            (wallbox.spec, actuator.response) = (spec, spec.response);
        }
    }

    /// A car has come, has changed its need, or has gone.
    pub fn set_stay(&mut self, stay: Option<Stay>) {
        if let Some((wallbox, actuator)) = &mut self.wallbox {
            wallbox.stay = stay;
            actuator.forget_device();
        }
    }

    pub fn stay(&self) -> Option<Stay> {
        self.wallbox.as_ref()?.0.stay
    }

    /// The battery's, unless it is not known well enough to act on.
    pub fn charge(&self) -> Option<Energy> {
        self.battery.as_ref()?.0.charge()
    }

    /// Positive charges. It is zero for a device that the household does not have.
    pub fn set_point(&self, device: Device) -> NetPower {
        self.actuator(device).map_or(NetPower(0), Actuator::set_point)
    }

    pub fn memory(&self) -> HouseholdMemory {
        let charge = self.battery.as_ref().and_then(|(battery, _)| battery.known);
        HouseholdMemory { charge, stay: self.stay(), hours: self.day.hours }
    }

    pub fn recall(&mut self, memory: &HouseholdMemory) {
        if let Some((battery, _)) = &mut self.battery {
            battery.known = memory.charge;
        }
        // The car of a stay that is over may be another one by now.
        self.set_stay(memory.stay.filter(|stay| stay.departure() > self.now));
        self.day.recall(&memory.hours);
    }

    fn note_reading(&mut self) {
        let gap = std::mem::take(&mut self.since_reading);
        // An outage says nothing about the meter's pace.
        if self.home.is_some() {
            self.between_readings = gap;
        }
    }

    fn has_load(&self, device: Device) -> bool {
        device == Device::Battery || self.stay().is_some()
    }

    fn power(&self, device: Device) -> NetPower {
        self.actuator(device).filter(|_| self.has_load(device)).map_or(NetPower(0), Actuator::power)
    }

    fn actuators(&self) -> impl Iterator<Item = &Actuator> {
        [Device::Battery, Device::Wallbox].into_iter().filter_map(|device| self.actuator(device))
    }

    fn actuator(&self, device: Device) -> Option<&Actuator> {
        match device {
            Device::Battery => self.battery.as_ref().map(|(_, actuator)| actuator),
            Device::Wallbox => self.wallbox.as_ref().map(|(_, actuator)| actuator),
        }
    }

    fn actuator_mut(&mut self, device: Device) -> Option<&mut Actuator> {
        match device {
            Device::Battery => self.battery.as_mut().map(|(_, actuator)| actuator),
            Device::Wallbox => self.wallbox.as_mut().map(|(_, actuator)| actuator),
        }
    }
}
