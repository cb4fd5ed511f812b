//! The electric vehicle agent: the driver's side of CP1 to CP3, and of a stay.

use super::requests::Requests;
use super::{Event, Last, Leeway, Outbox, Role};
use crate::protocol::{
    Action, Change, Channel as C, Decision, Envelope, Id, Party, Reason, Recommendation,
    Recommendations, Refusal, Reservation, Reserve, StayRequest, StayState, Topic, Wish,
};

/// How often a vehicle asks for a bill that is overdue.
const ASK_MS: i64 = 2_000;
/// How long it waits for a bill that has the charger's last reading.
const COUNTER_WAIT_MS: i64 = 10_000;

#[derive(Debug, Clone)]
pub enum Errand {
    Reserve(Wish),
    Change(Id, Change),
    Act(Id, StayRequest),
}

#[derive(Debug)]
pub struct Vehicle {
    name: Id,
    errand: Errand,
    /// Whether it goes on after its errand, to plug in on arrival and wait for the bill.
    stays: bool,
    leeway: Leeway,
    /// The wishes not yet tried, worst first.
    wishes: Vec<Wish>,
    /// Why no plug was to be had so far.
    refusal: Option<Refusal>,
    requests: Requests,
    /// Those not yet tried, worst first.
    offers: Vec<Recommendation>,
    reservation: Option<Reservation>,
    /// Why the last answer put it off.
    excuse: Option<Refusal>,
    has_begun: bool,
    asked: Last,
    /// When it first heard a bill that may still change.
    billed: Option<Last>,
    result: Option<Result<(), Refusal>>,
}

impl Vehicle {
    pub fn new(name: Id, errand: Errand, leeway: Leeway, seed: u64) -> Self {
        Self {
            name,
            errand,
            stays: false,
            leeway,
            wishes: Vec::new(),
            refusal: None,
            requests: Requests::new(seed),
            offers: Vec::new(),
            reservation: None,
            excuse: None,
            has_begun: false,
            asked: Last::default(),
            billed: None,
            result: None,
        }
    }

    /// Goes on to the end of the stay.
    #[must_use]
    pub fn staying(self) -> Self {
        Self { stays: true, ..self }
    }

    /// Some once it is done.
    pub fn result(&self) -> Option<&Result<(), Refusal>> {
        self.result.as_ref()
    }

    /// What holds up the errand; none once that is done.
    pub fn hold_up(&self) -> Option<String> {
        let silent = match self.requests.awaits(C::RECOMMENDATIONS) {
            true => "the recommender does not answer",
            false => "the station does not answer",
        };
        let cause = self.excuse.as_ref().map_or_else(|| silent.to_owned(), Refusal::to_string);
        self.reservation.is_none().then_some(cause)
    }

    fn begin(&mut self, now: i64, out: &mut Outbox) {
        match self.errand.clone() {
            Errand::Reserve(wish) => {
                self.wishes = self.leeway.alternatives(now, &wish);
                self.wishes.reverse();
                self.seek(now, &wish, out);
            }
            Errand::Change(station, change) => {
                let topic = C::VEHICLE_PROPOSES.of([&station, &self.name]);
                self.requests.send(now, topic, &change, &[C::STATION_DECIDES], out);
            }
            Errand::Act(station, request) => self.ask(now, &station, request, out),
        }
    }

    fn seek(&mut self, now: i64, wish: &Wish, out: &mut Outbox) {
        self.requests.send(now, C::RECOMMEND.of([&self.name]), wish, &[C::RECOMMENDATIONS], out);
    }

    fn ask(&mut self, now: i64, station: &Id, request: StayRequest, out: &mut Outbox) {
        let topic = C::STAY.of([station, &self.name]);
        self.requests.send(now, topic, &request, &[C::STAY_OUTCOME], out);
    }

    fn act(&mut self, now: i64, action: Action, out: &mut Outbox) {
        if let Some(Reservation { station, number, .. }) = &self.reservation {
            let request = StayRequest { reservation: *number, action, initial: None };
            self.ask(now, &station.clone(), request, out);
        }
    }

    /// Tries the best recommendation that is left. Without one it tries its next wish, and
    /// without that, `refusal` is the result.
    fn reserve_next(&mut self, now: i64, refusal: Refusal, out: &mut Outbox) {
        let (Errand::Reserve(wish), Some(recommendation)) = (&self.errand, self.offers.pop())
        else {
            match self.wishes.pop().filter(|_| refusal.reason == Reason::Taken) {
                Some(wish) => self.seek(now, &wish, out),
                None => self.result = Some(Err(refusal.clone())),
            }
            self.refusal = Some(refusal);
            return;
        };
        let topic = C::RESERVE.of([&recommendation.station]);
        let request = Reserve { recommendation, battery: wish.battery };
        self.requests.send(now, topic, &request, &[C::RESERVATION_OUTCOME], out);
    }

