//! The electricity producer and consumer agents: CP9 to CP11.

use dezent_market::NetPower;

use super::requests::Requests;
use super::{Last, Outbox, REFRESH_MS, Role};
use crate::protocol::{Channel as C, Confidence, Envelope, Id, Party, Profile, Prosumer, Topic};
use crate::{Calendar, Forecaster, Rhythm};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Production,
    Consumption,
}

#[derive(Debug)]
pub struct ProsumerAgent {
    name: Id,
    flow: Flow,
    info: Prosumer,
    calendar: Calendar,
    forecaster: Forecaster,
    requests: Requests,
    told: Last,
}

impl ProsumerAgent {
    pub fn new(name: Id, flow: Flow, info: Prosumer, calendar: Calendar, seed: u64) -> Self {
        let rhythm = if flow == Flow::Production { Rhythm::Daily } else { Rhythm::Weekly };
        let forecaster = Forecaster::new(calendar.zone.clone(), rhythm);
        let (requests, told) = (Requests::new(seed), Last::default());
        Self { name, flow, info, calendar, forecaster, requests, told }
    }

    /// Its history is of the power in the agent's own direction.
    pub fn forecaster(&mut self) -> &mut Forecaster {
        &mut self.forecaster
    }

    /// A meter's reading, which is positive if it draws from the grid.
    pub fn handle_reading(&mut self, now: i64, NetPower(watts): NetPower) {
        let own = if self.flow == Flow::Production { -watts } else { watts };
        self.forecaster.observe(now, NetPower(own.max(0)));
    }

    /// To register, for the profile and for the confidence.
    fn channels(&self) -> [C; 3] {
        match self.flow {
            Flow::Production => [C::REGISTER_PRODUCER, C::PRODUCTION, C::PRODUCER_CONFIDENCE],
            Flow::Consumption => [C::REGISTER_CONSUMER, C::CONSUMPTION, C::CONSUMER_CONFIDENCE],
        }
    }

    fn introduce(&mut self, now: i64, out: &mut Outbox) {
        let topic = self.channels()[0].of([&self.name]);
        let awaited = [C::EI_REGISTRATION_OUTCOME, C::MD_REGISTRATION_OUTCOME];
        self.requests.send(now, topic, &self.info, &awaited, out);
        self.tell(now, out);
    }

    fn tell(&mut self, now: i64, out: &mut Outbox) {
        let slots = self.calendar.slots_from(now);
        let Some(forecast) = self.forecaster.forecast(now, slots, self.calendar.horizon) else {
            return;
        };
        self.told = Last::at(now);
        let most = self.info.rated.unwrap_or(NetPower(i64::MAX));
        let powers = forecast.powers.iter().map(|&it| it.clamp(NetPower(0), most)).collect();
        let [_, profile, confidence] = self.channels();
        let awaited = [C::EI_PROFILE_OUTCOME, C::MD_PROFILE_OUTCOME];
        self.requests.send(
            now,
            profile.of([&self.name]),
            &Profile { slots, powers },
            &awaited,
            out,
        );
        let body = Confidence { confidence: forecast.confidence };
        let awaited = [C::EI_CONFIDENCE_OUTCOME, C::MD_CONFIDENCE_OUTCOME];
        self.requests.send(now, confidence.of([&self.name]), &body, &awaited, out);
    }
}

impl Role for ProsumerAgent {
    fn party(&self) -> Party {
        match self.flow {
            Flow::Production => Party::Producer(self.name.clone()),
            Flow::Consumption => Party::Consumer(self.name.clone()),
        }
    }

    fn handle_connected(&mut self, now: i64, out: &mut Outbox) {
        self.introduce(now, out);
    }

    fn handle_message(&mut self, now: i64, topic: &Topic, got: &Envelope, out: &mut Outbox) {
        if self.requests.needs_all(now, topic, got, out) {
            self.introduce(now, out);
        }
    }

    fn handle_tick(&mut self, now: i64, out: &mut Outbox) {
        self.requests.repeat(now, out);
        let is_new_slot = self.told.0.is_none_or(|told| told < self.calendar.ahead(now).start);
        if is_new_slot || self.told.is_older(now, REFRESH_MS) {
            self.tell(now, out);
        }
    }
}
