//! The station's orders, cleared by the market's own rule.

use dezent_charging::plan::Scheduler::{LowestPrices, V2g};
use dezent_market::{NetPower, Rules, Slot, Totals};
use serde_json::{Value, json};

use crate::world::{World, assert_near, needing};

/// The kWh and the ct that the orders in one slot came to.
fn traded(world: &World, slot: Slot) -> [Value; 2] {
    let rules = Rules::default();
    let fills =
        world.outcomes.iter().filter(|it| it.order().slot() == slot).map(|it| it.total(&rules));
    let kwh: f64 = fills.clone().map(|fill| fill.watts.over(rules.period).as_kwh()).sum();
    [kwh, fills.map(|fill| fill.value.over(rules.period).as_ct()).sum()].map(Value::from)
}

fn lending(need_kwh: f64, wear_ct: u8) -> Value {
    json!({ "charge_kw": 12, "discharge_kw": 12, "initial_kwh": 20, "need_kwh": need_kwh, "wear_ct": wear_ct })
}

#[test]
fn a_need_is_bought_firm_even_from_the_reserve_and_a_station_with_its_own_prices_bears_the_gap() {
    let mut world = World::new(LowestPrices, 1, 12);
    world.neighbours = Some(NetPower(5_000));
    world.expect(&[30, 30, -30, 30]);
    world.park("car", [0, 4], &needing(0.2));
    world.run_until(4);
    let [kwh, ct] = traded(&world, Slot::Firm);
    assert_near(&kwh, 0.2, 0.0001);
    assert_near(&ct, 4.2, 0.01);
    assert_eq!(traded(&world, Slot::FlexibleBuy)[0], 0.0);
    let receipt = json!(world.receipts[0]);
    assert_eq!(receipt["bill"]["total_ct"], 1);
    assert_near(&receipt["market_ct"], 4.2, 0.01);
}

#[test]
fn a_surplus_that_nobody_forecast_is_bought_ahead_with_a_flexible_order() {
    let mut world = World::new(LowestPrices, 1, 12);
    world.neighbours = Some(NetPower(-8_000));
    world.expect(&[30, 30, 30, -30]);
    world.park("car", [0, 4], &needing(0.2));
    world.run_until(4);
    let [kwh, ct] = traded(&world, Slot::FlexibleBuy);
    assert_near(&kwh, 0.2, 0.0001);
    assert!(ct.as_f64().unwrap() <= 0.2 * 12.5);
    assert_near(&traded(&world, Slot::Firm)[0], 0.0, 0.0001);
    assert_eq!(json!(world.receipts[0])["bill"]["total_ct"], 1);
}

#[test]
fn a_car_sells_into_a_shortage_and_buys_back_in_the_surplus() {
    let mut world = World::new(V2g, 1, 12);
    world.neighbours = Some(NetPower(30_000));
    world.expect(&[30, 30, -30, -30]);
    world.park("car", [1, 4], &lending(0.1, 2));
    world.run_until(2);
    world.neighbours = Some(NetPower(-30_000));
    world.run_until(4);
    let [kwh, ct] = traded(&world, Slot::FlexibleSell);
    assert_near(&kwh, 0.2, 0.002);
    assert!(ct.as_f64().unwrap() >= 0.198 * 14.5, "{ct}");

    let receipt = json!(world.receipts[0]);
    assert_near(&receipt["added_kwh"], 0.1, 0.0001);
    assert_near(&receipt["bill"]["energy_ct"], 0.3 * 5.0 - 0.2 * 19.0, 0.05);
    let paid =
        [Slot::Firm, Slot::FlexibleBuy].map(|slot| traded(&world, slot)[1].as_f64().unwrap());
    assert_near(&receipt["market_ct"], paid[0] + paid[1] - ct.as_f64().unwrap(), 0.001);
}

#[test]
fn nothing_is_sold_if_buying_it_back_would_cost_more() {
    let mut world = World::new(V2g, 1, 12);
    world.neighbours = Some(NetPower(30_000));
    world.expect(&[60, 60, 5, 5]);
    assert_eq!(world.park("car", [1, 4], &lending(0.1, 2))["kw"][0], -12.0);
    world.run_until(4);
    assert_eq!(traded(&world, Slot::FlexibleSell)[0], 0.0);
    assert_near(&traded(&world, Slot::Firm)[0], 0.1, 0.0001);
}

