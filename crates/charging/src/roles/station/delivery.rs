//! The power that each car is given, and the set-points that tell its charger.

use std::collections::{BTreeMap, VecDeque};

use dezent_market::{NetPower, Price};

use super::Station;
use crate::protocol::{Channel, Id, SetPoint};
use crate::roles::{Last, Outbox};
use crate::{NetEnergy, Window, instant};

const SET_POINT_LIFETIME_MS: i64 = 15_000;
const RENEW_MS: i64 = 5_000;
const DEAD_BAND: NetPower = NetPower(10);
/// For how long power is fixed at a time while no outcome covers it.
const FALLBACK_MS: i64 = 500;
/// A crash forgets no more than this of what has flowed.
const SAVE_MS: i64 = 10_000;

#[derive(Debug)]
pub(super) struct Delivery {
    pub(super) window: Window,
    /// By the number of the stay.
    pub(super) powers: Vec<(u64, NetPower)>,
    /// What the station pays or gets for it.
    pub(super) price: Price,
}

#[derive(Debug)]
pub(super) struct Deliveries {
    /// Everything before it is booked.
    clock: i64,
    /// In order of time, from the clock on.
    queue: VecDeque<Delivery>,
    /// By plug.
    sent: BTreeMap<usize, (NetPower, Last)>,
    saved: Last,
}

impl Deliveries {
    pub(super) fn new(now: i64) -> Self {
        Self { clock: now, queue: VecDeque::new(), sent: BTreeMap::new(), saved: Last::at(now) }
    }

    /// Time that is already booked or decided stays as it is.
    pub(super) fn push(&mut self, mut delivery: Delivery) {
        let decided = self.queue.back().map_or(self.clock, |last| last.window.end);
        delivery.window = delivery.window.from(decided);
        if !delivery.window.is_empty() && self.queue.len() < 8 {
            self.queue.push_back(delivery);
        }
    }

    /// In a market with long periods, a car that has just come cannot wait for its first one.
    pub(super) fn drop_the_distant(&mut self, now: i64) {
        self.queue.retain(|delivery| delivery.window.end <= now + RENEW_MS);
    }

    /// What the stay is still to get before `time`.
    pub(super) fn on_the_way(&self, stay: u64, stay_window: Window, time: i64) -> NetEnergy {
        let open = Window { start: self.clock, end: time }.within(stay_window);
        let energy = |it: &Delivery| NetEnergy::of(it.power(stay), it.window.within(open).millis());
        self.queue.iter().map(energy).sum()
    }

    /// All set-points together.
    pub(super) fn present(&self) -> NetPower {
        self.sent.values().map(|(power, _)| *power).sum()
    }
}

impl Delivery {
    fn power(&self, stay: u64) -> NetPower {
        self.powers.iter().find(|it| it.0 == stay).map_or(NetPower(0), |it| it.1)
    }
}

impl Station {
    /// Books what has flowed. Cars get their firm power whether or not the market has answered.
    pub(super) fn deliver_until(&mut self, now: i64) {
        if (now - self.deliveries.clock).abs() > SET_POINT_LIFETIME_MS {
            // The process stood still or the clock jumped, and the chargers have stopped.
            self.deliveries = Deliveries::new(now);
        }
        loop {
            let clock = self.deliveries.clock;
            self.deliveries.queue.retain(|delivery| delivery.window.end > clock);
            let next = self.deliveries.queue.front().map_or(i64::MAX, |it| it.window.start);
            if next > clock {
                let end = (clock - clock.rem_euclid(FALLBACK_MS) + FALLBACK_MS).min(next);
                let fallback = self.unordered(Window { start: clock, end });
                self.deliveries.queue.push_front(fallback);
            }
            if clock >= now {
                return;
            }
            let delivery = &self.deliveries.queue[0];
            let passed = Window { start: clock, end: delivery.window.end.min(now) };
            for stay in &mut self.memory.stays {
                let there = passed.within(stay.window());
                let energy = NetEnergy::of(delivery.power(stay.number), there.millis());
                stay.book(there.start, energy);
                if !stay.is_stalled() {
                    stay.market_cost += energy.worth(delivery.price);
                }
            }
            self.deliveries.clock = passed.end;
        }
    }

    pub(super) fn send_set_points(&mut self, now: i64, out: &mut Outbox) {
        let Deliveries { queue, sent, saved, .. } = &mut self.deliveries;
        for (plug, _) in self.settings.info.numbered_plugs() {
            let stay =
                self.memory.stays.iter().find(|it| it.plug == plug && it.window().contains(now));
            let power =
                stay.zip(queue.front()).map_or(NetPower(0), |(stay, it)| it.power(stay.number));
            let is_due = sent.get(&plug).is_none_or(|&(old, at)| {
                let has_changed =
                    (power - old).0.abs() >= DEAD_BAND.0 || power.0.signum() != old.0.signum();
                has_changed || (power.0 != 0 && at.is_older(now, RENEW_MS))
            });
            if is_due {
                sent.insert(plug, (power, Last::at(now)));
                let set_point = SetPoint { power, until: instant(now + SET_POINT_LIFETIME_MS) };
                let topic = Channel::SET_POINT.of([&self.settings.name, &Id::of_plug(plug)]);
                out.send(topic, &self.requests.new_id(), &set_point);
            }
        }
        let has_cars = self.memory.stays.iter().any(|stay| stay.window().contains(now));
        out.must_save |= has_cars && saved.take_turn(now, SAVE_MS);
    }
}
