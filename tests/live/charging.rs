//! Stays over a real Mosquitto, with the shipped access list.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use dezent_charging::protocol::{Channel, Topic};
use jiff::{Timestamp, ToSpan};
use serde_json::{Value, json};

use crate::charging_broker::Yard;
use crate::common::{Expect, dezent};
use crate::process::{Process, Signal, eventually};
use crate::site::Site;

const DEPOT: &str =
    "[[station]]\nname = \"depot\"\nconnection_kw = 360\nplugs = [{ charge_kw = 360 }]\n";
const READY: &str = "takes reservations";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

fn scrape(url: &str) -> String {
    let address = url.trim_start_matches("http://").trim_end_matches("/metrics");
    let (mut stream, mut text) = (TcpStream::connect(address).unwrap(), String::new());
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut text).unwrap();
    text
}

fn join(site: &Site, yard: &Yard, member: &str) -> Command {
    let token = site.command(["member", "add", member, "--limit-kw", "400"]).text();
    let mut agent = dezent(["agent", "--join", token.trim(), "--state", member]);
    agent.current_dir(&yard.dir);
    agent
}

fn market(member: &str) -> String {
    format!("market = {{ credentials = \"{member}/credentials.json\" }}\n")
}

fn statement_of_depot(yard: &Yard) -> Value {
    let mut command = dezent(["agent", "statement", "--state", "depot", "--json"]);
    command.args(["--from", "2020-01-01"]).current_dir(&yard.dir).json()["statements"][0].take()
}

fn kwh_of(statement: &Value, items: &[&str]) -> f64 {
    let lines = statement["lines"].as_array().unwrap().iter();
    lines
        .filter(|line| items.iter().any(|item| line["item"] == *item))
        .map(|line| number(&line["kwh"]))
        .sum()
}

#[test]
fn a_vehicle_goes_from_its_request_through_the_market_to_its_stations_statement() {
    let site = Site::secured("street", 1, "");
    let yard = Yard::start();
    let join = |member| join(&site, &yard, member);
    join("depot").exits(0);
    join("observer").exits(0);
    let _wind = Process::start(join("wind").args(["--watts", "-100000"]));
    yard.configure(&format!(
        "slot = \"5s\"\nhorizon = \"20m\"\n[imbalance]\n{}{DEPOT}scheduler = \"first-slot\"\n{}\
         [[producer]]\nname = \"roof\"\nkind = \"solar\"\nmeter = {{ source = \"watts:-4000\" }}\n\
         [[consumer]]\nname = \"flats\"\nkind = \"residential\"\nmeter = {{ source = \"watts:3000\" }}\n",
        market("observer"),
        market("depot"),
    ));
    let watcher = yard.listen("watcher");
    let mut services = yard.serve("--port 0");
    let metrics = services.logs("metrics at ");
    services.logs(READY);
    services.logs("depot: trading in group");
    // Only the group's forecast knows of the wind.
    watcher.hears("EI/ElectricityImbalance", |told| number(&told["imbalance_kw"][0]) < -5.0);

    // 360 kW bring 0.1 kWh a second. The need does not fit, so the station asks for more time.
    let wish = "reserve --charge-kw 360 --need-kwh 30 --departure 2m --stay --latest-departure 15m";
    let mut car = Process::start(&mut yard.vehicle("car1", wish));
    let told = |what: &str, wanted: &dyn Fn(&Value) -> bool| {
        eventually(what, || car.json_lines().into_iter().find(|news| wanted(news)))
    };
    let reserved = told("a reservation", &|_| true);
    assert!(reserved["warning"].as_str().unwrap().contains("of the 30 kWh"), "{reserved}");
    told("more time", &|news| news["warning"].is_null() && news["state"] == "plugged");
    watcher.hears("CS/depot/Plug/1/SetPoint", |set_point| set_point["kw"] == 360.0);
    let charging = eventually("power in the metrics", || {
        Some(scrape(&metrics)).filter(|it| it.contains("delivered_watts{agent=\"depot\"} 360000"))
    });
    assert!(charging.contains("dezent_charging_reservations_total{agent=\"depot\"} 1"));
    assert!(!charging.contains("car1"));

    let added = || number(&yard.vehicle("car1", "show depot/1").json()["added_kwh"]);
    let need = (eventually("some charge", || Some(added()).filter(|&kwh| kwh > 0.2)) + 0.6).ceil();
    let changed =
        yard.vehicle("car1", &format!("change depot/1 --need-kwh {need} --departure 10m")).json();
    let need = number(&changed["planned_kwh"]);
    eventually("the need", || (added() > need - 0.001).then_some(()));
    yard.vehicle("car1", "end depot/1").exits(0);
    assert_eq!(car.wait(), Some(0));

    let bill = car.json_lines().pop().unwrap()["bill"].take();
    assert!((number(&bill["charged_kwh"]) - need).abs() < 0.11, "{bill}");
    let mut cost = 0.0;
    for line in bill["lines"].as_array().unwrap() {
        let time =
            |it: &Value| it["start"].as_str().unwrap().parse::<Timestamp>().unwrap().as_second();
        let slot = (time(line) - time(&reserved)) as usize / 5;
        assert_eq!(line["buy_ct"], reserved["buy_ct"][slot]);
        cost += number(&line["charged_kwh"]) * number(&line["buy_ct"]);
    }
    assert!((number(&bill["energy_ct"]) - cost).abs() < 1e-3);

    // A busy machine may miss periods, whose power then flows without an order.
    let charged = number(&bill["charged_kwh"]);
    let statement = eventually("the stay on the statement", || {
        Some(statement_of_depot(&yard))
            .filter(|it| kwh_of(it, &["bought", "reserve_bought"]) > 0.8 * charged)
    });
    assert!(kwh_of(&statement, &["bought", "reserve_bought"]) < 1.2 * charged, "{statement}");
    assert!(kwh_of(&statement, &["bought"]) > 0.0, "{statement}");
    let receipt = yard.charging("bills --json").json()["stays"][0].take();
    assert_eq!(receipt["bill"], bill);
    assert!(number(&bill["total_ct"]) >= number(&receipt["market_ct"]), "{receipt}");
    assert!(
        (number(&receipt["market_ct"]) / number(&statement["total_ct"]) - 1.0).abs() < 0.3,
        "{receipt}\n{statement}"
    );
    println!("{charged} kWh, {} ct; {}\n{statement}", bill["total_ct"], receipt["market_ct"]);

    services.stop();
    let heard: Vec<Channel> =
        watcher.all().iter().filter_map(|it| Some(Topic::parse(&it.0)?.channel)).collect();
    for channel in Channel::ALL.iter().filter(|channel| **channel != Channel::METER) {
        assert!(heard.contains(channel), "nothing came on {}", channel.pattern());
    }
}

