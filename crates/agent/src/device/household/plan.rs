//! From the devices' intents to a member's three orders, and from their fills back to the devices.

use std::time::Duration;

use dezent_market::{Level, NetPower, Order, Outcome, Price, Rules, Side, Slot};

use super::Household;
use crate::device::actuator::Actuator;
use crate::device::intent::{Intent, Intents, flexible_order};
use crate::device::{Device, Response};

/// No two of these can match each other.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Orders {
    /// The home's power, and what the devices do without a fill. None without a meter.
    pub firm: Option<NetPower>,
    pub buy: Option<Order>,
    pub sell: Option<Order>,
}

/// What one period asks of the devices.
#[derive(Debug, Clone)]
pub struct Traded {
    plan: Intents,
    /// The battery's fills and the wallbox's.
    filled: [NetPower; 2],
}

impl Household {
    /// The orders for the next period, which lasts `length`.
    pub fn orders(&mut self, length: Duration, rules: &Rules) -> Orders {
        self.plan.length = length;
        let load = self.plan_wallbox(Some(rules.reserve_price));
        self.plan.battery = Intent::IDLE;
        let Some(load) = load else { return Orders::default() };
        let mut car_needs_fills = false;
        if let Some((wallbox, actuator)) = &self.wallbox {
            let most = *self.plan.wallbox.range.end();
            let pacer = wallbox.pacer.as_ref();
            car_needs_fills = pacer.is_some_and(|pacer| pacer.needs_fills(actuator));
            let wish = wallbox.wish(most, car_needs_fills, self.now, &self.day, rules);
            self.plan.wallbox.buy =
                wish.map(|it| pacer.map_or(it, |pacer| pacer.wish(it, actuator)));
        }
        if let Some((battery, actuator)) = self.battery.as_ref().filter(|it| it.1.is_reachable) {
            let horizon = length + self.delay(actuator.response);
            let intent = battery.intent(load, horizon, &self.day, rules);
            // A meter shows only the net of a purchase and a sale, and the bill undoes both.
            let buy = intent.buy.filter(|_| self.plan.filled.0 >= 0);
            let sell = intent.sell.filter(|_| self.plan.filled.0 <= 0);
            self.plan.battery = Intent { buy, sell, ..intent };
        }
        let mut firm = load + self.expected(Device::Battery, self.plan.battery.base);
        if let Some(pacer) = self.wallbox.as_mut().and_then(|it| it.0.pacer.as_mut()) {
            firm += pacer.even_out(firm, length);
        }

        // A firm order concedes all the way, so it could match a flexible one on the other side.
        let bids = [Device::Battery, Device::Wallbox].into_iter().filter(|_| firm.0 >= 0);
        let bids = bids.filter_map(|device| Some((device, self.bid(device, rules)?)));
        let rank = |(device, order): &(Device, Order)| {
            (car_needs_fills && *device == Device::Wallbox, order.limit())
        };
        let buy = bids.max_by_key(rank).map(|(device, order)| {
            self.plan.buyer = device;
            order
        });
        let sell = self.offer(buy.and_then(|it| it.limit()), rules).filter(|_| firm.0 <= 0);
        Orders { firm: Some(firm), buy, sell }
    }

