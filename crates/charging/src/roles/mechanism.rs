//! The mechanism design agent: CP7, from the imbalance and the stations' schedules.

use std::collections::BTreeMap;

use dezent_market::Price;
use serde_json::{Value, json};

use super::imbalance::beyond_horizon;
use super::outbox::merged;
use super::registry::Registry;
use super::requests::Requests;
use super::{Last, Outbox, REFRESH_MS, Role};
use crate::protocol::{Channel, DayRequest, Envelope, Id, Party, Provider, Reason, Refusal, Topic};
use crate::{Calendar, Imbalance, Prices, Pricing};

const GATHER_MS: i64 = 500;
/// A smaller change in every slot waits for the next refresh.
const NOTABLE: Price = Price(100);
/// After this long without the imbalance agent, the registered parties' own word counts.
const TRUSTED_MS: i64 = 5 * REFRESH_MS;
/// Just after a start, that word is still missing, and prices made from it would be reserved.
const SETTLE_MS: i64 = 2_000;

#[derive(Debug)]
pub struct Mechanism {
    calendar: Calendar,
    pricing: Pricing,
    registry: Registry,
    requests: Requests,
    imbalance: Option<(Last, Imbalance)>,
    /// The prices that were last broadcast for each slot, by its start.
    told: BTreeMap<i64, (Price, Price)>,
    /// None until the first link to the broker.
    started: Option<Last>,
    broadcast: Last,
    compared: Last,
    learnt: Last,
}

impl Mechanism {
    pub fn new(calendar: Calendar, pricing: Pricing, seed: u64) -> Self {
        Self {
            registry: Registry::new(Provider::Mechanism, calendar.clone()),
            calendar,
            pricing,
            requests: Requests::new(seed),
            imbalance: None,
            told: BTreeMap::new(),
            started: None,
            broadcast: Last::default(),
            compared: Last::default(),
            learnt: Last::default(),
        }
    }

    pub fn parties(&self) -> usize {
        self.registry.len()
    }

    /// To buy and to sell in the present slot.
    pub fn present(&self, now: i64) -> Option<(Price, Price)> {
        self.told.get(&self.calendar.ahead(now).start).copied()
    }

    fn is_settled(&self, now: i64) -> bool {
        self.started.is_some_and(|started| started.is_older(now, SETTLE_MS))
    }

    /// A station's own schedule is left out, or it would flee from the price that it has raised.
    fn outlook(&self, now: i64, asker: Option<&Id>) -> Imbalance {
        let slots = self.calendar.slots_from(now);
        let mut outlook = self.registry.totals(slots, self.calendar.horizon, asker);
        if let Some((_, heard)) =
            self.imbalance.as_ref().filter(|it| !it.0.is_older(now, TRUSTED_MS))
        {
            for (index, window) in outlook.windows().enumerate() {
                let theirs = heard.slots.index(window.start).min(heard.supply.len() - 1);
                outlook.supply[index] = heard.supply[theirs];
                outlook.demand[index] = heard.demand[theirs];
            }
            outlook.confidence = heard.confidence;
        }
        outlook
    }

    fn describe(&self, prices: &Prices, outlook: &Imbalance) -> Value {
        merged(json!({ "pricing": self.pricing.name(), "confidence": outlook.confidence }), prices)
    }

    fn answer(&self, now: i64, asker: &Id, got: &Envelope) -> Result<Value, Refusal> {
        let day = got.request::<DayRequest>()?.1.day_index;
        if self.told.is_empty() {
            return Err(Reason::Unavailable.because("the mechanism has only just started"));
        }
        let outlook = self.outlook(now, Some(asker));
        let prices = match day {
            None => self.pricing.prices(&outlook),
            Some(day) => self.of_day(now, day).ok_or_else(beyond_horizon)?,
        };
        Ok(self.describe(&prices, &outlook))
    }

    fn of_day(&self, now: i64, day: i16) -> Option<Prices> {
        let (slots, count) = self.calendar.day(now, day)?;
        let span = slots.span(count);
        let slots = self.calendar.slots_from(*self.told.range(span.start..span.end).next()?.0);
        let windows = slots.windows(slots.count_until(span.end));
        let (buy, sell) = windows.map_while(|it| self.told.get(&it.start).copied()).unzip();
        Some(Prices { slots, buy, sell })
    }

    fn ask_for_imbalance(&mut self, now: i64, out: &mut Outbox) {
        let topic = Channel::IMBALANCE_REQUEST.of([&Provider::Mechanism.id()]);
        self.requests.send(now, topic, &DayRequest::default(), &[Channel::IMBALANCE], out);
    }
}

/// The imbalance in a message, if it is a sound one.
pub(super) fn read_imbalance(got: &Envelope) -> Option<Imbalance> {
    got.answer::<Imbalance>().ok().filter(|imbalance| imbalance.check().is_ok())
}

impl Role for Mechanism {
    fn party(&self) -> Party {
        Party::Provider(Provider::Mechanism)
    }

    fn handle_connected(&mut self, now: i64, out: &mut Outbox) {
        self.started.get_or_insert(Last::at(now));
        out.send(Channel::MD_STARTED.of([]), &self.requests.new_id(), &());
        self.ask_for_imbalance(now, out);
    }

    fn handle_message(&mut self, now: i64, topic: &Topic, got: &Envelope, out: &mut Outbox) {
        match (topic.channel, topic.ids()) {
            (Channel::PRICES_REQUEST, [asker]) => {
                out.answer(Channel::PRICES.of([asker]), got.id(), self.answer(now, asker, got));
            }
            (Channel::IMBALANCE, _) if !self.requests.settle(topic.channel, got) => {}
            (Channel::IMBALANCE | Channel::IMBALANCE_BROADCAST, _) => {
                self.imbalance =
                    read_imbalance(got).map(|it| (Last::at(now), it)).or(self.imbalance.take());
            }
            (Channel::EI_STARTED, _) => self.ask_for_imbalance(now, out),
            _ => drop(self.registry.handle(now, topic, got, out)),
        }
    }

    fn handle_tick(&mut self, now: i64, out: &mut Outbox) {
        self.requests.repeat(now, out);
        if !self.is_settled(now) || !self.compared.take_turn(now, GATHER_MS) {
            return;
        }
        let outlook = self.outlook(now, None);
        if self.learnt.take_turn(now, outlook.slots.millis()) {
            self.pricing.learn(&outlook);
            self.registry.forget_the_old(now);
            self.told = self.told.split_off(&self.calendar.behind(now).start);
        }
        let prices = self.pricing.prices(&outlook);
        let slots = || outlook.windows().map(|window| (window.start, prices.at(window.start)));
        let is_apart = |old: Price, new: Price| (old - new).0.abs() >= NOTABLE.0;
        let has_moved = slots().any(|(start, (buy, sell))| {
            self.told.get(&start).is_none_or(|old| is_apart(old.0, buy) || is_apart(old.1, sell))
        });
        if has_moved || self.broadcast.is_older(now, REFRESH_MS) {
            self.told.extend(slots());
            self.broadcast = Last::at(now);
            let id = self.requests.new_id();
            out.send(Channel::PRICES_BROADCAST.of([]), &id, &self.describe(&prices, &outlook));
        }
    }
}
