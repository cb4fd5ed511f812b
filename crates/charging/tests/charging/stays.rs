//! Stays from their reservation to their bill, with what can go wrong on the way.

use dezent_charging::plan::Scheduler::{FirstSlot, LowestPrices, V2g};
use dezent_charging::protocol::Channel;
use dezent_charging::roles::Role;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::MINUTE;
use crate::world::{World, assert_near, minute, needing};

#[test]
fn a_crash_of_the_station_loses_neither_the_reservation_nor_its_prices() {
    let mut world = World::new(LowestPrices, 1, 12);
    world.expect(&[30, -30, 0, 30, 30]);
    let reservation = world.park("car", [0, 5], &needing(0.3));
    let late_offer = world.recommendations("other", [5, 6], &needing(0.1))[0].take();
    world.run_for(90_000);
    world.restart_station();
    world.run_until(5);
    let bill = world.act(&reservation, "show")["bill"].take();
    assert_near(&bill["charged_kwh"], 0.3, 0.001);
    assert_eq!(bill["lines"][0]["buy_ct"], 5.0);
    assert_eq!(bill["total_ct"], 2);
    assert_eq!(world.take(&late_offer, &needing(0.1))["reservation"], 2);
}

#[test]
fn new_prices_move_the_plan_but_never_raise_the_bill() {
    let mut world = World::new(LowestPrices, 1, 12);
    world.expect(&[30, -30, 30, 30]);
    let reservation = world.park("car", [0, 4], &needing(0.2));
    assert_eq!((&reservation["kw"][1], &reservation["expected_ct"]), (&json!(12.0), &json!(1.0)));
    world.expect(&[30, 30, -30, 30]);
    world.run_for(12_000);
    let revised = world.last("EV/car/ReservationUpdate");
    assert_eq!(
        (&revised["kw"], &revised["buy_ct"]),
        (&json!([0.0, 0.0, 12.0, 0.0]), &reservation["buy_ct"])
    );
    world.run_until(4);
    let bill = &world.last("EV/car/ReservationUpdate")["bill"];
    assert_near(&bill["energy_ct"], 4.0, 0.01);
    assert_near(&bill["rebate_ct"], 3.0, 0.01);
    assert_eq!(bill["total_ct"], 1);
}

#[test]
fn cars_keep_within_the_connection_and_a_newcomer_takes_nothing_promised() {
    let mut world = World::new(LowestPrices, 3, 12);
    world.expect(&[30, -30, 0, 30, 30]);
    let patient = world.park("patient", [1, 5], &needing(0.4));
    let hurried = world.park("hurried", [1, 3], &needing(0.3));
    assert_eq!(hurried["warning"], Value::Null);
    let late = world.park("late", [1, 5], &needing(0.4));
    assert!(late["warning"].as_str().unwrap().starts_with("only 0.1 of the 0.4 kWh"), "{late}");
    for _ in 0..600 {
        world.run_for(500);
        assert!(world.station.load(world.now).delivered.0 <= 12_020);
    }
    for (reservation, kwh) in [(patient, 0.4), (hurried, 0.3), (late, 0.1)] {
        assert_near(&world.act(&reservation, "show")["added_kwh"], kwh, 0.002);
    }
}

#[test]
fn a_car_that_leaves_early_frees_power_for_one_that_was_short() {
    let mut world = World::new(FirstSlot, 2, 12);
    let first = world.park("first", [1, 3], &needing(0.4));
    assert_eq!(world.park("second", [1, 3], &needing(0.2))["planned_kwh"], 0.0);
    world.run_until(2);
    assert_near(&world.act(&first, "end")["bill"]["charged_kwh"], 0.2, 0.001);
    assert_eq!(world.last("EV/second/ReservationUpdate")["planned_kwh"], 0.2);
}

#[test]
fn a_car_that_never_comes_gets_no_power_and_pays_nothing() {
    let mut world = World::new(V2g, 1, 12);
    world.expect(&[30, 30, -30]);
    let battery = json!({ "charge_kw": 12, "discharge_kw": 12, "initial_kwh": 5, "need_kwh": 0 });
    let reservation = world.reserve("car", [1, 3], &battery);
    world.run_until(3);
    assert!(world.heard("CS/depot/Plug/1/SetPoint").iter().all(|it| it["kw"] == 0.0));
    let bill = &world.act(&reservation, "show")["bill"];
    assert_eq!((&bill["total_ct"], &bill["lines"]), (&json!(0), &json!([])));
}