    fn hear(&mut self, now: i64, reservation: Reservation, out: &mut Outbox) {
        let has_ended = reservation.state == StayState::Ended;
        let is_early = reservation.awaits_counter
            && !self.billed.get_or_insert(Last::at(now)).is_older(now, COUNTER_WAIT_MS);
        if !is_early && (!self.stays || has_ended) {
            self.result = Some(Ok(()));
        }
        if !is_early && (has_ended || self.reservation.as_ref() != Some(&reservation)) {
            out.events.push(Event::Told(Box::new(reservation.clone())));
        }
        self.reservation = Some(reservation);
    }

    fn is_own(&self, station: &Id, number: u64) -> bool {
        self.reservation.as_ref().is_some_and(|own| (&own.station, own.number) == (station, number))
    }

    fn decide(&self, station: &Id, got: &Envelope, out: &mut Outbox) {
        let Ok((id, change)) = got.request::<Change>() else { return };
        if self.is_own(station, change.reservation) {
            let is_in_time =
                change.departure.is_some() && change.departure <= self.leeway.latest_departure;
            let is_all = change.arrival.is_none() && change.need.is_none();
            let decision = if is_in_time && is_all { Decision::Accept } else { Decision::Reject };
            out.send(C::VEHICLE_DECIDES.of([station, &self.name]), id, &decision);
        }
    }

    fn handle_answer(&mut self, now: i64, channel: C, got: &Envelope, out: &mut Outbox) {
        self.excuse = None;
        if channel == C::RECOMMENDATIONS {
            let none = Reason::Taken.because("no station has a fitting plug free for that time");
            match got.answer::<Recommendations>() {
                Ok(answer) => self.offers = answer.recommendations.into_iter().rev().collect(),
                // A later wish may lie beyond the horizon, which is not why the first failed.
                Err(refusal) => {
                    return self.result = Some(Err(self.refusal.take().unwrap_or(refusal)));
                }
            }
            return self.reserve_next(now, none, out);
        }
        match got.answer() {
            Ok(reservation) => self.hear(now, reservation, out),
            Err(refusal) if channel == C::RESERVATION_OUTCOME => {
                self.reserve_next(now, refusal, out)
            }
            Err(refusal) => self.result = Some(Err(refusal)),
        }
    }
}

impl Role for Vehicle {
    fn party(&self) -> Party {
        Party::Vehicle(self.name.clone())
    }

    fn handle_connected(&mut self, now: i64, out: &mut Outbox) {
        if !std::mem::replace(&mut self.has_begun, true) {
            return self.begin(now, out);
        }
        self.requests.repeat_all(now, out);
        if !self.requests.awaits(C::STAY_OUTCOME) {
            self.act(now, Action::Show, out);
        }
    }

    fn handle_message(&mut self, now: i64, topic: &Topic, got: &Envelope, out: &mut Outbox) {
        match (topic.channel, topic.ids()) {
            _ if self.result.is_some() => {}
            (C::STATION_PROPOSES, [station, _]) => self.decide(station, got, out),
            (C::RESERVATION_UPDATE, _) => {
                let news = got.answer::<Reservation>().ok();
                if let Some(news) = news.filter(|news| self.is_own(&news.station, news.number)) {
                    self.hear(now, news, out);
                }
            }
            (channel, _) if self.requests.settle(channel, got) => {
                self.handle_answer(now, channel, got, out);
            }
            _ => {
                let refusal = got.answer::<serde::de::IgnoredAny>().err();
                self.excuse = refusal.filter(|refusal| refusal.reason == Reason::Unavailable);
            }
        }
    }

    fn handle_tick(&mut self, now: i64, out: &mut Outbox) {
        self.requests.repeat(now, out);
        let Some(own) = self.reservation.as_ref().filter(|_| self.result.is_none()) else { return };
        let action = match own.state {
            _ if own.departure.as_millisecond() + ASK_MS <= now => Action::Show,
            StayState::Ended => Action::Show,
            StayState::Reserved if own.arrival.as_millisecond() <= now => Action::PlugIn,
            _ => return,
        };
        if !self.requests.awaits(C::STAY_OUTCOME) && self.asked.take_turn(now, ASK_MS) {
            self.act(now, action, out);
        }
    }
}
