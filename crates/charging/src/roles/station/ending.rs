//! The end of a stay with its bill, and the lapse of one whose car does not come.

use super::Station;
use super::stay::{Ended, Receipt, Stay};
use super::uncounted::DELAY_MS;
use crate::instant;
use crate::plan::Course;
use crate::protocol::{Reservation, StayState};
use crate::roles::recommender::RECOMMENDATION_LIFETIME_MS;
use crate::roles::{Event, Outbox};

const KEEP_ENDED_MS: i64 = 24 * 3_600_000;
/// Beyond this many, ended stays are kept only until their recommendation has expired.
const KEPT_ENDED: usize = 200;

impl Station {
    pub(super) fn end_the_departed(&mut self, now: i64, out: &mut Outbox) {
        let before = self.memory.stays.len();
        for index in (0..before).rev() {
            let stay = &self.memory.stays[index];
            let has_no_plug = self.settings.info.plug(stay.plug).is_none();
            if has_no_plug {
                out.warn(format!("reservation {} ends, because its plug is gone", stay.number));
            }
            if has_no_plug || stay.window().end <= now {
                self.end(now, index, out);
            }
        }
        let lapsed = self.lapse_the_late(now);
        if self.memory.stays.len() < before || !lapsed.is_empty() {
            self.handle_fewer_stays(now, out);
        }
        for index in lapsed {
            self.tell_vehicle(&self.view(index, now), out);
        }
        self.forget_the_old(now);
    }

    /// Returns the positions of the stays that have lapsed just now.
    fn lapse_the_late(&mut self, now: i64) -> Vec<usize> {
        let grace = i64::try_from(self.settings.grace.as_millis()).unwrap_or(i64::MAX);
        let lapsed = self.memory.stays.iter_mut().enumerate().filter_map(|(index, stay)| {
            let is_late = stay.state == StayState::Reserved && now - stay.window().start > grace;
            (is_late && !std::mem::replace(&mut stay.has_lapsed, true)).then_some(index)
        });
        lapsed.collect()
    }

    pub(super) fn end(&mut self, now: i64, index: usize, out: &mut Outbox) -> Reservation {
        let mut stay = self.memory.stays.remove(index);
        let at = now.min(stay.window().end);
        let has_come = stay.state == StayState::Plugged && stay.window().start <= now;
        (stay.state, stay.course) = (StayState::Ended, Course::default());
        let receipt = self.receipt(&stay, at);
        let reservation = receipt.reservation.clone();
        out.events.push(Event::Ended(Box::new(receipt)));
        out.must_save = true;
        self.tell_vehicle(&reservation, out);
        let origin = stay.origin.clone();
        let unread = (has_come && self.has_counter(&stay)).then(|| Box::new(stay));
        let ended = Ended { origin, at: instant(at), reservation: reservation.clone(), unread };
        self.memory.ended.push_back(ended);
        reservation
    }

    fn has_counter(&self, stay: &Stay) -> bool {
        stay.metering.is_some() || self.memory.counters.contains_key(&stay.plug)
    }

    pub(super) fn receipt(&self, stay: &Stay, ended: i64) -> Receipt {
        let rules = &self.trading.rules;
        let awaits_counter = stay.has_uncounted() && self.has_counter(stay);
        let reservation =
            Reservation { awaits_counter, ..stay.view(self.name(), ended - 1, rules) };
        let market_cost =
            self.settings.has_market.then(|| stay.cost(&stay.billed_account(), rules));
        Receipt { reservation, ended: instant(ended), market_cost }
    }

    /// What a car leaves free may go to one that was short.
    pub(super) fn handle_fewer_stays(&mut self, now: i64, out: &mut Outbox) {
        self.tell_availability(now, out);
        self.replan(now, out);
    }

    fn forget_the_old(&mut self, now: i64) {
        let ended = &mut self.memory.ended;
        for read in ended.iter_mut().filter(|it| !it.reservation.awaits_counter) {
            read.unread.take_if(|_| now - read.at.as_millisecond() > DELAY_MS);
        }
        while let Some(oldest) = ended.front() {
            let kept =
                if ended.len() > KEPT_ENDED { RECOMMENDATION_LIFETIME_MS } else { KEEP_ENDED_MS };
            if now - oldest.at.as_millisecond() < kept {
                break;
            }
            ended.pop_front();
        }
    }
}
