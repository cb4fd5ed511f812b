//! A stay after its reservation: CP3 in both directions, and plugging in.

use super::Station;
use super::stay::{Proposal, Stay};
use crate::protocol::{
    Action, Change, Channel as C, Decision, Envelope, Id, Reason, Refusal, Reservation,
    StayRequest, StayState,
};
use crate::roles::recommender::check_stay;
use crate::roles::{Last, Outbox};
use crate::{Battery, NetEnergy, TimeSpan, instant, require};

const KEPT_DECISIONS: usize = 32;
const PROPOSE_AGAIN_MS: i64 = 15_000;
/// A shortfall that this long at full power would make up is not worth a driver's time.
const NEGLIGIBLE_MS: i64 = 10_000;

impl Station {
    pub(super) fn handle_proposal(
        &mut self,
        now: i64,
        vehicle: &Id,
        got: &Envelope,
        out: &mut Outbox,
    ) {
        let outcome = self.decide(now, vehicle, got, out);
        let decision = if outcome.is_ok() { Decision::Accept } else { Decision::Reject };
        out.answer_with(
            C::STATION_DECIDES.of([self.name(), vehicle]),
            got.id(),
            &decision,
            outcome,
        );
    }

    fn decide(
        &mut self,
        now: i64,
        vehicle: &Id,
        got: &Envelope,
        out: &mut Outbox,
    ) -> Result<Reservation, Refusal> {
        let (id, change) = got.request::<Change>()?;
        let index = self.find(vehicle, change.reservation)?;
        let stay = &self.memory.stays[index];
        if let Some((_, refusal)) = stay.decided.iter().find(|(decided, _)| decided == id) {
            return refusal.clone().map_or_else(|| Ok(self.view(index, now)), Err);
        }
        let outcome = self.change(now, index, change, out);
        let refusal = outcome.as_ref().err().cloned();
        if refusal.as_ref().is_none_or(|refusal| refusal.reason != Reason::Unavailable) {
            let decided = &mut self.memory.stays[index].decided;
            decided.truncate(KEPT_DECISIONS - 1);
            decided.push_front((id.clone(), refusal));
        }
        outcome
    }

    /// A refusal changes nothing.
    fn change(
        &mut self,
        now: i64,
        index: usize,
        change: Change,
        out: &mut Outbox,
    ) -> Result<Reservation, Refusal> {
        let stay = &self.memory.stays[index];
        let is_here = stay.state == StayState::Plugged && stay.window().start <= now;
        require!(!is_here || change.arrival.is_none(), "the car has already arrived");
        let arrival = change.arrival.map_or(stay.arrival, |it| it.max(instant(now - now % 1_000)));
        let departure = change.departure.unwrap_or(stay.departure);
        let (old, new) = (stay.window(), TimeSpan::between(arrival, departure));
        check_stay(&self.calendar, now, new)?;
        let battery = Battery { need: change.need.unwrap_or(stay.battery.need), ..stay.battery };
        battery.check()?;
        let plug = self.free_plug(stay.plug, new, &stay.vehicle, Some(stay))?;
        let is_priced = stay.account.prices.span().within(new) == new;
        let fresh = (!is_priced).then(|| self.offer(now, new)).transpose()?;

        let stay = &mut self.memory.stays[index];
        (stay.arrival, stay.departure, stay.plug) = (arrival, departure, plug);
        (stay.battery, stay.proposal) = (battery, None);
        stay.has_lapsed &= change.arrival.is_none();
        stay.account.move_to(self.calendar.slots_from(new.start), new, fresh.as_ref());
        // In less time, the same promise could be kept only at another car's cost.
        if new.within(old) != old {
            stay.promised = NetEnergy::ZERO;
        }
        let reservation = self.quote(now, index, out);
        self.tell_vehicle(&reservation, out);
        Ok(reservation)
    }

    /// Asks each driver whose need does not fit to stay for longer.
    pub(super) fn propose(&mut self, now: i64, out: &mut Outbox) {
        for index in 0..self.memory.stays.len() {
            if let Some(end) = self.better_departure(now, &self.memory.stays[index]) {
                let (id, departure, sent) = (self.requests.new_id(), instant(end), Last::default());
                self.memory.stays[index].proposal =
                    Some(Proposal { id, departure, is_open: true, sent });
                out.must_save = true;
            }
            let Stay { number, vehicle, proposal, .. } = &mut self.memory.stays[index];
            if let Some(Proposal { id, departure, is_open: true, sent }) = proposal
                && sent.take_turn(now, PROPOSE_AGAIN_MS)
            {
                let change = Change {
                    reservation: *number,
                    departure: Some(*departure),
                    ..Change::default()
                };
                out.send(C::STATION_PROPOSES.of([&self.settings.name, vehicle]), id, &change);
            }
        }
    }