#[test]
fn a_station_without_a_seat_plans_no_discharging() {
    let mut world = World::new(V2g, 1, 12);
    world.settings.has_market = false;
    world.restart_station();
    world.expect(&[30, 30, -30, -30]);
    assert_eq!(world.park("car", [1, 4], &lending(0.1, 2))["kw"], json!([0.0, 6.0, 0.0]));
}

#[test]
fn one_car_serves_another_before_the_station_buys() {
    let mut world = World::new(V2g, 2, 24);
    world.neighbours = Some(NetPower(30_000));
    world.expect(&[30, 30, -30, -30]);
    world.park("lender", [1, 4], &lending(0.0, 2));
    let hurried = world.park("hurried", [1, 2], &needing(0.15));
    world.run_until(2);
    assert_near(&world.act(&hurried, "show")["added_kwh"], 0.15, 0.001);
    let mut totals = Totals::default();
    totals.add(&world.outcomes, &Rules::default());
    assert!(totals.reserve_bought.as_kwh() < 0.001);
    assert_near(&traded(&world, Slot::FlexibleSell)[0], 0.05, 0.002);
}

#[test]
fn a_drivers_limit_holds_for_flexible_power_too() {
    let mut world = World::new(LowestPrices, 1, 12);
    world.neighbours = Some(NetPower(-30_000));
    world.expect(&[30, 30, -30]);
    world.park("car", [0, 3], &json!({ "charge_kw": 12, "need_kwh": 0.4, "limit_ct": 6 }));
    world.run_until(3);
    let lines = &json!(world.receipts[0])["bill"]["lines"];
    assert_eq!((lines.as_array().unwrap().len(), &lines[0]["buy_ct"]), (1, &json!(5.0)));
}

#[test]
fn nothing_more_is_ordered_for_a_car_that_takes_nothing() {
    let mut world = World::new(LowestPrices, 1, 12);
    world.neighbours = Some(NetPower(0));
    world.park("car", [0, 10], &needing(2.0));
    for _ in 0..120 {
        world.publish("CS/depot/Plug/1/Meter", r#"{"charged_kwh": 77}"#);
        world.run_for(5_000);
    }
    assert_near(&traded(&world, Slot::Firm)[0], 0.21, 0.02);
    assert_eq!(json!(world.receipts[0])["bill"]["total_ct"], 0);
}

#[test]
fn one_cars_unsold_discharge_does_not_stop_another_from_buying() {
    let mut world = World::new(V2g, 2, 24);
    world.neighbours = Some(NetPower(-5_000));
    world.expect(&[30, 30, 30, -30, -30]);
    let buyer = world.park("buyer", [1, 5], &needing(0.2));
    let mut battery = lending(0.0, 2);
    battery["discharge_kw"] = json!(0.16);
    assert_eq!(world.park("lender", [1, 5], &battery)["kw"][0], -0.16);
    world.run_until(3);
    assert!(world.outcomes.iter().any(|it| it.order().slot() == Slot::FlexibleSell));
    assert_eq!(traded(&world, Slot::FlexibleSell)[0], 0.0);
    assert_near(&world.act(&buyer, "show")["added_kwh"], 5.0 * 2.0 / 60.0, 0.003);
}

#[test]
fn one_cars_unfilled_purchase_does_not_stop_another_from_selling() {
    let mut world = World::new(V2g, 2, 24);
    world.neighbours = Some(NetPower(30_000));
    world.expect(&[30, 30, -30, -30, -30]);
    world.park("buyer", [1, 5], &needing(0.2));
    world.park("lender", [1, 5], &lending(0.0, 2));
    world.run_until(2);
    assert_near(&traded(&world, Slot::FlexibleSell)[0], 0.2, 0.003);
}

#[test]
fn a_full_car_leaves_the_connection_to_one_that_can_take_a_surplus() {
    let mut world = World::new(LowestPrices, 2, 12);
    world.neighbours = Some(NetPower(-30_000));
    world.expect(&[-30, -30, -30, -30, -30, -30, 30, 30, 30, 30, 30, 30, 30, 30, -60]);
    world.park("full", [0, 4], &needing(0.8));
    let other = world.park("other", [0, 15], &needing(0.2));
    for _ in 0..36 {
        world.publish("CS/depot/Plug/1/Meter", r#"{"charged_kwh": 77}"#);
        world.run_for(5_000);
    }
    assert_near(&world.act(&other, "show")["added_kwh"], 0.2, 0.003);
}
