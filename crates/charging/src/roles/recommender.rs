//! The station recommender: CP1, and the providers' side of CP4, CP5 and CP12.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use ring::hmac;

use super::known_station::{Known, merit};
use super::requests::{Requests, Seen};
use super::{Last, Outbox, REFRESH_MS, Role, read_imbalance};
use crate::protocol::{
    Authenticate, Availability, Channel, DayRequest, Envelope, Id, Party, Provider, Reason,
    Recommendation, Recommendations, Refusal, StationInfo, Topic, Wish,
};
use crate::{Calendar, Imbalance, Invalid, TimeSpan, instant, require};

pub(super) const RECOMMENDATION_LIFETIME_MS: i64 = 15 * 60_000;
const MAX_RECOMMENDATIONS: usize = 5;
const MAX_STATIONS: usize = 10_000;
/// A station that has missed this many refreshes is taken for switched off.
const SILENCE_MS: i64 = 3 * REFRESH_MS;

#[derive(Debug)]
pub struct Recommender {
    calendar: Calendar,
    /// A signature takes the place of the paper's history, so nothing grows or is lost.
    key: hmac::Key,
    stations: BTreeMap<Id, Known>,
    imbalance: Option<Imbalance>,
    requests: Requests,
}

impl Recommender {
    pub fn new(calendar: Calendar, secret: &[u8], seed: u64) -> Self {
        let (key, requests) = (hmac::Key::new(hmac::HMAC_SHA256, secret), Requests::new(seed));
        Self { calendar, key, stations: BTreeMap::new(), imbalance: None, requests }
    }

    pub fn stations(&self) -> usize {
        self.stations.len()
    }

    fn register(&mut self, now: i64, station: &Id, got: &Envelope) -> Result<(), Refusal> {
        let (id, info) = got.request::<StationInfo>()?;
        info.check()?;
        if self.stations.len() >= MAX_STATIONS && !self.stations.contains_key(station) {
            return Err(Reason::TooMany.because(format!("{MAX_STATIONS} stations are registered")));
        }
        let known = self.stations.entry(station.clone()).or_insert_with(|| Known {
            info: info.clone(),
            availability: Availability::default(),
            heard: Last::default(),
            seen: Seen::default(),
        });
        known.heard = Last::at(now);
        if known.seen.is_new(Channel::REGISTER_STATION, id) {
            known.info = info;
        }
        Ok(())
    }

    fn update(&mut self, now: i64, station: &Id, got: &Envelope) -> Result<(), Refusal> {
        let unknown =
            || Reason::Unregistered.because(format!("\"{station}\" has to register first"));
        let known = self.stations.get_mut(station).ok_or_else(unknown)?;
        let (id, availability) = got.request()?;
        known.heard = Last::at(now);
        if known.seen.is_new(Channel::AVAILABILITY, id) {
            known.availability = availability;
        }
        Ok(())
    }

    fn recommend(
        &self,
        now: i64,
        vehicle: &Id,
        got: &Envelope,
    ) -> Result<Recommendations, Refusal> {
        let (_, wish) = got.request::<Wish>()?;
        wish.battery.check()?;
        wish.location.map_or(Ok(()), |location| location.check())?;
        require!(
            wish.max_distance_m.is_none() || wish.location.is_some(),
            "max_distance_m needs a location"
        );
        let this_second = instant(now - now % 1_000);
        let stay =
            TimeSpan::between(wish.arrival.unwrap_or(this_second).max(this_second), wish.departure);
        check_stay(&self.calendar, now, stay)?;
        if self.stations.is_empty() {
            return Err(Reason::Unavailable.because("no station has registered"));
        }

        let offers = self.stations.iter().filter_map(|(station, known)| {
            let places = wish.location.zip(known.info.location);
            let distance_m = places.map(|(here, there)| here.metres_to(there));
            if wish.max_distance_m.is_some_and(|most| distance_m.is_none_or(|it| it > most)) {
                return None;
            }
            let (plug, charge, discharge) = known.best_plug(&wish, stay)?;
            let offer = Recommendation {
                vehicle: vehicle.clone(),
                station: station.clone(),
                plug,
                arrival: instant(stay.start),
                departure: instant(stay.end),
                charge,
                discharge,
                distance_m,
                surplus_percent: self.surplus_percent(stay),
                expires: instant(this_second.as_millisecond() + RECOMMENDATION_LIFETIME_MS),
                signature: String::new(),
            };
            let rank =
                (Reverse(merit(&wish, stay, charge, discharge)), distance_m.unwrap_or(u32::MAX));
            Some(((rank, Reverse(known.share(stay))), offer))
        });
        let mut offers: Vec<_> = offers.collect();
        offers.sort_by_key(|(rank, _)| *rank);
        let best = offers.into_iter().take(MAX_RECOMMENDATIONS).map(|(_, offer)| Recommendation {
            signature: BASE64.encode(hmac::sign(&self.key, &signed_part(&offer))),
            ..offer
        });
        Ok(Recommendations { recommendations: best.collect() })
    }

