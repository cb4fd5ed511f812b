//! The price forecast of a real agent, on MQTT and from its command.

use std::fs;
use std::process::Command;

use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use crate::common::Expect;
use crate::process::{Process, eventually};
use crate::prosumer_broker::Broker;
use crate::site::Site;

/// What the broker has kept on `topic`, once it has something.
fn retained(broker: &Broker, topic: &str) -> Value {
    eventually(topic, || {
        let mut listener = Command::new("mosquitto_sub");
        listener.args(["-L", &broker.url(topic), "--retained-only", "-C", "1", "-W", "1"]);
        serde_json::from_slice(&listener.output().unwrap().stdout).ok()
    })
}

/// The values of a list in evcc's form, which must cover a day from about now.
fn values(rates: &Value) -> Vec<f64> {
    let rates = rates.as_array().unwrap();
    let first: Timestamp = rates[0]["start"].as_str().unwrap().parse().unwrap();
    assert!(first <= Timestamp::now() && Timestamp::now() < first + 1.hour());
    assert_eq!((first.as_second() % 900, rates.len()), (0, 100));
    let value = |(rate, quarter): (&Value, i64)| {
        let [start, end] = [quarter, quarter + 1].map(|it| first + (15 * it).minutes());
        assert_eq!(*rate, json!({ "start": start, "end": end, "value": rate["value"] }));
        rate["value"].as_f64().unwrap()
    };
    rates.iter().zip(0..).map(value).collect()
}

#[test]
fn the_forecast_begins_as_the_tariff_and_keeps_what_the_agent_saw_over_a_restart() {
    let tariff = "timezone = \"UTC\"\n[tariff]\nprice_ct = 30\nrefund_ct = 8\n\
                  [[tariff.window]]\nfrom = \"22:00\"\nto = \"06:00\"\nprice_ct = 22\n";
    let (site, broker) = (Site::secured("street", 1, tariff), Broker::start(""));
    let agent = |member: &str| site.command(["agent", "--json", "--state", member]);
    for member in ["flat", "roof"] {
        let token = site.command(["member", "add", member]).text();
        agent(member).args(["--join", token.trim()]).exits(0);
    }
    let reserve = |rates: &Value| -> Vec<f64> {
        let hour = |rate: &Value| rate["start"].as_str().unwrap()[11..13].parse::<u8>().unwrap();
        let price = |rate| if (6..22).contains(&hour(rate)) { 0.3 } else { 0.22 };
        rates.as_array().unwrap().iter().map(price).collect()
    };
    let rates = agent("flat").arg("forecast").json();
    assert_eq!(values(&rates), reserve(&rates));
    assert_eq!(values(&agent("flat").args(["forecast", "--sell"]).json()), [0.08; 100]);

    let roof = Process::start(agent("roof").args(["--watts", "-900"]));
    roof.prints("an offer", |_| true);
    let mut flat = Process::start(agent("flat").args(["--watts", "300"]));
    flat.prints("a purchase next door", |told| told["reserve_watts"] == 0);
    flat.stop();
    // What was seen counts once its quarter hour is over, so move that into the past.
    let file = site.dir.path().join("flat/forecast.json");
    let mut stored: Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    let quarter = &mut stored["members"]["flat"]["quarter"];
    *quarter = (quarter.as_i64().unwrap() - 2).into();
    fs::write(&file, stored.to_string()).unwrap();

    let _flat = Process::start(agent("flat").args(["--publish", &broker.url("")]));
    let config = retained(&broker, "homeassistant/sensor/dezent_street__flat/buy_forecast/config");
    assert_eq!(config["state_topic"], "dezent/street/flat/forecast/buy");
    assert_eq!(config["json_attributes_topic"], config["state_topic"]);
    assert_eq!(config["unit_of_measurement"], "EUR/kWh");
    let published = retained(&broker, "dezent/street/flat/forecast/buy");
    for rates in [published, agent("flat").arg("forecast").json()] {
        let (expected, reserve) = (values(&rates), reserve(&rates));
        assert!(expected.iter().zip(&reserve).all(|(it, most)| (0.08..=*most).contains(it)));
        assert!(expected[0] < reserve[0], "{rates}");
    }
    assert!(values(&retained(&broker, "dezent/street/flat/forecast/sell"))[0] > 0.08);

    fs::write(site.dir.path().join("roof/forecast.json"), "{\"version\": 1, \"mem").unwrap();
    assert_eq!(values(&agent("roof").args(["forecast", "--sell"]).json()), [0.08; 100]);
}
