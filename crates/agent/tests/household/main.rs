//! A household against a made-up market and made-up devices.
#![cfg(test)]

mod paced;
mod policy;
mod slow;

use std::time::Duration;

use dezent_agent::{BatteryKeys, Device, Household, Orders, Response, WallboxKeys};
use dezent_market::{Energy, Fill, Level, NetPower, Outcome, Price, Rules};
use jiff::Timestamp;

const PERIOD: Duration = Duration::from_millis(500);

fn kwh(kwh: f64) -> Energy {
    Energy((kwh * Energy::KWH.0 as f64) as u128)
}

struct Bench {
    home: Household,
    now: Timestamp,
    rules: Rules,
}

impl Bench {
    /// A battery of 10 kWh and 5 kW that holds `charge` kWh, with further `keys`.
    fn battery(keys: &str, charge: f64) -> Self {
        let mut bench = Self::new(Some(keys), None);
        bench.home.report_charge(Some(kwh(charge)));
        bench
    }

    fn new(battery: Option<&str>, wallbox: Option<&str>) -> Self {
        let battery = battery.map(|keys| {
            let keys: BatteryKeys = toml::from_str(&format!("kwh = 10\nkw = 5\n{keys}")).unwrap();
            keys.check(Response::default()).unwrap()
        });
        let wallbox = wallbox.map(|keys| {
            let keys = format!("kw = 10\nneed_kwh = 10\ndepart = '07:00'\n{keys}");
            toml::from_str::<WallboxKeys>(&keys).unwrap().check(Response::default()).unwrap()
        });
        let now = "2026-01-13T00:00Z".parse().unwrap();
        Self { home: Household::new(battery, wallbox, now), now, rules: Rules::default() }
    }

    fn pass(&mut self, time: Duration) {
        self.now += time;
        self.home.advance(self.now);
    }

    fn orders(&mut self, home_watts: i64) -> Orders {
        self.home.read_home(NetPower(home_watts));
        self.home.orders(PERIOD, &self.rules)
    }

    /// Fills a flexible order with up to `watts`: the buy if they are positive, else the sell.
    /// Returns what it did fill.
    fn fill(&mut self, orders: Orders, watts: i64) -> i64 {
        let outcome = if watts > 0 { orders.buy } else { orders.sell }.map(|order| {
            let mut outcome = Outcome::new(order);
            let filled = order.watts().min(dezent_market::Watts(watts.unsigned_abs()));
            outcome.add(Level::FIRST, Fill::at(filled, order.limit().unwrap()));
            outcome
        });
        self.home.settle(&outcome, None, &self.rules);
        outcome.map_or(0, |it| NetPower::of(it.order().side(), it.traded().watts).0)
    }

    /// An hour in which buyers pay `ct`, and the devices do nothing.
    fn see_hour(&mut self, home_watts: i64, ct: i32) {
        let charge = self.home.charge();
        self.orders(home_watts);
        self.home.settle([], Some(Price(ct * 1_000)), &self.rules);
        self.pass(Duration::from_hours(1));
        self.home.report_charge(charge);
    }

    fn set_point(&self, device: Device) -> i64 {
        self.home.set_point(device).0
    }
}
