//! The mechanism design agent: prices (CP7), and the payments that follow from them (CP8, CP10).

use std::collections::BTreeMap;

use dezent_market::{Money, Price, Rules};
use serde_json::{Value, json};

use super::imbalance::beyond_horizon;
use super::outbox::merged;
use super::registry::Registry;
use super::requests::Requests;
use super::{Last, Outbox, Payments, REFRESH_MS, Role, read_imbalance, read_tariff};
use crate::decimal::Decimal;
use crate::protocol::{Channel, DayRequest, Envelope, Id, Party, Provider, Reason, Refusal, Topic};
use crate::{Calendar, Imbalance, NetEnergy, Prices, Pricing, SlotTariff, TimeSpan, instant};

const GATHER_MS: i64 = 500;
/// A smaller change in every slot waits for the next refresh.
const NOTABLE: Price = Price(100);
/// After this long without the imbalance agent, the registered parties' own word counts.
const TRUSTED_MS: i64 = 5 * REFRESH_MS;
/// Just after a start, that word is still missing, and prices made from it would be reserved.
const SETTLE_MS: i64 = 2_000;
/// A longer pause is an outage or a jump of the clock, for which nobody pays.
const LONGEST_PAUSE_MS: i64 = 15_000;

#[derive(Debug)]
pub struct Mechanism {
    calendar: Calendar,
    pricing: Pricing,
    registry: Registry,
    requests: Requests,
    imbalance: Option<(Last, Imbalance)>,
    /// As the imbalance agent has told it.
    tariff: Option<SlotTariff>,
    /// Under the default rules, for a system without any seat.
    usual_tariff: SlotTariff,
    /// The parties that no group bills, so that their payments are due.
    settles: Vec<Id>,
    payments: Payments,
    /// Payments are counted up to here.
    counted: i64,
    saved: Last,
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
            usual_tariff: SlotTariff::constant(calendar.slots_from(0), &Rules::default()),
            calendar,
            pricing,
            requests: Requests::new(seed),
            imbalance: None,
            tariff: None,
            settles: Vec::new(),
            payments: Payments::default(),
            counted: 0,
            saved: Last::default(),
            told: BTreeMap::new(),
            started: None,
            broadcast: Last::default(),
            compared: Last::default(),
            learnt: Last::default(),
        }
    }

    /// Carries on from `payments`, and makes those of these parties due.
    #[must_use]
    pub fn settling(self, settles: Vec<Id>, payments: Payments) -> Self {
        Self { settles, payments, ..self }
    }

    pub fn payments(&self) -> &Payments {
        &self.payments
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

    fn tariff(&self, asker: Option<&Id>) -> &SlotTariff {
        self.registry.tariff(asker).or(self.tariff.as_ref()).unwrap_or(&self.usual_tariff)
    }

    fn describe(&self, prices: &Prices, outlook: &Imbalance, asker: Option<&Id>) -> Value {
        let (pricing, confidence) = (self.pricing.name(), outlook.confidence);
        let tariff = self.pricing.follows_tariff().then(|| self.tariff(asker));
        merged(json!({ "pricing": pricing, "confidence": confidence, "tariff": tariff }), prices)
    }

    /// A station with a seat has its group's bill, whatever the config says.
    fn is_due(&self, party: &Id) -> bool {
        self.settles.contains(party) && !self.registry.has_seat(party)
    }

    /// Each party's declared energy `within`, and its value at the prices last broadcast.
    fn values(
        &self,
        within: TimeSpan,
        one: Option<&Id>,
    ) -> impl Iterator<Item = (&Id, NetEnergy, Money)> {
        let starts = TimeSpan { start: self.calendar.ahead(within.start).start, ..within };
        self.registry.draws(starts, one).filter_map(move |(party, start, power)| {
            let (buy, sell) = *self.told.get(&start)?;
            let millis = self.calendar.slots_from(start).window(0).within(within).millis();
            let energy = NetEnergy::of(power, millis);
            Some((party, energy, energy.worth(if power.0 > 0 { buy } else { sell })))
        })
    }

    /// What the party pays from now to the horizon, if it does as it has declared.
    fn payment_ahead(&self, now: i64, party: &Id) -> Value {
        let ahead = self.calendar.ahead(now).from(now);
        let payment: Money = self.values(ahead, Some(party)).map(|it| it.2).sum();
        json!({ "payment_ct": payment.written(), "is_due": self.is_due(party) })
    }

    fn count_payments(&mut self, now: i64, out: &mut Outbox) {
        let passed = TimeSpan { start: std::mem::replace(&mut self.counted, now), end: now };
        if passed.is_empty() || passed.millis() > LONGEST_PAUSE_MS {
            return;
        }
        let month = self.calendar.zone.to_datetime(instant(passed.start)).strftime("%Y-%m");
        let mut payments = std::mem::take(&mut self.payments);
        let parties = payments.of_month(month.to_string());
        for (party, energy, value) in self.values(passed, None) {
            parties.entry(party.clone()).or_default().add(energy, value, self.is_due(party));
        }
        self.payments = payments;
        out.must_save |=
            self.saved.take_turn(now, REFRESH_MS.min(self.calendar.slot.millis().into()));
    }

    fn answer(&self, now: i64, asker: &Id, got: &Envelope) -> Result<Value, Refusal> {
        let day = got.request::<DayRequest>()?.1.day_index;
        if self.told.is_empty() {
            return Err(Reason::Unavailable.because("the mechanism has only just started"));
        }
        let outlook = self.outlook(now, Some(asker));
        let prices = match day {
            None => self.pricing.prices(&outlook, self.tariff(Some(asker))),
            Some(day) => self.of_day(now, day).ok_or_else(beyond_horizon)?,
        };
        Ok(self.describe(&prices, &outlook, Some(asker)))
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
                self.tariff = read_tariff(got).or(self.tariff.take());
            }
            (Channel::EI_STARTED, _) => self.ask_for_imbalance(now, out),
            (channel, [party]) => {
                use Channel as C;
                let Some((answer, outcome)) = self.registry.handle(now, topic, got) else { return };
                let is_power = matches!(channel, C::SCHEDULE | C::PRODUCTION | C::CONSUMPTION);
                let payment = is_power.then(|| self.payment_ahead(now, party));
                out.answer(answer, got.id(), outcome.map(|()| payment));
            }
            _ => {}
        }
    }

    fn handle_tick(&mut self, now: i64, out: &mut Outbox) {
        self.requests.repeat(now, out);
        if !self.is_settled(now) || !self.compared.take_turn(now, GATHER_MS) {
            return;
        }
        self.count_payments(now, out);
        let outlook = self.outlook(now, None);
        if self.learnt.take_turn(now, outlook.slots.millis()) {
            self.pricing.learn(&outlook);
            self.registry.forget_the_old(now);
            self.told = self.told.split_off(&self.calendar.behind(now).start);
        }
        let prices = self.pricing.prices(&outlook, self.tariff(None));
        let slots = || outlook.windows().map(|window| (window.start, prices.at(window.start)));
        let is_apart = |old: Price, new: Price| (old - new).0.abs() >= NOTABLE.0;
        let has_moved = slots().any(|(start, (buy, sell))| {
            self.told.get(&start).is_none_or(|old| is_apart(old.0, buy) || is_apart(old.1, sell))
        });
        if has_moved || self.broadcast.is_older(now, REFRESH_MS) {
            self.told.extend(slots());
            self.broadcast = Last::at(now);
            let id = self.requests.new_id();
            out.send(
                Channel::PRICES_BROADCAST.of([]),
                &id,
                &self.describe(&prices, &outlook, None),
            );
        }
    }
}