    /// [`accept`](Self::accept) and [`follow`](Self::follow) in one, for a period that begins now.
    pub fn settle<'a>(
        &mut self,
        outcomes: impl IntoIterator<Item = &'a Outcome>,
        group_price: Option<Price>,
        rules: &Rules,
    ) {
        let traded = self.accept(outcomes, group_price, rules);
        self.follow(&traded);
    }

    /// Takes the first outcomes of the latest orders, and the mean price that the group's buyers
    /// paid in the market.
    pub fn accept<'a>(
        &mut self,
        outcomes: impl IntoIterator<Item = &'a Outcome>,
        group_price: Option<Price>,
        rules: &Rules,
    ) -> Traded {
        let (mut price, mut bought, mut sold) = (group_price, NetPower(0), NetPower(0));
        for outcome in outcomes {
            let filled = NetPower::of(outcome.order().side(), outcome.traded().watts);
            match outcome.order().slot() {
                Slot::FlexibleBuy => {
                    bought = filled;
                    // Power that only stands in for its own discharge does not fill the battery.
                    let nearby = outcome.fill_at(Level::FIRST).watts.0.cast_signed();
                    if let Some((battery, _)) = &mut self.battery
                        && nearby + self.plan.battery.base.0.min(0) > 0
                    {
                        battery.note_bought_nearby();
                    }
                }
                Slot::FlexibleSell => sold = filled,
                Slot::Firm if outcome.order().side() == Side::Buy => {
                    price = outcome.total(rules).mean_price();
                }
                Slot::Firm => {}
            }
        }
        self.price = Some(price.filter(|it| it.is_in_range()).unwrap_or(rules.reserve_price));
        self.plan.filled = bought + sold;
        let filled = match self.plan.buyer {
            Device::Battery => [bought + sold, NetPower(0)],
            Device::Wallbox => [sold, bought],
        };
        Traded { plan: self.plan.clone(), filled }
    }

    /// Moves the set-points, when the delivery of what was `traded` begins.
    pub fn follow(&mut self, traded: &Traded) {
        self.steer(traded, false);
    }

    /// Call this in place of ordering and settling, about every `length`, while no outcomes come.
    /// A car still gets its need. The battery idles, unless it is to go on serving its home.
    pub fn fall_back(&mut self, length: Duration, serves_home: bool) {
        let is_sudden = self.price.take().is_some();
        self.plan.length = length;
        let load = self.plan_wallbox(None).filter(|_| serves_home);
        self.plan.battery = match (&self.battery, load) {
            (Some((battery, actuator)), Some(load)) if actuator.is_reachable => {
                battery.serve_home(load, length + self.delay(actuator.response))
            }
            _ => Intent::IDLE,
        };
        for device in [Device::Battery, Device::Wallbox] {
            self.actuator_mut(device).into_iter().for_each(Actuator::drop_fills);
        }
        self.steer(&Traded { plan: self.plan.clone(), filled: [NetPower(0); 2] }, is_sudden);
    }

    /// Returns the load that the battery sees: the home and the car.
    fn plan_wallbox(&mut self, reserve_price: Option<Price>) -> Option<NetPower> {
        let delay = self.actuator(Device::Wallbox).map(|actuator| self.delay(actuator.response));
        if let Some(((wallbox, actuator), delay)) = self.wallbox.as_mut().zip(delay) {
            let (home, times) = (self.home.unwrap_or_default(), [self.plan.length, delay]);
            // A pacer decides about the surplus itself.
            let seen = if wallbox.pacer.is_some() { NetPower(0) } else { home };
            let intent = wallbox.serve_car(seen, self.now, times, reserve_price);
            self.plan.wallbox = match &mut wallbox.pacer {
                Some(pacer) => pacer.plan(&intent, home, actuator),
                None => intent,
            };
        }
        Some(self.home? + self.expected(Device::Wallbox, self.plan.wallbox.base))
    }

    fn bid(&self, device: Device, rules: &Rules) -> Option<Order> {
        let intent =
            if device == Device::Battery { &self.plan.battery } else { &self.plan.wallbox };
        let wish = intent.buy?;
        let more = self.expected(device, wish.power) - self.expected(device, intent.base);
        flexible_order(Side::Buy, more.0, wish.limit, rules)
    }

    /// Its limit lies above the `bid`'s, which is enough to keep the two from matching.
    fn offer(&self, bid: Option<Price>, rules: &Rules) -> Option<Order> {
        let (base, wish) = (self.plan.battery.base, self.plan.battery.sell?);
        let less =
            self.expected(Device::Battery, base) - self.expected(Device::Battery, wish.power);
        let limit = bid.map_or(wish.limit, |bid| wish.limit.max(bid + Price(1)));
        flexible_order(Side::Sell, less.0, limit, rules)
    }

    /// After a change, the next waits for a reading that shows it. Otherwise set-points could
    /// spoil every reading, and the home would be lost from sight.
    fn steer(&mut self, traded: &Traded, is_sudden: bool) {
        let Traded { plan: Intents { battery, wallbox, length, .. }, filled } = traded;
        let may = self.is_home_read || self.home.is_none();
        let devices = [(Device::Battery, battery), (Device::Wallbox, wallbox)];
        for ((device, intent), filled) in devices.into_iter().zip(*filled) {
            let Some(response) = self.actuator(device).map(|it| it.response) else { continue };
            let horizon = *length + self.delay(response);
            let (actuator, pacer) = match (device, &mut self.battery, &mut self.wallbox) {
                (Device::Battery, Some((_, actuator)), _) => (actuator, None),
                (Device::Wallbox, _, Some((wallbox, actuator))) => {
                    (actuator, wallbox.pacer.as_mut())
                }
                _ => continue,
            };
            let before = actuator.set_point();
            if is_sudden {
                actuator.end_hold();
            }
            match pacer {
                Some(pacer) => pacer.steer(actuator, (intent, filled), *length, is_sudden),
                None => actuator.steer(intent, filled, horizon, may || is_sudden),
            }
            self.is_home_read &= actuator.set_point() == before || response.lag.is_zero();
        }
    }

    fn expected(&self, device: Device, power: NetPower) -> NetPower {
        self.actuator(device).map_or(NetPower(0), |actuator| actuator.expected(power))
    }

    /// How long it may take until a device has left a set-point again.
    fn delay(&self, Response { hold, lag, .. }: Response) -> Duration {
        let is_slow = self.actuators().any(|actuator| !actuator.response.lag.is_zero());
        lag + if is_slow { hold.max(self.between_readings) } else { hold }
    }
}
