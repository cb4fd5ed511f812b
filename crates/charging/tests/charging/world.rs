//! The agents on a pretend broker that keeps the access list, and a station in a real market.

use std::collections::VecDeque;

use dezent_charging::plan::Scheduler;
use dezent_charging::protocol::{Envelope, Party, Prefix, Topic, access_list};
use dezent_charging::roles::{
    Event, ImbalanceAgent, Mechanism, Outbox, Receipt, Recommender, Role, Station, StationSettings,
    Traded,
};
use dezent_charging::{Adaptive, Calendar, History, Pricing, instant};
use dezent_market::{
    Account, Book, Concession, Entry, Inputs, Level, NetPower, Order, Outcome, Period, Price,
    Rules, run_period,
};
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::{MINUTE, START};

const STEP: i64 = 500;

/// Slots last a minute, and the horizon half an hour.
pub struct World {
    pub now: i64,
    pub station: Station,
    pub settings: StationSettings,
    pub imbalance: ImbalanceAgent,
    /// The recommender, the mechanism, and whoever a test adds.
    pub others: Vec<Box<dyn Role>>,
    /// Whether every message arrives twice.
    pub echoes: bool,
    /// The rest of the group. With none, the market is out of reach.
    pub neighbours: Option<NetPower>,
    /// The group's rules, each from its time on.
    tariff: Vec<(i64, Rules)>,
    pub outcomes: Vec<Outcome>,
    pub receipts: Vec<Receipt>,
    log: Vec<(String, Value)>,
    pub saved: String,
    orders: Vec<Order>,
    queue: VecDeque<(Topic, String)>,
    count: u64,
}

impl std::fmt::Debug for World {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.station.fmt(f)
    }
}

pub fn calendar() -> Calendar {
    let horizon = std::time::Duration::from_secs(30 * 60);
    Calendar::new("1m".parse().unwrap(), Some(horizon), TimeZone::UTC).unwrap()
}

/// Prices that the operator has set, from 5 to 20 ct.
pub fn own_prices() -> Pricing {
    let table = json!({ "floor_ct": 5, "ceiling_ct": 20 });
    Pricing::Adaptive(serde_json::from_value(table).unwrap())
}

fn fits(filter: &str, topic: &str) -> bool {
    let mut levels = topic.split('/');
    filter.split('/').all(|own| levels.next().is_some_and(|level| own == "+" || own == level))
        && levels.next().is_none()
}

fn may_write(party: Party, topic: &str) -> bool {
    let (prefix, name) = (Prefix::default(), party.name().to_owned());
    let list = access_list(&prefix, &[party]).replace("%u", &name);
    let mut filters = list.lines().filter_map(|line| line.split_once(" write "));
    filters.any(|(_, filter)| fits(filter, &format!("{prefix}/{topic}")))
}

pub fn minute(minute: i64) -> String {
    instant(START + minute * MINUTE).to_string()
}

impl World {
    /// The station `depot` has `plugs` of 12 kW each way, which is 0.2 kWh a slot. Prices
    /// are [`own_prices`].
    pub fn new(scheduler: Scheduler, plugs: usize, connection_kw: u64) -> Self {
        let plugs =
            vec![json!({ "charge_kw": 12, "discharge_kw": 12, "connector": "type2" }); plugs];
        let location = json!({ "latitude": 51.0, "longitude": 7.0 });
        let info = json!({ "connection_kw": connection_kw, "plugs": plugs, "location": location });
        let (name, info) = ("depot".parse().unwrap(), serde_json::from_value(info).unwrap());
        let grace = std::time::Duration::from_secs(300);
        let settings =
            StationSettings { name, info, scheduler, buy_below: None, has_market: true, grace };
        let now = START - MINUTE / 2;
        let station = Station::new(now, settings.clone(), calendar(), Default::default(), 1);
        let mechanism = Mechanism::new(calendar(), own_prices(), 2);
        let mut world = Self {
            now,
            saved: json!(station.memory()).to_string(),
            station,
            settings,
            imbalance: ImbalanceAgent::new(calendar(), &History::default(), 3),
            others: vec![Box::new(Recommender::new(calendar(), b"key", 4)), Box::new(mechanism)],
            echoes: false,
            neighbours: None,
            tariff: vec![(now, Rules::default())],
            outcomes: Vec::new(),
            receipts: Vec::new(),
            log: Vec::new(),
            orders: Vec::new(),
            queue: VecDeque::new(),
            count: 10,
        };
        world.each(|role, now, out| role.handle_connected(now, out));
        world.run_until(0);
        world
    }

