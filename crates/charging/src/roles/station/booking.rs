//! Reservations: CP2, and the station's side of CP5.

use std::collections::VecDeque;

use dezent_market::Money;

use super::stay::{Origin, Stay};
use super::uncounted::Uncounted;
use super::{Pending, Station};
use crate::plan::Course;
use crate::protocol::{
    Authenticate, Channel as C, Envelope, Id, Reason, Refusal, RequestId, Reservation, Reserve,
    StayState,
};
use crate::roles::recommender::check_stay;
use crate::roles::{Event, Last, Outbox};
use crate::{NetEnergy, TimeSpan, instant, require};

const MAX_PENDING: usize = 256;
const ASK_AGAIN_MS: i64 = 1_000;
const GIVE_UP_MS: i64 = 10_000;
/// A recommendation that is taken this long after its arrival makes a stay from now on.
const STALE_ARRIVAL_MS: i64 = 60_000;
const MAX_STAYS: usize = 1_000;
/// So that one vehicle cannot block a station, or fill its memory by cancelling.
const MAX_OPEN_PER_VEHICLE: usize = 4;
const MAX_RECENT_PER_VEHICLE: usize = 50;

impl Station {
    pub(super) fn handle_reserve(&mut self, now: i64, got: &Envelope, out: &mut Outbox) {
        let (id, request) = match got.request::<Reserve>() {
            Ok(request) => request,
            Err(refusal) => {
                // The topic does not say who asks, so an answer needs at least this much.
                let body = got.body::<serde_json::Value>().unwrap_or_default();
                let vehicle = body["recommendation"]["vehicle"].as_str().unwrap_or_default();
                match vehicle.parse::<Id>() {
                    Ok(vehicle) => answer(&vehicle, got.id(), Err(refusal), out),
                    Err(_) => out.events.push(Event::Refused(refusal.reason)),
                }
                return;
            }
        };
        let vehicle = &request.recommendation.vehicle;
        if self.pending.iter().any(|pending| (&pending.id, &pending.request) == (id, &request)) {
            return;
        }
        // Only a request that was once found genuine has both of these.
        let signature = &request.recommendation.signature;
        let is_same = |origin: &Origin| (&origin.request_id, &origin.signature) == (id, signature);
        if let Some(reservation) = self.made_by(now, vehicle, is_same) {
            return answer(vehicle, Some(id), Ok(reservation), out);
        }
        if self.pending.len() >= MAX_PENDING {
            let busy = Reason::Unavailable.because("the station has too many requests");
            return answer(vehicle, Some(id), Err(busy), out);
        }
        let (question, came, asked) = (self.requests.new_id(), Last::at(now), Last::default());
        self.pending.push(Pending { id: id.clone(), request, question, came, asked });
        self.pursue_pending(now, out);
    }

    pub(super) fn pursue_pending(&mut self, now: i64, out: &mut Outbox) {
        for lost in self.pending.extract_if(.., |pending| pending.came.is_older(now, GIVE_UP_MS)) {
            let silent = Reason::Unavailable.because("the recommender does not answer the station");
            answer(&lost.request.recommendation.vehicle, Some(&lost.id), Err(silent), out);
        }
        for pending in &mut self.pending {
            if pending.asked.take_turn(now, ASK_AGAIN_MS) {
                let body = Authenticate { recommendation: pending.request.recommendation.clone() };
                out.send(C::AUTHENTICATE.of([&self.settings.name]), &pending.question, &body);
            }
        }
    }

    pub(super) fn handle_authentication(&mut self, now: i64, got: &Envelope, out: &mut Outbox) {
        let Some(index) = self.pending.iter().position(|it| Some(&it.question) == got.id()) else {
            return;
        };
        let Pending { id, request, .. } = self.pending.remove(index);
        let outcome = got.confirmation().and_then(|()| self.reserve(now, &id, &request, out));
        answer(&request.recommendation.vehicle, Some(&id), outcome, out);
    }

