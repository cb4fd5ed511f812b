//! The paper's twelve protocols, by their payloads.

use dezent_charging::TimeSpan;
use dezent_charging::plan::Scheduler::{FirstSlot, LowestPrices};
use dezent_charging::roles::{Errand, Flow, Leeway, ProsumerAgent, Recommender, Vehicle};
use dezent_market::NetPower;
use serde_json::{Value, json};

use crate::world::{World, calendar, minute, needing};
use crate::{HOUR, MINUTE, START};

fn imbalance(world: &mut World, body: Value) -> Value {
    world.ask("EI/ann/ElectricityImbalanceRequest", body, "EI/ann/ElectricityImbalance")
}

fn first(list: &Value, count: usize) -> Value {
    list.as_array().unwrap()[..count].into()
}

#[test]
fn cp1_recommends_fitting_stations_by_merit_and_distance() {
    let mut world = World::new(FirstSlot, 1, 12);
    for (name, latitude, kw, connector) in
        [("far", 52.0, 12, "type2"), ("weak", 51.1, 2, "type2"), ("fast", 51.1, 50, "ccs")]
    {
        let info = json!({
            "connection_kw": 100, "location": { "latitude": latitude, "longitude": 7 },
            "plugs": [{ "charge_kw": kw, "connector": connector }],
        });
        world.tell(&format!("CS/{name}/RegisterChargingStation"), info);
    }
    world.expect(&[-5, 5, 5, 5]);
    let mut ask = |more: Value| {
        let here = json!({ "latitude": 51.1, "longitude": 7 });
        let mut wish = json!({ "departure": minute(4), "battery": needing(0.5), "location": here, "connector": "Type2" });
        wish.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        world.ask("EV/car/RequestChargingRecommendations", wish, "EV/car/ChargingRecommendations")
    };
    let stations = |answer: &Value| -> Value {
        answer["recommendations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it["station"].clone())
            .collect()
    };
    let all = ask(json!({}));
    assert_eq!(stations(&all), json!(["depot", "far", "weak"]));
    assert_eq!(all["recommendations"][0]["distance_m"], 11_119);
    assert_eq!(all["recommendations"][0]["surplus_percent"], 24);
    assert_eq!(stations(&ask(json!({ "max_distance_m": 20_000 }))), json!(["depot", "weak"]));
    for (bad, cause) in [
        (json!({ "departure": minute(31) }), "prices reach only until"),
        (json!({ "departure": minute(-1) }), "after now"),
        (json!({ "battery": { "charge_kw": "fast", "need_kwh": 1 } }), "battery.charge_kw"),
        (json!({ "limit": 3 }), "unknown field `limit`"),
    ] {
        let refusal = ask(bad);
        assert_eq!(refusal["reason"], "invalid");
        assert!(refusal["message"].as_str().unwrap().contains(cause), "{refusal}");
    }
}

#[test]
fn cp1_a_vehicle_tries_again_with_what_else_its_driver_accepts() {
    let time = |it| minute(it).parse().ok();
    let later = Leeway { latest_arrival: time(7), ..Leeway::default() };
    for (is_taken, metres, leeway, expected) in [
        (false, 1_000, Leeway::default(), None),
        (false, 1_000, Leeway { farthest_m: Some(20_000), ..Leeway::default() }, Some([1, 6])),
        (true, 20_000, Leeway::default(), None),
        (true, 20_000, later, Some([4, 6])),
        (true, 20_000, Leeway { latest_departure: time(20), ..later }, Some([4, 9])),
    ] {
        let mut world = World::new(FirstSlot, 1, 12);
        is_taken.then(|| world.reserve("other", [0, 4], &needing(0.2)));
        let wish = json!({
            "arrival": minute(1), "departure": minute(6), "battery": needing(0.2),
            "location": { "latitude": 51.1, "longitude": 7 }, "max_distance_m": metres,
        });
        let errand = Errand::Reserve(serde_json::from_value(wish).unwrap());
        world.start(Vehicle::new("car".parse().unwrap(), errand, leeway, 9));
        let got = world.heard("EV/car/ReservationOutcome").pop();
        let got = got.map(|it| json!([it["arrival"], it["departure"]]));
        assert_eq!(got, expected.map(|it| json!(it.map(minute))), "{leeway:?}");
    }
}

#[test]
fn cp2_reserves_with_a_schedule_and_prices_once_however_often_it_is_asked() {
    let mut world = World::new(LowestPrices, 2, 24);
    world.echoes = true;
    world.expect(&[30, 30, 0, -30, 30]);
    let offer = world.recommendations("car", [1, 5], &needing(0.3))[0].take();
    let reservation = world.take(&offer, &needing(0.3));
    assert_eq!(reservation["buy_ct"], json!([20.0, 12.5, 5.0, 20.0]));
    assert_eq!(reservation["kw"], json!([0.0, 6.0, 12.0, 0.0]));
    assert_eq!(
        (&reservation["expected_ct"], &reservation["guaranteed_ct"]),
        (&json!(2.25), &json!(7.5))
    );

    assert_eq!(world.take(&offer, &needing(0.3))["reservation"], 1);
    world.act(&reservation, "end");
    assert_eq!(world.take(&offer, &needing(0.3))["state"], "ended");
    assert_eq!(world.station.memory().last_number(), 1);
}

#[test]
fn cp3_lets_a_vehicle_change_its_stay_unless_the_plug_is_taken() {
    let mut world = World::new(FirstSlot, 1, 12);
    let own = world.reserve("car", [1, 3], &needing(0.2));
    let other = world.reserve("other", [6, 8], &needing(0.2));
    let longer = json!({ "request_id": "longer", "departure": minute(5), "need_kwh": 0.6 });
    let accepted = world.propose(&own, longer.clone());
    assert_eq!(
        (&accepted["decision"], &accepted["kw"]),
        (&json!("Accept"), &json!([12.0, 12.0, 12.0, 0.0]))
    );

    let too_long = json!({ "request_id": "too-long", "departure": minute(7) });
    let rejected = world.propose(&own, too_long.clone());
    assert_eq!((&rejected["decision"], &rejected["reason"]), (&json!("Reject"), &json!("taken")));
    let not_its_own = json!({ "vehicle": "car", "reservation": other["reservation"] });
    assert_eq!(
        world.propose(&not_its_own, json!({ "need_kwh": 0 }))["reason"],
        "unknown_reservation"
    );
    assert_eq!(world.act(&not_its_own, "end")["reason"], "unknown_reservation");

    // Requests that come again, even after a restart, change nothing more.
    world.propose(&own, json!({ "departure": minute(4) }));
    world.act(&other, "end");
    world.restart_station();
    assert_eq!(world.propose(&own, longer)["departure"], minute(4));
    assert_eq!(world.propose(&own, too_long)["decision"], "Reject");
}

#[test]
fn cp3_lets_a_station_ask_for_more_time() {
    for (latest, decision, departure, kwh) in [(9, "Accept", 5, 0.7), (4, "Reject", 3, 0.4)] {
        let mut world = World::new(FirstSlot, 1, 12);
        let wish = json!({ "arrival": minute(1), "departure": minute(3), "battery": needing(0.7) });
        let errand = Errand::Reserve(serde_json::from_value(wish).unwrap());
        let leeway = Leeway { latest_departure: minute(latest).parse().ok(), ..Leeway::default() };
        world.start(Vehicle::new("car".parse().unwrap(), errand, leeway, 9).staying());
        world.run_until(6);
        assert_eq!(world.heard("CS/depot/EV/car/CS_start/start_negotiation").len(), 1);
        assert_eq!(world.last("CS/depot/EV/car/CS_start/accept_negotiation")["decision"], decision);
        let ended = world.last("EV/car/ReservationUpdate");
        assert_eq!(ended["departure"], minute(departure));
        crate::world::assert_near(&ended["bill"]["charged_kwh"], kwh, 0.005);
    }
}

#[test]
fn cp4_registers_a_station_with_all_three_and_again_when_one_restarts() {
    let mut world = World::new(FirstSlot, 1, 12);
    world.reserve("car", [1, 3], &needing(0.2));
    for provider in ["SR", "EI", "MD"] {
        assert_eq!(world.last(&format!("{provider}/depot/RegistrationOutcome"))["ok"], true);
        let plugless = json!({ "connection_kw": 1, "plugs": [] });
        let answer = format!("{provider}/bad/RegistrationOutcome");
        assert_eq!(
            world.ask("CS/bad/RegisterChargingStation", plugless, &answer)["reason"],
            "invalid"
        );
    }
    world.start(Recommender::new(calendar(), b"key", 99));
    assert_eq!(world.recommendations("other", [2, 4], &needing(0.2)), json!([]));
    assert_eq!(world.recommendations("other", [3, 4], &needing(0.2))[0]["station"], "depot");
}

#[test]
fn cp5_refuses_a_recommendation_that_is_changed_made_up_or_old() {
    let mut world = World::new(FirstSlot, 2, 12);
    let offer = world.recommendations("car", [20, 25], &needing(0.2))[0].take();
    let changes = json!({
        "vehicle": "thief", "plug": 2, "departure": minute(26), "charge_kw": 50,
        "expires": minute(99), "signature": "",
    });
    for (key, value) in changes.as_object().unwrap() {
        let mut forged = offer.clone();
        forged[key] = value.clone();
        assert_eq!(world.take(&forged, &needing(0.2))["reason"], "forged", "{key}");
    }
    let elsewhere = json!({ "recommendation": offer });
    let answer = world.ask(
        "CS/other/AuthenticateRecommendation",
        elsewhere,
        "CS/other/AuthenticateRecommendationOutcome",
    );
    assert_eq!(answer["reason"], "forged");
    world.run_until(15);
    assert_eq!(world.take(&offer, &needing(0.2))["reason"], "expired");
    assert_eq!(world.station.memory().last_number(), 0);
}

#[test]
fn cp5_books_nothing_while_the_recommender_is_silent() {
    let mut world = World::new(FirstSlot, 1, 12);
    let offer = world.recommendations("car", [1, 3], &needing(0.2))[0].take();
    world.others.remove(0);
    world.tell(
        "CS/depot/ReserveChargingSlot",
        json!({ "recommendation": offer, "battery": needing(0.2) }),
    );
    world.run_until(1);
    assert_eq!(world.last("EV/car/ReservationOutcome")["reason"], "unavailable");
    assert_eq!(world.station.memory().last_number(), 0);
}

#[test]
fn cp6_tells_the_imbalance_on_request_by_day_and_by_broadcast() {
    let mut world = World::new(FirstSlot, 1, 12);
    world.expect(&[4, -7]);
    assert_eq!(
        first(&world.last("EI/ElectricityImbalance")["imbalance_kw"], 3),
        json!([4.0, -7.0, 0.0])
    );
    world.run_until(1);
    assert_eq!(imbalance(&mut world, json!({}))["imbalance_kw"][0], -7.0);
    let today = imbalance(&mut world, json!({ "day_index": 0 }));
    assert_eq!((&today["start"], &today["imbalance_kw"][0]), (&json!(minute(0)), &json!(4.0)));
    assert_eq!(imbalance(&mut world, json!({ "day_index": -1 }))["start"], minute(-29));
    assert_eq!(imbalance(&mut world, json!({ "day_index": 1 }))["reason"], "invalid");
}

#[test]
fn cp6_adds_what_the_groups_forecast_has_beyond_the_declared() {
    let mut world = World::new(FirstSlot, 1, 12);
    world.expect(&[4, -7]);
    world.imbalance.handle_group_forecast(world.now, NetPower(10_000));
    assert_eq!(first(&imbalance(&mut world, json!({}))["imbalance_kw"], 2), json!([10.0, -1.0]));
}

#[test]
fn cp7_tells_prices_that_leave_out_the_askers_own_schedule() {
    let mut world = World::new(FirstSlot, 1, 12);
    world.expect(&[24, 0, -24]);
    world.reserve("car", [1, 2], &needing(0.2));
    world.run_for(1_000);
    assert_eq!(first(&world.last("MD/ElectricityPrices")["buy_ct"], 3), json!([20.0, 16.25, 5.0]));
    assert_eq!(
        first(&world.last("MD/depot/ElectricityPrices")["buy_ct"], 3),
        json!([20.0, 12.5, 5.0])
    );
    world.run_until(2);
    let today = world.ask(
        "MD/ann/ElectricityPricesRequest",
        json!({ "day_index": 0 }),
        "MD/ann/ElectricityPrices",
    );
    assert_eq!((&today["start"], &today["sell_ct"][0]), (&json!(minute(0)), &json!(19.0)));
}

#[test]
fn cp8_and_cp12_tell_of_each_reservation_and_its_end() {
    let mut world = World::new(FirstSlot, 1, 12);
    let reservation = world.reserve("car", [1, 3], &needing(0.3));
    for outcome in [
        "EI/depot/UpdateScheduleOutcome",
        "MD/depot/UpdateScheduleOutcome",
        "CS/depot/UpdateAvailabilityOutcome",
    ] {
        assert_eq!(world.last(outcome)["ok"], true);
    }
    assert_eq!(
        first(&imbalance(&mut world, json!({}))["charging_kw"], 4),
        json!([0.0, 12.0, 6.0, 0.0])
    );
    assert_eq!(world.recommendations("other", [2, 4], &needing(0.2)), json!([]));
    world.act(&reservation, "end");
    assert_eq!(first(&imbalance(&mut world, json!({}))["charging_kw"], 3), json!([0.0, 0.0, 0.0]));
    assert_eq!(world.recommendations("other", [2, 4], &needing(0.2))[0]["plug"], 1);
    let stranger = world.ask(
        "CS/x/UpdatedStationAvailability",
        json!({ "booked": [] }),
        "CS/x/UpdateAvailabilityOutcome",
    );
    assert_eq!(stranger["reason"], "unregistered");
}

#[test]
fn cp9_to_cp11_bring_forecasts_from_history_with_their_confidence() {
    let mut world = World::new(FirstSlot, 1, 12);
    for (name, flow, watts) in
        [("roof", Flow::Production, 9_000), ("flat", Flow::Consumption, 2_000)]
    {
        let info = serde_json::from_value(json!({ "kind": "test", "rated_kw": 8 })).unwrap();
        let mut agent =
            ProsumerAgent::new(name.parse().unwrap(), flow, info, calendar(), watts as u64);
        agent
            .forecaster()
            .learn([(TimeSpan { start: START - 72 * HOUR, end: START }, NetPower(watts))]);
        world.start(agent);
        for outcome in ["RegistrationOutcome", "UpdateProfileOutcome", "UpdateConfidenceOutcome"] {
            assert_eq!(world.last(&format!("EI/{name}/{outcome}"))["ok"], true);
            assert_eq!(world.last(&format!("MD/{name}/{outcome}"))["ok"], true);
        }
    }
    world.run_for(MINUTE);
    let told = imbalance(&mut world, json!({}));
    assert_eq!((&told["supply_kw"][29], &told["demand_kw"][29]), (&json!(8.0), &json!(2.0)));
    assert_eq!(told["confidence"], 0.75);
}

#[test]
fn cp10_resamples_a_profile_and_takes_an_old_one_no_second_time() {
    let mut world = World::new(FirstSlot, 1, 12);
    let (topic, answer) = ("EC/flat/UpdateExpectedConsumption", "EI/flat/UpdateProfileOutcome");
    let profile = |id, kw: Value| json!({ "request_id": id, "start": minute(0), "slot_seconds": 30, "kw": kw });
    assert_eq!(world.ask(topic, profile("a", json!([1])), answer)["reason"], "unregistered");
    world.tell("EC/flat/RegisterElectricityConsumer", json!({ "kind": "residential" }));
    for (id, kw) in [("a", json!([1, 1])), ("b", json!([2, 4])), ("a", json!([1, 1]))] {
        assert_eq!(world.ask(topic, profile(id, kw), answer)["ok"], true);
    }
    assert_eq!(world.ask(topic, profile("c", json!([-1])), answer)["reason"], "invalid");
    assert_eq!(imbalance(&mut world, json!({}))["demand_kw"][0], 3.0);
    let too_sure = world.ask(
        "EC/flat/UpdateConfidence",
        json!({ "confidence": 1.5 }),
        "MD/flat/UpdateConfidenceOutcome",
    );
    assert_eq!(too_sure["reason"], "invalid");
}
