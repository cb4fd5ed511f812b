//! The end of a stay, and its bill.

use super::Station;
use super::stay::{Ended, Receipt};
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
        if self.memory.stays.len() < before {
            self.handle_fewer_stays(now, out);
        }
        self.forget_the_old(now);
    }

    pub(super) fn end(&mut self, now: i64, index: usize, out: &mut Outbox) -> Reservation {
        let mut stay = self.memory.stays.remove(index);
        let at = now.min(stay.window().end);
        (stay.state, stay.base, stay.course) = (StayState::Ended, stay.added(), Course::default());
        let reservation = stay.view(self.name(), at - 1);
        let market_cost = self.settings.has_market.then_some(stay.market_cost);
        let receipt = Receipt { reservation: reservation.clone(), ended: instant(at), market_cost };
        out.events.push(Event::Ended(Box::new(receipt)));
        out.must_save = true;
        self.tell_vehicle(&reservation, out);
        let ended =
            Ended { origin: stay.origin, at: instant(now), reservation: reservation.clone() };
        self.memory.ended.push_back(ended);
        reservation
    }

    /// What a car leaves free may go to one that was short.
    pub(super) fn handle_fewer_stays(&mut self, now: i64, out: &mut Outbox) {
        self.tell_availability(now, out);
        self.replan(now, out);
    }

    fn forget_the_old(&mut self, now: i64) {
        let ended = &mut self.memory.ended;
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