#[test]
fn a_car_that_never_comes_frees_its_plug_and_its_power_after_the_grace_time() {
    let mut world = World::new(FirstSlot, 1, 12);
    let absent = world.reserve("absent", [0, 25], &needing(4.0));
    world.run_until(5);
    assert_eq!(world.recommendations("other", [6, 8], &needing(0.2)), json!([]));
    world.run_for(1_000);
    let warning = &world.last("EV/absent/ReservationUpdate")["warning"];
    assert!(warning.as_str().unwrap().contains("has not come"));
    world.restart_station();
    let other = world.park("other", [6, 8], &needing(0.4));
    assert_eq!(world.act(&absent, "plug_in")["reason"], "taken");
    world.run_until(8);
    assert_near(&world.act(&other, "show")["bill"]["charged_kwh"], 0.4, 0.003);

    // A late car still gets a plug that is free.
    assert_eq!(world.act(&absent, "plug_in")["state"], "plugged");
    assert_eq!(world.recommendations("other", [9, 12], &needing(0.2)), json!([]));
    world.run_until(9);
    assert_near(&world.act(&absent, "show")["added_kwh"], 0.2, 0.003);
}

#[test]
fn a_stay_that_version_1_stored_goes_on_to_its_bill() {
    let mut world = World::new(FirstSlot, 1, 12);
    let prices =
        json!({ "start": minute(0), "slot_seconds": 60, "buy_ct": [10, 10], "sell_ct": [9, 9] });
    let line = json!({ "start": minute(0), "charged_kwh": 0.1, "discharged_kwh": 0, "buy_ct": 10, "sell_ct": 9 });
    let stay = json!({
        "number": 1, "vehicle": "car", "origin": { "request_id": "a", "signature": "s" }, "plug": 1,
        "state": "plugged", "arrival": minute(0), "departure": minute(2), "battery": needing(0.3),
        "promised_kwh": 0.3, "account": { "prices": prices, "guaranteed_ct": 10, "lines": [line] },
        "metering": { "reading": { "charged_kwh": 7 }, "read_at": minute(0), "unconfirmed_kwh": 0.01 },
        "market_ct": 2.1, "decided": [], "proposal": null,
    });
    world.saved =
        json!({ "version": 1, "last_number": 1, "stays": [stay], "ended": [] }).to_string();
    world.restart_station();
    world.run_until(2);
    world.publish("CS/depot/Plug/1/Meter", r#"{"charged_kwh": 7.2}"#);
    assert_eq!(json!(world.receipts[0])["bill"]["total_ct"], 3);
}

#[test]
fn nothing_is_billed_while_the_broker_is_down_and_the_car_catches_up() {
    let mut world = World::new(FirstSlot, 1, 12);
    let reservation = world.park("car", [0, 4], &needing(0.4));
    world.run_until(1);
    world.each(|role, now, out| role.handle_disconnected(now, out));
    world.run_until(2);
    world.connect(&world.station.party());
    assert_near(&world.act(&reservation, "show")["added_kwh"], 0.2, 0.005);
    world.run_until(4);
    assert_near(&world.act(&reservation, "show")["added_kwh"], 0.4, 0.001);
}

#[test]
fn a_chargers_counter_counts_and_its_glitch_does_not() {
    let mut world = World::new(FirstSlot, 1, 12);
    let reservation = world.park("car", [1, 6], &needing(0.4));
    world.run_until(1);
    // The car takes half of what it is given.
    let mut counter = 1_234.5;
    for step in 0..60 {
        let shown = if step == 10 { 0.0 } else { counter };
        world.publish("CS/depot/Plug/1/Meter", &json!({ "charged_kwh": shown }).to_string());
        counter +=
            world.last("CS/depot/Plug/1/SetPoint")["kw"].as_f64().unwrap() / 2.0 * 5.0 / 3_600.0;
        world.run_for(5_000);
    }
    world.publish("CS/depot/Plug/1/Meter", &json!({ "charged_kwh": counter }).to_string());
    // Around the glitch, two readings' worth goes by the set-point.
    assert_near(&json!(counter - 1_234.5), 0.4 - 0.017, 0.01);
    assert_near(
        &world.act(&reservation, "show")["bill"]["charged_kwh"],
        counter - 1_234.5 + 0.017,
        0.002,
    );
}

#[test]
fn a_reservation_ends_if_its_plug_is_taken_out_of_the_config() {
    let mut world = World::new(FirstSlot, 2, 24);
    let [kept, lost] = ["a", "b"].map(|car| world.reserve(car, [5, 9], &needing(0.2)));
    world.settings.info.plugs.pop();
    world.restart_station();
    assert_eq!(world.act(&kept, "show")["state"], "reserved");
    assert_eq!(world.act(&lost, "show")["state"], "ended");
}

#[test]
fn no_payload_on_any_topic_stops_an_agent() {
    let mut world = World::new(V2g, 1, 12);
    let reservation = world.park("car", [0, 4], &needing(0.4));
    let lists = |start: &str, slot: u32, values: Value| {
        let keys =
            ["kw", "buy_ct", "sell_ct", "supply_kw", "demand_kw", "charging_kw", "unmanaged_kw"];
        let mut body = json!({
            "request_id": start, "start": start, "slot_seconds": slot, "confidence": 1, "kind": "x",
            "recent_peak_kw": 0, "recent_charging_peak_kw": 0,
        });
        keys.into_iter().for_each(|key| body[key] = values.clone());
        body.to_string()
    };
    let payloads = [
        "".to_owned(),
        "[1]".to_owned(),
        r#"{"request_id": 7}"#.to_owned(),
        r#"{"request_id": "x", "day_index": -32768}"#.to_owned(),
        r#"{"request_id": "y", "reservation": 1, "departure": "9999-01-01T00:00Z"}"#.to_owned(),
        lists(&minute(0), 60, json!([])),
        lists("-009000-01-01T00:00Z", 86_400, json!([10_000])),
        lists("9999-12-30T00:00Z", 86_400, json!(vec![10_000; 2_000])),
        lists(&minute(-1), 86_400, json!(vec![10_000; 2_000])),
    ];
    for payload in payloads {
        for channel in Channel::ALL {
            let topic = channel.pattern().replace("EV/+", "EV/car").replace('+', "depot");
            world.publish(&topic, &payload);
            world.run_for(if channel.pattern().contains("Electricity") { 500 } else { 0 });
        }
    }
    world.run_until(4);
    assert_near(&world.act(&reservation, "show")["added_kwh"], 0.4, 0.001);
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    /// All recommendations are made before any is taken, so they all name the same plug.
    #[test]
    fn no_plug_is_ever_booked_twice(
        cars in proptest::collection::vec((1..12_i64, 1..8_i64, 2..20_i64, any::<bool>()), 2..8),
    ) {
        let mut world = World::new(FirstSlot, 2, 24);
        world.echoes = true;
        let offers: Vec<Value> = (cars.iter().enumerate())
            .map(|(car, it)| world.recommendations(&format!("car{car}"), [it.0, it.0 + it.1], &needing(0.1))[0].take())
            .collect();
        let mut reservations = Vec::new();
        for (offer, &(_, _, departure, crashes)) in offers.iter().zip(&cars) {
            let reservation = world.take(offer, &needing(0.1));
            if crashes {
                world.restart_station();
            }
            if reservation["ok"] == true {
                world.propose(&reservation, json!({ "departure": minute(departure) }));
                reservations.push(reservation);
            }
        }
        prop_assert!(reservations.len() >= 2);
        world.run_for(MINUTE / 60);
        let stays: Vec<Value> = reservations.iter().map(|it| world.act(it, "show")).collect();
        for (index, a) in stays.iter().enumerate() {
            for b in stays[..index].iter().filter(|b| b["plug"] == a["plug"]) {
                let is_before = |a: &Value, b: &Value| a["departure"].as_str() <= b["arrival"].as_str();
                prop_assert!(is_before(a, b) || is_before(b, a), "{} and {}", a, b);
            }
        }
    }
}

#[test]
fn a_crash_between_a_receipt_and_the_memory_neither_reopens_a_stay_nor_reuses_its_number() {
    let mut world = World::new(FirstSlot, 1, 12);
    let reservation = world.reserve("car", [1, 3], &needing(0.2));
    let before_the_end = world.station.memory().clone();
    world.act(&reservation, "end");
    for mut memory in [before_the_end, Default::default()] {
        memory.reconcile(world.receipts.clone());
        assert_eq!((memory.open_numbers().count(), memory.last_number()), (0, 1));
    }
}