#[test]
fn a_car_sells_back_to_a_neighbour_and_its_driver_is_paid() {
    let (site, yard) = (Site::secured("street", 1, ""), Yard::start());
    join(&site, &yard, "depot").exits(0);
    let _bakery = Process::start(join(&site, &yard, "bakery").args(["--watts", "300000"]));
    let depot = DEPOT.replace("{ charge_kw = 360 }", "{ charge_kw = 360, discharge_kw = 360 }");
    let prices = "[mechanism.adaptive]\nfloor_ct = 5\nceiling_ct = 20\n";
    yard.configure(&format!("slot = \"1m\"\nhorizon = \"1h\"\n{prices}{depot}{}", market("depot")));
    let (watcher, services) = (yard.listen("watcher"), yard.serve(""));
    services.logs(READY);

    // A shortage for ten minutes, and a surplus from then on.
    let start = Timestamp::now() - 1.minute();
    for (user, kind, who, what, kw) in [
        ("flats", "EC", "Consumer", "Consumption", [500, 0, 0]),
        ("roof", "EP", "Producer", "Production", [0, 500, 500]),
    ] {
        let about = json!({ "request_id": "a", "kind": "test" });
        yard.publish(user, &format!("{kind}/{user}/RegisterElectricity{who}"), &about);
        let profile = json!({ "request_id": "b", "start": start, "slot_seconds": 600, "kw": kw });
        yard.publish(user, &format!("{kind}/{user}/UpdateExpected{what}"), &profile);
    }
    watcher.hears("MD/depot/ElectricityPrices", |it| {
        it["buy_ct"][0] == 20.0 && it["buy_ct"][15] == 5.0
    });
    let wish = "reserve --charge-kw 360 --discharge-kw 60 --initial-kwh 50 --need-kwh 0 --wear-ct 1 --departure 25m";
    assert_eq!(yard.vehicle("car1", wish).json()["kw"][0], -60.0);
    yard.vehicle("car1", "plug-in depot/1").exits(0);
    watcher.hears("CS/depot/Plug/1/SetPoint", |set_point| set_point["kw"] == -60.0);
    let added = || number(&yard.vehicle("car1", "show depot/1").json()["added_kwh"]);
    eventually("some discharge", || (added() < -0.06).then_some(()));
    let bill = yard.vehicle("car1", "end depot/1").json()["bill"].take();
    let sold = number(&bill["discharged_kwh"]);
    assert!((number(&bill["energy_ct"]) + 19.0 * sold).abs() < 1e-3, "{bill}");

    let statement = eventually("the sale on the statement", || {
        Some(statement_of_depot(&yard)).filter(|it| kwh_of(it, &["sold"]) > sold - 0.001)
    });
    assert_eq!(kwh_of(&statement, &["reserve_sold"]), 0.0, "{statement}");
}