    fn better_departure(&self, now: i64, stay: &Stay) -> Option<i64> {
        if stay.proposal.is_some() || stay.battery.limit.is_some() || stay.has_lapsed {
            return None;
        }
        let power = stay.battery.charge.min(self.settings.info.connection).0.cast_signed();
        let missing = (stay.battery.target() - stay.planned()).0.checked_div(power)?;
        if missing <= NEGLIGIBLE_MS {
            return None;
        }
        let (old, last) = (stay.window(), self.calendar.ahead(now).end);
        let end = self.calendar.slots_from((old.end + missing).min(last)).window(0).end.min(last);
        let is_free =
            self.free_plug(stay.plug, TimeSpan { end, ..old }, &stay.vehicle, Some(stay)).is_ok();
        (is_free && end > old.end).then_some(end)
    }

    pub(super) fn handle_decision(
        &mut self,
        now: i64,
        vehicle: &Id,
        got: &Envelope,
        out: &mut Outbox,
    ) {
        let Ok((id, decision)) = got.request::<Decision>() else { return };
        let mut stays = self.memory.stays.iter_mut().enumerate();
        let answered = stays.find_map(|(index, stay)| {
            let proposal = stay.proposal.as_mut().filter(|it| it.is_open && it.id == *id)?;
            (stay.vehicle == *vehicle).then_some((index, stay.number, proposal))
        });
        let Some((index, reservation, proposal)) = answered else { return };
        (proposal.is_open, out.must_save) = (false, true);
        let change =
            Change { reservation, departure: Some(proposal.departure), ..Change::default() };
        // If the plug has gone to another car meanwhile, the driver hears that nothing has changed.
        if decision == Decision::Accept && self.change(now, index, change, out).is_err() {
            self.tell_vehicle(&self.view(index, now), out);
        }
    }

    pub(super) fn handle_stay(&mut self, now: i64, vehicle: &Id, got: &Envelope, out: &mut Outbox) {
        let outcome = got.request().and_then(|(_, request)| self.act(now, vehicle, request, out));
        out.answer(C::STAY_OUTCOME.of([self.name(), vehicle]), got.id(), outcome);
    }

    /// States only go forward, so a request that comes twice has one effect.
    fn act(
        &mut self,
        now: i64,
        vehicle: &Id,
        request: StayRequest,
        out: &mut Outbox,
    ) -> Result<Reservation, Refusal> {
        let mut ended = self.memory.ended.iter().map(|ended| &ended.reservation);
        if let Some(ended) =
            ended.find(|it| (&it.vehicle, it.number) == (vehicle, request.reservation))
        {
            return Ok(ended.clone());
        }
        let index = self.find(vehicle, request.reservation)?;
        match (request.action, self.memory.stays[index].state) {
            (Action::PlugIn, StayState::Reserved) => self.plug_in(now, index, request.initial, out),
            (Action::End, _) => {
                let reservation = self.end(now, index, out);
                self.handle_fewer_stays(now, out);
                Ok(reservation)
            }
            _ => Ok(self.view(index, now)),
        }
    }

    fn plug_in(
        &mut self,
        now: i64,
        index: usize,
        initial: Option<NetEnergy>,
        out: &mut Outbox,
    ) -> Result<Reservation, Refusal> {
        let stay = &self.memory.stays[index];
        let (old, is_late) = (stay.battery, stay.has_lapsed);
        let plug = self.free_plug(stay.plug, stay.window().from(now), &stay.vehicle, Some(stay))?;
        let stay = &mut self.memory.stays[index];
        let initial = initial.unwrap_or(old.initial);
        let battery =
            Battery { initial, need: (old.initial + old.need - initial).positive(), ..old };
        battery.check()?;
        (stay.battery, stay.state, out.must_save) = (battery, StayState::Plugged, true);
        if is_late {
            // Another car may have had the plug until now.
            (stay.arrival, stay.plug) = (instant(now), plug);
            (stay.promised, stay.has_lapsed) = (NetEnergy::ZERO, false);
        }
        self.deliveries.drop_the_distant(now);
        if is_late || battery != old {
            self.quote(now, index, out);
        }
        self.tell_schedule(now, out);
        let reservation = self.view(index, now);
        self.tell_vehicle(&reservation, out);
        Ok(reservation)
    }

    fn find(&self, vehicle: &Id, number: u64) -> Result<usize, Refusal> {
        let found =
            self.memory.stays.iter().position(|it| (&it.vehicle, it.number) == (vehicle, number));
        let cause =
            || format!("\"{vehicle}\" has no open reservation {number} at \"{}\"", self.name());
        found.ok_or_else(|| Reason::UnknownReservation.because(cause()))
    }
}
