//! The power that each car is given, and the set-points that tell its charger.

use dezent_market::NetPower;

use super::Station;
use super::queue::{Deliveries, Portion, RENEW_MS};
use crate::protocol::{Channel, Id, SetPoint};
use crate::roles::{Last, Outbox};
use crate::{NetEnergy, TimeSpan, instant};

const SET_POINT_LIFETIME_MS: i64 = 15_000;
const DEAD_BAND: NetPower = NetPower(10);
/// For how long power is fixed at a time while no outcome covers it.
const FALLBACK_MS: i64 = 500;
/// A crash forgets no more than this of what has flowed.
const SAVE_MS: i64 = 10_000;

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
                let fallback = self.unordered(TimeSpan { start: clock, end });
                self.deliveries.queue.push_front(fallback);
            }
            if clock >= now {
                return;
            }
            let delivery = &self.deliveries.queue[0];
            let passed = TimeSpan { start: clock, end: delivery.window.end.min(now) };
            for stay in &mut self.memory.stays {
                let there = passed.within(stay.window());
                let Portion { power, price, .. } = delivery.of(stay.number);
                let energy = NetEnergy::of(power, there.millis());
                stay.give(there.start, energy, self.memory.counters.get(&stay.plug));
                if stay.is_ordered_for(energy) {
                    stay.market_cost += energy.worth(price);
                }
            }
            self.deliveries.clock = passed.end;
        }
    }

    pub(super) fn send_set_points(&mut self, now: i64, out: &mut Outbox) {
        let Deliveries { queue, sent, saved, .. } = &mut self.deliveries;
        for (plug, _) in self.settings.info.numbered_plugs() {
            let stay =
                self.memory.stays.iter().find(|it| it.plug == plug && it.held().contains(now));
            let power =
                stay.zip(queue.front()).map_or(NetPower(0), |(stay, it)| it.of(stay.number).power);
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
        let has_cars = self.memory.stays.iter().any(|stay| stay.held().contains(now));
        out.must_save |= has_cars && saved.take_turn(now, SAVE_MS);
    }
}