    fn surplus_percent(&self, stay: TimeSpan) -> Option<u8> {
        let imbalance = self.imbalance.as_ref()?;
        let sunny = imbalance.windows().zip(imbalance.net()).filter(|(_, net)| net.0 < 0);
        let millis: i64 = sunny.map(|(window, _)| window.within(stay).millis()).sum();
        u8::try_from(100 * millis / stay.millis()).ok()
    }

    fn authenticate(&self, now: i64, station: &Id, got: &Envelope) -> Result<(), Refusal> {
        let (_, Authenticate { recommendation: offer }) = got.request()?;
        let signature = BASE64.decode(&offer.signature).unwrap_or_default();
        if offer.station != *station
            || hmac::verify(&self.key, &signed_part(&offer), &signature).is_err()
        {
            return Err(Reason::Forged.because("the recommender did not make this recommendation"));
        }
        if offer.expires.as_millisecond() <= now {
            return Err(
                Reason::Expired.because("the recommendation has expired; ask for a new one")
            );
        }
        Ok(())
    }

    fn ask_for_imbalance(&mut self, now: i64, out: &mut Outbox) {
        let topic = Channel::IMBALANCE_REQUEST.of([&Provider::Recommender.id()]);
        self.requests.send(now, topic, &DayRequest::default(), &[Channel::IMBALANCE], out);
    }
}

pub(super) fn check_stay(calendar: &Calendar, now: i64, stay: TimeSpan) -> Result<(), Invalid> {
    require!(!stay.from(now).is_empty(), "the departure must lie after the arrival, and after now");
    let last = calendar.ahead(now).end;
    require!(stay.end <= last, "prices reach only until {}; depart by then", instant(last));
    Ok(())
}

fn signed_part(offer: &Recommendation) -> Vec<u8> {
    let unsigned = Recommendation { signature: String::new(), ..offer.clone() };
    serde_json::json!(unsigned).to_string().into_bytes()
}

impl Role for Recommender {
    fn party(&self) -> Party {
        Party::Provider(Provider::Recommender)
    }

    fn handle_connected(&mut self, now: i64, out: &mut Outbox) {
        out.send(Channel::SR_STARTED.of([]), &self.requests.new_id(), &());
        self.ask_for_imbalance(now, out);
    }

    fn handle_message(&mut self, now: i64, topic: &Topic, got: &Envelope, out: &mut Outbox) {
        use Channel as C;
        match (topic.channel, topic.ids()) {
            (C::RECOMMEND, [it]) => {
                out.answer(C::RECOMMENDATIONS.of([it]), got.id(), self.recommend(now, it, got));
            }
            (C::REGISTER_STATION, [it]) => {
                out.answer(
                    C::SR_REGISTRATION_OUTCOME.of([it]),
                    got.id(),
                    self.register(now, it, got),
                );
            }
            (C::AVAILABILITY, [it]) => {
                out.answer(C::AVAILABILITY_OUTCOME.of([it]), got.id(), self.update(now, it, got));
            }
            (C::AUTHENTICATE, [it]) => {
                let outcome = self.authenticate(now, it, got);
                out.answer(C::AUTHENTICATION_OUTCOME.of([it]), got.id(), outcome);
            }
            (C::IMBALANCE, _) if !self.requests.settle(topic.channel, got) => {}
            (C::IMBALANCE | C::IMBALANCE_BROADCAST, _) => self.imbalance = read_imbalance(got),
            (C::EI_STARTED, _) => self.ask_for_imbalance(now, out),
            _ => {}
        }
    }

    fn handle_tick(&mut self, now: i64, out: &mut Outbox) {
        self.requests.repeat(now, out);
        self.stations.retain(|_, known| !known.heard.is_older(now, SILENCE_MS));
    }
}