    fn reserve(
        &mut self,
        now: i64,
        id: &RequestId,
        request: &Reserve,
        out: &mut Outbox,
    ) -> Result<Reservation, Refusal> {
        let Reserve { recommendation: offer, battery } = request;
        let is_alike = |it: &Origin| it.request_id == *id || it.signature == offer.signature;
        if let Some(reservation) = self.made_by(now, &offer.vehicle, is_alike) {
            return Ok(reservation);
        }
        battery.check()?;
        let is_stale = now - offer.arrival.as_millisecond() > STALE_ARRIVAL_MS;
        let arrival = if is_stale { instant(now - now % 1_000) } else { offer.arrival };
        let window = TimeSpan::between(arrival, offer.departure);
        check_stay(&self.calendar, now, window)?;
        self.check_quota(&offer.vehicle)?;
        let plug = self.free_plug(offer.plug, window, &offer.vehicle, None)?;
        let account = self.offer(now, window)?;

        self.memory.last_number += 1;
        let mut stay = Stay {
            number: self.memory.last_number,
            vehicle: offer.vehicle.clone(),
            origin: Origin { request_id: id.clone(), signature: offer.signature.clone() },
            plug,
            state: StayState::Reserved,
            arrival,
            departure: offer.departure,
            battery: *battery,
            promised: NetEnergy::ZERO,
            account,
            metering: None,
            uncounted: Uncounted::default(),
            market_cost: Money::ZERO,
            decided: VecDeque::new(),
            proposal: None,
            has_lapsed: false,
            course: Course::default(),
            base: NetEnergy::ZERO,
        };
        stay.fit(&self.settings.info.plugs[plug - 1]);
        self.memory.stays.push(stay);
        out.events.push(Event::Reserved);
        let reservation = self.quote(now, self.memory.stays.len() - 1, out);
        let Reservation { number, guaranteed, .. } = reservation;
        let reserve = self.memory.tariff.as_ref().map(|tariff| tariff.reserve_at(window.start));
        if let Some(reserve) = reserve.filter(|&it| !self.follows_tariff && it > guaranteed) {
            out.warn(format!(
                "reservation {number} pays at most {guaranteed} per kWh, but the reserve charges \
                 {reserve}; to follow the tariff, remove the mechanism's own prices from its config"
            ));
        }
        Ok(reservation)
    }

    fn made_by(
        &self,
        now: i64,
        vehicle: &Id,
        is_origin: impl Fn(&Origin) -> bool,
    ) -> Option<Reservation> {
        let is_its = |stay: &Stay| stay.vehicle == *vehicle && is_origin(&stay.origin);
        let mut ended = self.memory.ended.iter().filter(|it| it.reservation.vehicle == *vehicle);
        let open = self.memory.stays.iter().position(is_its).map(|index| self.view(index, now));
        open.or_else(|| ended.find(|it| is_origin(&it.origin)).map(|it| it.reservation.clone()))
    }

    fn check_quota(&self, vehicle: &Id) -> Result<(), Refusal> {
        let (stays, ended) = (&self.memory.stays, &self.memory.ended);
        let open = stays.iter().filter(|stay| stay.vehicle == *vehicle).count();
        let recent = ended.iter().filter(|ended| ended.reservation.vehicle == *vehicle).count();
        let cause = if open >= MAX_OPEN_PER_VEHICLE {
            format!("a vehicle may hold {MAX_OPEN_PER_VEHICLE} reservations here; end one")
        } else if recent >= MAX_RECENT_PER_VEHICLE {
            format!("a vehicle may have {MAX_RECENT_PER_VEHICLE} stays a day here")
        } else if stays.len().max(ended.len()) >= MAX_STAYS {
            format!("the station keeps no more than {MAX_STAYS} stays")
        } else {
            return Ok(());
        };
        Err(Reason::TooMany.because(cause))
    }

    /// The `wanted` plug or one just like it. `own` is the stay that is being moved.
    pub(super) fn free_plug(
        &self,
        wanted: usize,
        window: TimeSpan,
        vehicle: &Id,
        own: Option<&Stay>,
    ) -> Result<usize, Refusal> {
        let stays =
            self.memory.stays.iter().filter(|it| own.is_none_or(|own| own.number != it.number));
        let rivals: Vec<&Stay> = stays.filter(|stay| stay.held().overlaps(window)).collect();
        if rivals.iter().any(|stay| stay.vehicle == *vehicle) {
            return Err(Reason::Taken.because("the vehicle has another reservation at that time"));
        }
        let info = &self.settings.info;
        require!(info.plug(wanted).is_some(), "the station has no plug {wanted}");
        let may_move = own.is_none_or(|own| own.state == StayState::Reserved);
        let alike = info.numbered_plugs().filter(|it| may_move && Some(it.1) == info.plug(wanted));
        let mut choices = std::iter::once(wanted).chain(alike.map(|(number, _)| number));
        let free = choices.find(|&plug| rivals.iter().all(|stay| stay.plug != plug));
        free.ok_or_else(|| Reason::Taken.because(format!("plug {wanted} is taken at that time")))
    }
}

fn answer(
    vehicle: &Id,
    id: Option<&RequestId>,
    it: Result<Reservation, Refusal>,
    out: &mut Outbox,
) {
    out.answer(C::RESERVATION_OUTCOME.of([vehicle]), id, it);
}