#[test]
fn a_default_station_follows_the_tariff_bills_by_the_counter_and_frees_an_unused_plug() {
    let site = Site::secured("street", 1, "");
    let yard = Yard::start();
    let config = site.dir.path().join("dezent.toml");
    join(&site, &yard, "depot").exits(0);
    yard.configure(&format!(
        "slot = \"5s\"\nhorizon = \"20m\"\n[mechanism]\nsettles = [\"roof\"]\n\
         {DEPOT}scheduler = \"first-slot\"\ngrace = \"1s\"\n{}\
         [[producer]]\nname = \"roof\"\nkind = \"solar\"\nmeter = {{ source = \"watts:-4000\" }}\n",
        market("depot"),
    ));
    let (watcher, services) = (yard.listen("watcher"), yard.serve(""));
    services.logs(READY);
    let wish = "reserve --charge-kw 360 --need-kwh 30 --departure 10m";
    assert_eq!(yard.vehicle("car2", wish).json()["guaranteed_ct"], 22.0);

    let tariff = "[tariff]\nprice_ct = 35\nrefund_ct = 8\nnotice = \"4s\"\n";
    let text = std::fs::read_to_string(&config).unwrap();
    std::fs::write(&config, format!("{text}\n{tariff}")).unwrap();
    site.server.signal(Signal::HUP);
    // A slot shows its dearest price, so the old one may still hold for a part of the first.
    let is_dear = |it: &Value| it["tariff"]["reserve_ct"] == json!([35.0]);
    let first = watcher.hears("MD/depot/ElectricityPrices", is_dear)["tariff"]["start"].take();
    watcher.hears("MD/depot/ElectricityPrices", |it| is_dear(it) && it["tariff"]["start"] != first);
    watcher.hears("EV/car2/ReservationUpdate", |it| it["warning"].is_string());

    // The only plug is free again, and its counter moves only after the departure.
    let read = |kwh: f64| {
        yard.publish("depot.plugs", "CS/depot/Plug/1/Meter", &json!({ "charged_kwh": kwh }));
    };
    read(100.0);
    let mut car = Process::start(&mut yard.vehicle("car1", &format!("{wish} --stay")));
    assert_eq!(car.prints("a reservation", |_| true)["guaranteed_ct"], 36.0);
    let added = || number(&yard.vehicle("car1", "show depot/2").json()["added_kwh"]);
    eventually("some charge", || (added() > 0.2).then_some(()));
    let end = json!({ "request_id": "end", "reservation": 2, "action": "end" });
    yard.publish("car1", "CS/depot/EV/car1/Stay", &end);
    let first = watcher.hears("CS/depot/EV/car1/StayOutcome", |it| it["state"] == "ended");
    assert_eq!(first["bill"]["charged_kwh"], 0.0);
    read(100.2);
    assert_eq!(car.wait(), Some(0));
    eventually("the counter on the bill", || {
        let bill = yard.charging("bills --json").json()["stays"][0]["bill"].take();
        (bill["charged_kwh"] == 0.2 && number(&bill["total_ct"]) >= 7.0).then_some(())
    });

    eventually("a payment to the roof", || {
        let payments = yard.charging("payments --json").json()["payments"].take();
        let due =
            |party| payments.as_array()?.iter().find(|it| it["party"] == party)?["due_ct"].as_f64();
        (due("roof")? < 0.0 && due("depot")? == 0.0).then_some(())
    });
}

