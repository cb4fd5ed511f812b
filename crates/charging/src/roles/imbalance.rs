//! The electricity imbalance agent: CP6, from what everybody expects.

use dezent_market::{NetPower, Rules};
use serde_json::{Value, json};

use super::outbox::merged;
use super::registry::Registry;
use super::requests::Requests;
use super::{Last, Outbox, REFRESH_MS, Role};
use crate::decimal::Decimal;
use crate::protocol::{Channel, DayRequest, Envelope, Id, Party, Provider, Refusal, Topic};
use crate::{Calendar, Forecaster, History, Imbalance, Invalid, Rhythm, SlotTariff, Slots};

/// Changes that come in a burst make one broadcast.
const GATHER_MS: i64 = 500;
/// A smaller change in every slot waits for the next refresh; so does one below a fiftieth.
const NOTABLE: NetPower = NetPower(100);

#[derive(Debug)]
pub struct ImbalanceAgent {
    calendar: Calendar,
    registry: Registry,
    /// The part of the group's forecast that no registered party explains.
    rest: Forecaster,
    requests: Requests,
    /// Of the group in which it has a seat.
    tariff: Option<SlotTariff>,
    told: Option<Imbalance>,
    broadcast: Last,
    compared: Last,
    has_news: bool,
}

impl ImbalanceAgent {
    pub fn new(calendar: Calendar, history: &History, seed: u64) -> Self {
        let mut rest = Forecaster::new(calendar.zone.clone(), Rhythm::Weekly);
        rest.recall(history);
        Self {
            registry: Registry::new(Provider::Imbalance, calendar.clone()),
            calendar,
            rest,
            requests: Requests::new(seed),
            tariff: None,
            told: None,
            broadcast: Last::default(),
            compared: Last::default(),
            has_news: false,
        }
    }

    pub fn history(&self) -> History {
        self.rest.history()
    }

    pub fn parties(&self) -> usize {
        self.registry.len()
    }

    /// The shortage in the present slot, as last broadcast.
    pub fn present(&self) -> Option<NetPower> {
        self.told.as_ref()?.net().next()
    }

    /// What the group expects to be short of in the coming seconds.
    pub fn handle_group_forecast(&mut self, now: i64, shortage: NetPower) {
        let declared = self.registry.totals(self.calendar.slots_from(now), 1, None);
        self.rest.observe(now, shortage - declared.net().sum());
        self.has_news = true;
    }

    /// The group's rules, each from its time on.
    pub fn handle_tariff(&mut self, now: i64, changes: &[(i64, Rules)]) {
        let slots = self.calendar.slots_from(now);
        let tariff = SlotTariff::from_changes(slots, self.calendar.horizon, changes);
        if tariff != self.tariff {
            (self.tariff, self.broadcast) = (tariff, Last::default());
        }
    }

    fn describe(&self, imbalance: &Imbalance) -> Value {
        let net: Vec<NetPower> = imbalance.net().collect();
        merged(json!({ "imbalance_kw": net.written(), "tariff": self.tariff }), imbalance)
    }

    fn totals(&self, now: i64, slots: Slots, count: usize, asker: Option<&Id>) -> Imbalance {
        let mut totals = self.registry.totals(slots, count, asker);
        let Some(rest) = self.rest.forecast(now, slots, count) else { return totals };
        let size = |powers: &[NetPower]| powers.iter().map(|it| it.0.abs() as f64).sum::<f64>();
        let declared = size(&totals.supply) + size(&totals.demand) + size(&totals.charging);
        let trusted = declared * totals.confidence + size(&rest.powers) * rest.confidence;
        let all = (declared + size(&rest.powers)).max(1.0);
        totals.confidence = (trusted / all * 1e3).round() / 1e3;
        for (index, power) in rest.powers.into_iter().enumerate() {
            totals.demand[index] += power.max(NetPower(0));
            totals.supply[index] -= power.min(NetPower(0));
        }
        totals
    }

    fn ahead(&self, now: i64, asker: Option<&Id>) -> Imbalance {
        let (calendar, count) = (&self.calendar, self.calendar.horizon);
        let past = self.totals(now, calendar.slots_from(calendar.behind(now).start), count, None);
        let (recent_peak, recent_charging_peak) = past.unmanaged_peaks(&[]);
        let ahead = self.totals(now, calendar.slots_from(now), count, asker);
        Imbalance { recent_peak, recent_charging_peak, ..ahead }
    }

    fn answer(&self, now: i64, asker: &Id, got: &Envelope) -> Result<Value, Refusal> {
        let imbalance = match got.request::<DayRequest>()?.1.day_index {
            None => self.ahead(now, Some(asker)),
            Some(day) => {
                let (slots, count) = self.calendar.day(now, day).ok_or_else(beyond_horizon)?;
                self.totals(now, slots, count, None)
            }
        };
        Ok(self.describe(&imbalance))
    }
}

pub(super) fn beyond_horizon() -> Invalid {
    Invalid("nothing is known of that day; day_index reaches only as far as the horizon".into())
}

fn differs(old: &Imbalance, new: &Imbalance) -> bool {
    let lists = |it: &Imbalance| [&it.supply[..], &it.demand, &it.charging, &it.unmanaged].concat();
    let is_notable =
        |(old, new): (NetPower, NetPower)| (old - new).0.abs() >= NOTABLE.0.max(old.0.abs() / 50);
    old.slots != new.slots || lists(old).into_iter().zip(lists(new)).any(is_notable)
}

impl Role for ImbalanceAgent {
    fn party(&self) -> Party {
        Party::Provider(Provider::Imbalance)
    }

    fn handle_connected(&mut self, _: i64, out: &mut Outbox) {
        out.send(Channel::EI_STARTED.of([]), &self.requests.new_id(), &());
    }

    fn handle_message(&mut self, now: i64, topic: &Topic, got: &Envelope, out: &mut Outbox) {
        if let (Channel::IMBALANCE_REQUEST, [asker]) = (topic.channel, topic.ids()) {
            out.answer(Channel::IMBALANCE.of([asker]), got.id(), self.answer(now, asker, got));
        }
        if let Some((answer, outcome)) = self.registry.handle(now, topic, got) {
            out.answer(answer, got.id(), outcome);
            self.has_news = true;
        }
    }

    fn handle_tick(&mut self, now: i64, out: &mut Outbox) {
        let is_due = self.broadcast.is_older(now, REFRESH_MS);
        let is_new_slot = self.told.as_ref().is_none_or(|it| !it.slots.window(0).contains(now));
        if !(is_due || is_new_slot || self.has_news) || !self.compared.take_turn(now, GATHER_MS) {
            return;
        }
        self.has_news = false;
        if is_new_slot {
            self.registry.forget_the_old(now);
        }
        let imbalance = self.ahead(now, None);
        if is_due || self.told.as_ref().is_none_or(|told| differs(told, &imbalance)) {
            let id = self.requests.new_id();
            out.send(Channel::IMBALANCE_BROADCAST.of([]), &id, &self.describe(&imbalance));
            (self.told, self.broadcast) = (Some(imbalance), Last::at(now));
        }
    }
}