    /// With the default pricing, under the reserve's prices in ct from each minute on.
    pub fn under_tariff(scheduler: Scheduler, plugs: usize, reserve_ct: &[i32]) -> Self {
        let mut world = Self::new(scheduler, plugs, 12 * plugs as u64);
        world.start(Mechanism::new(calendar(), Pricing::Adaptive(Adaptive::default()), 5));
        world.neighbours = Some(NetPower(0));
        world.set_tariff(reserve_ct);
        world.run_for(3_000);
        world
    }

    pub fn set_tariff(&mut self, reserve_ct: &[i32]) {
        let changes = (0..).zip(reserve_ct).map(|(minute, ct)| {
            let (reserve_price, ceiling) = (Price(ct * 1_000), Price((ct - 1) * 1_000));
            (START + minute * MINUTE, Rules { reserve_price, ceiling, ..Rules::default() })
        });
        self.tariff = changes.collect();
        let mut out = Outbox::default();
        self.station.handle_tariff(self.now, &self.tariff, &mut out);
        self.saved = json!(self.station.memory()).to_string();
        self.queue.extend(out.messages.into_iter().map(|it| (it.topic, it.payload)));
        self.each(|_, _, _| {});
    }

    fn rules_of(&self, period: Period) -> Rules {
        let start = period.start(Rules::default().period).as_millisecond();
        self.tariff.iter().rfind(|it| it.0 <= start).unwrap_or(&self.tariff[0]).1
    }

    /// Lets every agent do something, and delivers all that follows.
    pub fn each(&mut self, act: impl Fn(&mut dyn Role, i64, &mut Outbox)) {
        self.each_once(&act);
        while let Some((topic, payload)) = self.queue.pop_front() {
            let (text, envelope) = (topic.to_string(), Envelope::open(payload.as_bytes()));
            for _ in 0..=u8::from(self.echoes) {
                self.each_once(&|role, now, out| {
                    if role.party().reads().iter().any(|filter| fits(filter, &text)) {
                        role.handle_message(now, &topic, &envelope, out);
                    }
                });
            }
            self.log.push((text, serde_json::from_str(&payload).unwrap_or_default()));
        }
    }

    fn each_once(&mut self, act: &dyn Fn(&mut dyn Role, i64, &mut Outbox)) {
        let own: [&mut dyn Role; 2] = [&mut self.station, &mut self.imbalance];
        let mut must_save = false;
        for role in own.into_iter().chain(self.others.iter_mut().map(|it| it.as_mut() as _)) {
            let mut out = Outbox::default();
            act(role, self.now, &mut out);
            must_save |= out.must_save;
            for message in out.messages {
                assert!(may_write(role.party(), &message.topic.to_string()), "{message:?}");
                self.queue.push_back((message.topic, message.payload));
            }
            for event in out.events {
                if let Event::Ended(receipt) | Event::Corrected(receipt) = event {
                    self.receipts.retain(|it| it.reservation.number != receipt.reservation.number);
                    self.receipts.push(*receipt);
                }
            }
        }
        if must_save {
            self.saved = json!(self.station.memory()).to_string();
        }
    }

    /// Adds an agent, in the place of one of the same name.
    pub fn start(&mut self, role: impl Role + 'static) {
        let party = role.party();
        self.others.retain(|other| other.party() != party);
        self.others.push(Box::new(role));
        self.connect(&party);
    }

    pub fn connect(&mut self, party: &Party) {
        self.each(|role, now, out| {
            if role.party() == *party {
                role.handle_connected(now, out);
            }
        });
    }

    /// As after a crash: with what it had last asked to be saved.
    pub fn restart_station(&mut self) {
        self.count += 1;
        let memory = serde_json::from_str(&self.saved).unwrap();
        self.station =
            Station::new(self.now, self.settings.clone(), calendar(), memory, self.count);
        self.connect(&self.station.party());
    }

    pub fn run_until(&mut self, minute: i64) {
        self.run_for(START + minute * MINUTE - self.now);
    }

    pub fn run_for(&mut self, millis: i64) {
        for _ in 0..millis / STEP {
            self.trade();
            self.now += STEP;
            self.each(|role, now, out| role.handle_tick(now, out));
        }
    }

    /// The gate of the next period has just passed.
    fn trade(&mut self) {
        let Some(neighbours) = self.neighbours else { return };
        let period = Period::last_gated(instant(self.now), Rules::default().period);
        let rules = self.rules_of(period);
        let theirs = neighbours.to_trade().map(|(side, watts)| {
            Order::firm(side, watts, Price(12_500), Concession::new(4_000).unwrap()).unwrap()
        });
        let own = self.orders.iter().map(|&order| Entry { account: Account(16), order });
        let entries = own.chain(theirs.map(|order| Entry { account: Account(17), order }));
        let mut book = Book::default();
        book.push_section(&"street".parse().unwrap(), entries).unwrap();
        let clearing = run_period(&Inputs::new(period, rules, Level::FIRST, true, book)).unwrap();
        let outcomes = self.orders.iter().zip(clearing.fills()).map(|(&order, &fill)| {
            let mut outcome = Outcome::new(order);
            outcome.add(Level::FIRST, fill);
            outcome
        });
        let traded = Traded { period, rules, outcomes: outcomes.collect(), going_price: None };
        self.station.handle_outcome(self.now, &traded);
        self.outcomes.extend(traded.outcomes);
        let rules = self.rules_of(period.plus(1));
        self.orders = self.station.orders(self.now, period.plus(1), &rules);
        dezent_group::check_orders(&self.orders, &rules).unwrap();
    }

