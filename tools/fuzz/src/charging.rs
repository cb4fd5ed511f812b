//! The charging agents' MQTT payloads, each in the midst of a vehicle's whole stay.

use std::collections::VecDeque;
use std::time::Duration;

use dezent_charging::plan::Scheduler;
use dezent_charging::protocol::{Envelope, Topic};
use dezent_charging::roles::{
    Errand, Event, ImbalanceAgent, Mechanism, Outbox, Recommender, Role, Station, StationSettings,
    Vehicle,
};
use dezent_charging::{Adaptive, Calendar, History, Pricing, instant};
use jiff::tz::TimeZone;
use serde_json::{Value, json};

use crate::{Target, numbered, start};

pub(crate) const PAYLOAD: Target = Target {
    name: "charging_payload",
    samples: || numbered(Town::play(None).payloads),
    // Whether the stay still ends in a bill says whether the agents could use the payload.
    check: |input| input.split_first().is_some_and(|swap| Town::play(Some(swap)).is_billed),
};

const MINUTE_MS: i64 = 60_000;
const TICK_MS: usize = 2_000;
/// No single payload may set off a storm of others.
const MOST_MESSAGES: usize = 2_000;

struct Town<'a> {
    roles: Vec<Box<dyn Role>>,
    queue: VecDeque<(Topic, String)>,
    /// The number of a message, and what arrives in its place.
    swap: Option<(&'a u8, &'a [u8])>,
    payloads: Vec<Vec<u8>>,
    is_billed: bool,
}

fn minute(minute: i64) -> String {
    instant(start().as_millisecond() + minute * MINUTE_MS).to_string()
}

impl<'a> Town<'a> {
    fn play(swap: Option<(&'a u8, &'a [u8])>) -> Self {
        let (queue, payloads) = Default::default();
        let mut town = Self { roles: providers(), queue, swap, payloads, is_billed: false };
        let first = start().as_millisecond();
        town.each(first, |role, out| role.handle_connected(first, out));
        town.tell(
            "EP/roof/RegisterElectricityProducer",
            &json!({ "request_id": "1", "kind": "solar" }),
        );
        let profile = json!({ "request_id": "2", "start": minute(0), "slot_seconds": 60, "kw": [0, 30, 0, 5] });
        town.tell("EP/roof/UpdateExpectedProduction", &profile);
        for now in (first..first + 5 * MINUTE_MS).step_by(TICK_MS) {
            if now == first + 10_000 {
                let (mut vehicle, mut out) = (vehicle(), Outbox::default());
                vehicle.handle_connected(now, &mut out);
                town.roles.push(Box::new(vehicle));
                town.queue.extend(out.messages.into_iter().map(|it| (it.topic, it.payload)));
            }
            town.each(now, |role, out| role.handle_tick(now, out));
        }
        town
    }

    fn tell(&mut self, topic: &str, body: &Value) {
        self.queue.push_back((Topic::parse(topic).expect("a topic"), body.to_string()));
    }

    /// Lets every agent act, and delivers all that follows.
    fn each(&mut self, now: i64, act: impl Fn(&mut dyn Role, &mut Outbox)) {
        self.each_once(act);
        while let Some((topic, payload)) = self.queue.pop_front() {
            assert!(self.payloads.len() < MOST_MESSAGES, "a storm, lately on {topic}");
            let swapped = self.swap.filter(|(nth, _)| usize::from(**nth) == self.payloads.len());
            let envelope = Envelope::open(swapped.map_or(payload.as_bytes(), |(_, other)| other));
            let text = topic.to_string();
            self.payloads.push(payload.into_bytes());
            self.each_once(|role, out| {
                if role.party().reads().iter().any(|filter| rumqttc::matches(&text, filter)) {
                    role.handle_message(now, &topic, &envelope, out);
                }
            });
        }
    }

    fn each_once(&mut self, act: impl Fn(&mut dyn Role, &mut Outbox)) {
        let mut out = Outbox::default();
        self.roles.iter_mut().for_each(|role| act(role.as_mut(), &mut out));
        self.queue.extend(out.messages.into_iter().map(|it| (it.topic, it.payload)));
        self.is_billed |= out.events.iter().any(|event| matches!(event, Event::Ended(_)));
    }
}

fn providers() -> Vec<Box<dyn Role>> {
    let (slot, horizon) = ("1m".parse().expect("a slot"), Duration::from_secs(600));
    let calendar = Calendar::new(slot, Some(horizon), TimeZone::UTC).expect("a calendar");
    let info = json!({
        "connection_kw": 12,
        "plugs": [{ "charge_kw": 12, "discharge_kw": 12, "connector": "type2" }],
        "location": { "latitude": 51.0, "longitude": 7.0 },
    });
    let settings = StationSettings {
        name: "depot".parse().expect("a name"),
        info: serde_json::from_value(info).expect("a station"),
        scheduler: Scheduler::V2g,
        buy_below: None,
        has_market: false,
        grace: Duration::from_secs(300),
    };
    let now = start().as_millisecond();
    vec![
        Box::new(Station::new(now, settings, calendar.clone(), Default::default(), 1)),
        Box::new(ImbalanceAgent::new(calendar.clone(), &History::default(), 2)),
        Box::new(Recommender::new(calendar.clone(), b"key", 3)),
        Box::new(Mechanism::new(calendar, Pricing::Adaptive(Adaptive::default()), 4)),
    ]
}

fn vehicle() -> Vehicle {
    let battery = json!({ "charge_kw": 12, "need_kwh": 0.3 });
    let wish = json!({ "arrival": minute(1), "departure": minute(4), "battery": battery });
    let errand = Errand::Reserve(serde_json::from_value(wish).expect("a wish"));
    Vehicle::new("car".parse().expect("a name"), errand, Default::default(), 5).staying()
}
