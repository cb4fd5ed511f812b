//! Under the default pricing, a station follows its group's tariff and covers its cost.

use dezent_charging::plan::Scheduler::{self, FirstSlot, LowestPrices, V2g};
use dezent_charging::roles::{Mechanism, Receipt};
use dezent_charging::{Adaptive, Pricing};
use dezent_market::{NetPower, Watts};
use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::world::{World, assert_near, calendar, needing};

fn lending(need_kwh: f64) -> Value {
    json!({
        "charge_kw": 12, "discharge_kw": 12, "initial_kwh": 20, "max_kwh": 21, "need_kwh": need_kwh,
        "wear_ct": 2,
    })
}

/// The bill before rounding, less the station's cost.
fn gap_ct(receipt: &Receipt) -> f64 {
    (receipt.reservation.bill.as_ref().unwrap().total() - receipt.market_cost.unwrap()).as_ct()
}

#[test]
fn prices_follow_a_dynamic_tariff_and_its_change_but_reserved_ones_stand() {
    let mut world = World::under_tariff(LowestPrices, 2, &[30, 40, 12, 35]);
    let first = world.reserve("first", [1, 4], &needing(0.2));
    assert_eq!(
        (&first["buy_ct"], &first["kw"]),
        (&json!([41.0, 13.0, 36.0]), &json!([0.0, 12.0, 0.0]))
    );
    world.set_tariff(&[50]);
    world.restart_station();
    assert_eq!(world.reserve("second", [1, 3], &needing(0.2))["buy_ct"], json!([51.0, 51.0]));
    assert_eq!(world.act(&first, "show")["buy_ct"], first["buy_ct"]);
    assert_eq!(world.propose(&first, json!({ "need_kwh": 0.5 }))["guaranteed_ct"], 51.0);
}

#[test]
fn a_station_with_a_seat_takes_no_reservation_before_it_knows_the_tariff() {
    let mut world = World::new(FirstSlot, 1, 12);
    world.start(Mechanism::new(calendar(), Pricing::Adaptive(Adaptive::default()), 5));
    world.run_for(3_000);
    let offer = world.recommendations("car", [1, 3], &needing(0.2))[0].take();
    assert_eq!(world.take(&offer, &needing(0.2))["reason"], "unavailable");
}

#[test]
fn a_forecast_surplus_lowers_the_bill_only_if_it_comes() {
    for (neighbours, least_ct, most_ct) in [(0, 21.99, 22.0), (-30_000, 6.0, 14.0)] {
        let mut world = World::under_tariff(LowestPrices, 1, &[21]);
        world.neighbours = Some(NetPower(neighbours));
        world.expect(&[30, -30, -30, 30]);
        assert_eq!(world.park("car", [1, 4], &needing(0.4))["guaranteed_ct"], 22.0);
        world.run_until(4);
        let bill = world.receipts[0].reservation.bill.clone().unwrap();
        assert!(
            (least_ct..=most_ct + 1e-6).contains(&(bill.total().as_ct() / bill.charged.as_kwh())),
            "{bill:?}"
        );
        assert_near(&json!(gap_ct(&world.receipts[0])), 0.4, 0.01);
    }
}

#[test]
fn a_limit_below_the_reserves_price_buys_local_power_alone() {
    for (neighbours, kwh) in [(0, 0.0), (-30_000, 0.2)] {
        let mut world = World::under_tariff(LowestPrices, 1, &[21]);
        world.neighbours = Some(NetPower(neighbours));
        world.expect(&[30, -30, -30]);
        world.park("car", [1, 3], &json!({ "charge_kw": 12, "need_kwh": 0.2, "limit_ct": 14 }));
        world.run_until(3);
        let bill = world.receipts[0].reservation.bill.clone().unwrap();
        assert_near(&json!(bill.charged.as_kwh()), kwh, 0.001);
        assert!(bill.total().as_ct() <= 14.0 * kwh, "{bill:?}");
    }
}

#[test]
fn a_car_discharges_where_that_pays_even_at_the_reserves_price() {
    let mut world = World::under_tariff(V2g, 1, &[21, 21, 10, 10]);
    world.neighbours = Some(NetPower(30_000));
    world.expect(&[30, 30, 5, 5]);
    world.park("car", [1, 4], &lending(0.0));
    world.run_until(4);
    let bill = world.receipts[0].reservation.bill.clone().unwrap();
    assert!(bill.discharged.as_kwh() > 0.15, "{bill:?}");
    assert!(bill.total().as_ct() < -2.0 * bill.discharged.as_kwh(), "{bill:?}");
    assert!(gap_ct(&world.receipts[0]) > 0.0);
}