    pub fn publish(&mut self, topic: &str, payload: &str) {
        self.queue.push_back((Topic::parse(topic).unwrap(), payload.to_owned()));
        self.each(|_, _, _| {});
    }

    /// Gives the request a new id unless it has one.
    pub fn tell(&mut self, topic: &str, mut body: Value) {
        self.count += 1;
        body.as_object_mut().unwrap().entry("request_id").or_insert(self.count.to_string().into());
        self.publish(topic, &body.to_string());
    }

    /// Returns the first answer to come.
    pub fn ask(&mut self, topic: &str, body: Value, answer_topic: &str) -> Value {
        let before = self.heard(answer_topic).len();
        self.tell(topic, body);
        self.heard(answer_topic).get(before).copied().cloned().expect("no answer came")
    }

    pub fn heard(&self, topic: &str) -> Vec<&Value> {
        self.log.iter().filter(|(it, _)| it == topic).map(|(_, payload)| payload).collect()
    }

    pub fn last(&self, topic: &str) -> &Value {
        self.heard(topic).pop().unwrap_or_else(|| panic!("nothing came on {topic}"))
    }

    /// Declares the shortage in kW for each minute from the start on, and waits for the prices.
    pub fn expect(&mut self, shortage_kw: &[i64]) {
        for (kind, who, what, sign) in
            [("EP", "Producer", "Production", -1), ("EC", "Consumer", "Consumption", 1)]
        {
            let kw: Vec<i64> = shortage_kw.iter().map(|kw| (kw * sign).max(0)).collect();
            self.tell(&format!("{kind}/{who}/RegisterElectricity{who}"), json!({ "kind": "test" }));
            let profile = json!({ "start": minute(0), "slot_seconds": 60, "kw": kw });
            self.tell(&format!("{kind}/{who}/UpdateExpected{what}"), profile);
        }
        self.run_for(1_500);
    }

    pub fn recommendations(&mut self, car: &str, [from, to]: [i64; 2], battery: &Value) -> Value {
        let wish = json!({ "arrival": minute(from), "departure": minute(to), "battery": battery });
        let topic = format!("EV/{car}/RequestChargingRecommendations");
        self.ask(&topic, wish, &format!("EV/{car}/ChargingRecommendations"))["recommendations"]
            .take()
    }

    pub fn take(&mut self, recommendation: &Value, battery: &Value) -> Value {
        let car = recommendation["vehicle"].as_str().unwrap();
        let request = json!({ "recommendation": recommendation, "battery": battery });
        self.ask("CS/depot/ReserveChargingSlot", request, &format!("EV/{car}/ReservationOutcome"))
    }

    pub fn reserve(&mut self, car: &str, minutes: [i64; 2], battery: &Value) -> Value {
        let offers = self.recommendations(car, minutes, battery);
        let reservation = self.take(&offers[0], battery);
        assert_eq!(reservation["ok"], true, "{reservation}");
        reservation
    }

    /// Reserves, and plugs in.
    pub fn park(&mut self, car: &str, minutes: [i64; 2], battery: &Value) -> Value {
        let reservation = self.reserve(car, minutes, battery);
        self.act(&reservation, "plug_in")
    }

    pub fn act(&mut self, reservation: &Value, action: &str) -> Value {
        let topic = format!("CS/depot/EV/{}/Stay", reservation["vehicle"].as_str().unwrap());
        let request = json!({ "reservation": reservation["reservation"], "action": action });
        self.ask(&topic, request, &format!("{topic}Outcome"))
    }

    pub fn propose(&mut self, reservation: &Value, mut change: Value) -> Value {
        let topic = format!("CS/depot/EV/{}/EV_start", reservation["vehicle"].as_str().unwrap());
        change["reservation"] = reservation["reservation"].clone();
        self.ask(
            &format!("{topic}/start_negotiation"),
            change,
            &format!("{topic}/accept_negotiation"),
        )
    }
}

pub fn needing(kwh: f64) -> Value {
    json!({ "charge_kw": 12, "need_kwh": kwh })
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64, tolerance: f64) {
    let is_near = value.as_f64().is_some_and(|value| (value - expected).abs() <= tolerance);
    assert!(is_near, "{value} is not {expected} ± {tolerance}");
}