#[test]
fn reservations_survive_crashes_of_the_station_and_the_broker_with_each_role_alone() {
    let mut yard = Yard::start();
    yard.configure(DEPOT);
    let _providers =
        ["recommender", "imbalance", "mechanism"].map(|it| yard.serve(&format!("--role {it}")));
    let mut station = yard.serve("--role station");
    station.logs(READY);
    yard.charging("serve --role depot").is_refused(&["depot", "another process"]);

    let wish = "reserve --need-kwh 5 --arrival 1h --departure 3h";
    let mut rivals = ["car1", "car2"].map(|car| Process::start(&mut yard.vehicle(car, wish)));
    let mut codes = rivals.each_mut().map(Process::wait);
    let winner = usize::from(codes[1] == Some(0));
    codes.sort();
    assert_eq!(codes, [Some(0), Some(1)]);
    let (own, other) = (["car1", "car2"][winner], ["car2", "car1"][winner]);
    let reserved = rivals[winner].json_lines().remove(0);

    station.kill();
    yard.restart_broker();
    let station = yard.serve("--role depot");
    station.logs(READY);
    let shown = yard.vehicle(own, "show depot/1").json();
    for key in ["state", "plug", "arrival", "departure", "buy_ct", "guaranteed_ct"] {
        assert_eq!(shown[key], reserved[key], "{key}");
    }
    yard.vehicle(other, wish).exits(1);
    yard.vehicle(other, "end depot/1").exits(1);

    // A vehicle that follows its stay hears of its end, though the broker has gone in between.
    let mut follower = Process::start(&mut yard.vehicle(own, "show depot/1 --stay"));
    eventually("the stay", || follower.stdout().pop());
    yard.restart_broker();
    yard.vehicle(own, "end depot/1").exits(0);
    assert_eq!(follower.wait(), Some(0));
    assert_eq!(follower.json_lines().pop().unwrap()["bill"]["total_ct"], 0);
    let second: Value = eventually("the recommender to hear of the free plug", || {
        serde_json::from_slice(&yard.vehicle(other, wish).output().unwrap().stdout).ok()
    });
    assert_eq!(second["reservation"], 2);
}

#[test]
fn a_repeated_request_has_one_effect_and_a_changed_recommendation_none() {
    let yard = Yard::start();
    yard.configure(DEPOT);
    let (car, services) = (yard.listen("car1"), yard.serve(""));
    services.logs(READY);
    let battery = json!({ "charge_kw": 11, "need_kwh": 5 });
    let wish = json!({ "request_id": "ask", "departure": Timestamp::now() + 2.hours(), "battery": battery });
    yard.publish("car1", "EV/car1/RequestChargingRecommendations", &wish);
    let offer = car.hears("EV/car1/ChargingRecommendations", |_| true)["recommendations"][0].take();

    let reserve = |id: &str, offer: &Value| {
        let before = car.heard("EV/car1/ReservationOutcome").len();
        let request = json!({ "request_id": id, "recommendation": offer, "battery": battery });
        yard.publish("car1", "CS/depot/ReserveChargingSlot", &request);
        eventually("an outcome", || car.heard("EV/car1/ReservationOutcome").get(before).cloned())
    };
    let mut longer = offer.clone();
    longer["departure"] = json!(Timestamp::now() + 9.hours());
    assert_eq!(reserve("longer", &longer)["reason"], "forged");
    for id in ["book", "book", "again"] {
        assert_eq!(reserve(id, &offer)["reservation"], 1);
    }
}

#[test]
fn the_access_list_keeps_a_vehicle_to_its_own_topics() {
    let yard = Yard::start();
    let (own, watcher) = (yard.listen("car1"), yard.listen("watcher"));
    let (mut written, body) = (Vec::new(), json!({}));
    for channel in Channel::ALL {
        for name in ["car1", "car2"] {
            // A station's name comes first in the topics that have two.
            let pattern = channel
                .pattern()
                .replace("CS/+/EV/", "CS/depot/EV/")
                .replace("+/Plug/+", "+/Plug/1");
            let topic = pattern.replace('+', name);
            written.extend(yard.publish("car1", &topic, &body).then_some(topic));
        }
    }
    let allowed = [
        "EV/car1/RequestChargingRecommendations",
        "CS/car1/ReserveChargingSlot",
        "CS/car2/ReserveChargingSlot",
        "CS/depot/EV/car1/EV_start/start_negotiation",
        "CS/depot/EV/car1/CS_start/accept_negotiation",
        "CS/depot/EV/car1/Stay",
    ];
    assert_eq!(written, allowed);

    for (user, topic) in [
        ("recommender", "EV/car2/ChargingRecommendations"),
        ("car2", "CS/depot/ReserveChargingSlot"),
        ("depot", "CS/depot/EV/car2/StayOutcome"),
        ("depot", "CS/depot/Plug/1/SetPoint"),
        ("depot.plugs", "CS/depot/Plug/1/Meter"),
        ("depot", "EV/car1/ReservationOutcome"),
    ] {
        assert!(yard.publish(user, topic, &body), "{user} on {topic}");
        watcher.hears(topic, |_| true);
    }
    own.hears("EV/car1/ReservationOutcome", |_| true);
    assert!(
        own.all().iter().all(|(topic, _)| topic.starts_with("EV/car1/Reservation")),
        "{:?}",
        own.all()
    );

    let wrong = format!(
        "vehicle --broker mqtt://car1@127.0.0.1:{} --password-file passwords/car2 show depot/1",
        yard.port
    );
    let message = String::from_utf8(yard.charging(&wrong).exits(1).stderr).unwrap();
    assert!(message.contains("refuses the login"), "{message}");
}