#[test]
fn a_plan_leaves_a_slot_whose_tariff_rises_even_if_a_surplus_is_forecast_there() {
    for forecast_kw in [0, -30] {
        let mut world = World::under_tariff(LowestPrices, 1, &[30, 30, 12, 20]);
        world.expect(&[0, 0, forecast_kw, 0]);
        assert_eq!(world.park("car", [1, 4], &needing(0.2))["kw"], json!([0.0, 12.0, 0.0]));
        world.set_tariff(&[30, 30, 50, 20]);
        world.run_until(4);
        assert_near(&json!(world.receipts[0])["market_ct"], 0.2 * 20.0, 0.1);
    }
}

#[test]
fn a_newcomer_pays_for_pushing_another_car_into_a_dearer_slot() {
    let mut world = World::under_tariff(LowestPrices, 2, &[30, 10, 30]);
    world.settings.info.connection = Watts(12_000);
    world.restart_station();
    world.run_for(3_000);
    let first = world.park("first", [1, 3], &needing(0.1));
    let second = world.park("second", [1, 2], &needing(0.2));
    assert_eq!(first["guaranteed_ct"], 11.0);
    assert_near(&second["guaranteed_ct"], 11.0 + (30.0 - 11.0) / 2.0, 0.01);
    world.run_until(3);
    assert_near(&json!(world.receipts.iter().map(gap_ct).sum::<f64>()), 0.2, 0.05);
}

/// A minute has the reserve's price, the forecast and the neighbours' power. A car has its arrival,
/// its departure, its need in tenths of a kWh, and the minute in which it really leaves.
fn assert_nobody_loses(
    scheduler: Scheduler,
    minutes: &[(i32, i64, i64)],
    cars: &[(i64, i64, u8, i64)],
) {
    let (tariff, forecast): (Vec<_>, Vec<_>) = minutes.iter().map(|it| (it.0, it.1)).unzip();
    let mut world = World::under_tariff(scheduler, 2, &tariff);
    world.expect(&forecast);
    let stays: Vec<Value> = (cars.iter().enumerate())
        .map(|(car, it)| {
            world.park(&format!("car{car}"), [it.0, it.1], &lending(f64::from(it.2) / 10.0))
        })
        .collect();
    for (minute, &(_, _, kw)) in (1..).zip(minutes) {
        world.neighbours = Some(NetPower(kw * 1_000));
        world.run_until(minute);
        for (stay, _) in stays.iter().zip(cars).filter(|(_, car)| car.3 == minute) {
            world.act(stay, "end");
        }
    }
    assert_eq!(world.receipts.len(), cars.len());
    for receipt in &world.receipts {
        let (stay, bill) = (&receipt.reservation, receipt.reservation.bill.as_ref().unwrap());
        assert!(gap_ct(receipt) > -0.02, "{}", json!(receipt));
        if receipt.ended == stay.departure {
            let paid = bill.total().as_ct() + 2.0 * bill.discharged.as_kwh();
            assert!(paid <= stay.added.worth(stay.guaranteed).as_ct() + 0.05, "{}", json!(receipt));
        }
    }
}

#[test]
fn a_car_that_serves_another_in_an_unforeseen_surplus_costs_the_station_nothing() {
    let minutes = [(8, 0, 0), (8, 0, 0), (8, 0, -12), (30, 3, -9), (12, -25, -8), (15, 24, -13)];
    assert_nobody_loses(V2g, &minutes, &[(2, 4, 4, 7), (0, 6, 1, 6)]);
}

proptest! {
    #![proptest_config(crate::seeded(32))]

    /// The forecast, the neighbours' real power and the tariff have nothing to do with each other.
    #[test]
    fn neither_station_nor_driver_loses_whatever_the_forecast(
        scheduler in proptest::sample::select(Scheduler::ALL.to_vec()),
        minutes in vec((8..45_i32, -40..40_i64, -40..40_i64), 7),
        cars in vec((0..3_i64, 4..=7_i64, 0..6_u8, 2..10_i64), 1..=2),
    ) {
        assert_nobody_loses(scheduler, &minutes, &cars);
    }
}
