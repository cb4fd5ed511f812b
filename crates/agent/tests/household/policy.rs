//! What a household orders.

use std::time::Duration;

use dezent_agent::{Device, LearnerSettings, Stay, Trader};
use dezent_market::{NetPower, Order, Price, Rules};
use proptest::prelude::*;

use crate::{Bench, PERIOD, kwh};

fn limit(order: Option<Order>) -> f64 {
    order.unwrap().limit().unwrap().as_ct()
}

#[test]
fn the_home_comes_first_in_both_directions() {
    for (home, charge, firm, set_point) in [
        (300, 5.0, 0, -300),
        (7_000, 5.0, 2_000, -5_000),
        (300, 2.0, 300, 0),
        (-800, 5.0, 0, 800),
        (-800, 10.0, -800, 0),
    ] {
        let mut bench = Bench::battery("reserve_percent = 20", charge);
        let orders = bench.orders(home);
        bench.fill(orders, 0);
        assert_eq!(
            (orders.firm, bench.set_point(Device::Battery)),
            (Some(NetPower(firm)), set_point)
        );
    }
}

#[test]
fn limits_follow_the_charge_the_losses_the_wear_and_the_prices_seen() {
    let limits = |keys, charge, dear_ct| {
        let mut bench = Bench::battery(keys, charge);
        (0..24).for_each(|hour| bench.see_hour(0, if hour < 12 { dear_ct } else { 6 }));
        let orders = bench.orders(0);
        (limit(orders.buy), limit(orders.sell))
    };
    let (buy, sell) = limits("", 5.0, 21);
    assert!(sell > buy / 0.9 + 2.0, "{buy} and {sell} ct");
    for lower in [limits("", 9.0, 21), limits("", 5.0, 15)] {
        assert!(lower.0 < buy && lower.1 < sell, "{lower:?}");
    }
    for wider in [limits("wear_ct = 5", 5.0, 21), limits("efficiency_percent = 70", 5.0, 21)] {
        assert!(wider.0 < buy && wider.1 > sell, "{wider:?}");
    }
}

#[test]
fn a_limit_of_zero_or_below_is_a_limit() {
    let bid = |keys| {
        let mut bench = Bench::battery(keys, 0.0);
        (bench.rules.floor, bench.rules.reserve_refund) = (Price(-10_000), Price(-10_000));
        limit(bench.orders(0).buy)
    };
    assert!(bid("") > 0.0);
    assert_eq!([bid("buy_limit_ct = 0"), bid("buy_limit_ct = -5")], [0.0, -5.0]);
}

#[test]
fn it_sells_only_what_its_home_will_not_need_before_power_is_cheap_again() {
    let offers = |charge| {
        let mut bench = Bench::battery("", charge);
        (0..24).for_each(|hour| bench.see_hour(500, if hour < 10 { 21 } else { 6 }));
        bench.orders(500).sell.is_some()
    };
    assert_eq!([4.9, 5.1].map(offers), [false, true]);
}

#[test]
fn it_buys_only_what_leaves_room_for_its_own_roof() {
    let bids = |charge| {
        let mut bench = Bench::battery("", charge);
        (0..24)
            .for_each(|hour| bench.see_hour(if (10..14).contains(&hour) { -2_000 } else { 0 }, 21));
        bench.orders(0).buy.is_some()
    };
    assert_eq!([2.7, 2.9].map(bids), [true, false]);
}

#[test]
fn a_battery_that_idles_for_ten_hours_and_a_restart_still_has_its_charge() {
    let mut bench = Bench::battery("", 7.0);
    let idle = |bench: &mut Bench| {
        for _ in 0..5 * 60 {
            let orders = bench.orders(0);
            bench.fill(orders, 0);
            bench.pass(Duration::from_mins(1));
        }
    };
    idle(&mut bench);
    let stored = serde_json::to_string(&bench.home.memory()).unwrap();
    let mut bench = Bench::new(Some(""), None);
    bench.home.recall(&serde_json::from_str(&stored).unwrap());
    idle(&mut bench);
    assert_eq!(bench.home.charge(), Some(kwh(7.0)));
    assert_eq!(bench.orders(400).firm, Some(NetPower(0)));
}

#[test]
fn a_car_that_has_waited_long_enough_orders_firm_and_gets_its_need_without_a_market() {
    let mut bench = Bench::new(None, Some(""));
    bench.home.set_stay(Some(Stay::new(kwh(10.0), bench.now + Duration::from_hours(4))));
    let early = bench.orders(200);
    bench.pass(Duration::from_hours(1));
    let later = bench.orders(200);
    assert!(later.firm == Some(NetPower(200)) && limit(later.buy) > limit(early.buy));
    bench.pass(Duration::from_hours(1));
    assert_eq!(bench.orders(200).firm, Some(NetPower(5_200)));

    bench.home.lose_meter();
    for _ in 0..2 * 60 {
        bench.home.fall_back(PERIOD, false);
        bench.pass(Duration::from_mins(1));
    }
    assert_eq!(bench.home.stay().unwrap().need(), kwh(0.0));
}

#[test]
fn a_car_does_not_wait_for_a_night_that_is_known_to_be_dear() {
    let mut bench = Bench::new(None, Some(""));
    (0..24).for_each(|_| bench.see_hour(200, 19));
    bench.home.set_stay(Some(Stay::new(kwh(1.0), bench.now + Duration::from_hours(9))));
    assert_eq!(limit(bench.orders(200).buy), 19.0);
}

#[test]
fn a_car_does_not_wait_to_save_less_than_half_a_cent() {
    let mut bench = Bench::new(None, Some(""));
    (0..24).for_each(|hour| bench.see_hour(200, if hour < 18 { 19 } else { 21 }));
    bench.home.set_stay(Some(Stay::new(kwh(1.0), bench.now + Duration::from_hours(9))));
    assert_eq!(limit(bench.orders(200).buy), 19.5);
}

proptest! {
    #[test]
    fn a_group_takes_all_orders_and_the_devices_do_just_what_was_traded(
        (floor, width, similarity) in (-40_000..40_000, 100..40_000, 0..5_000),
        (wear, efficiency, charge) in (0..8, 50..=100, 0.0..10.0),
        hours in prop::collection::vec((-9_000..9_000_i64, -50..80), 0..30),
        (home, fill, need) in (-12_000..12_000_i64, -12_000..12_000_i64, 0.0..60.0),
    ) {
        let keys = format!("wear_ct = {wear}\nefficiency_percent = {efficiency}");
        let mut bench = Bench::new(Some(&keys), Some(""));
        let [floor, ceiling, similarity] = [floor, floor + width, similarity].map(Price);
        let (reserve_refund, reserve_price) = (floor, ceiling);
        bench.rules = Rules { floor, ceiling, similarity, reserve_refund, reserve_price, ..bench.rules };
        hours.into_iter().for_each(|(watts, ct)| bench.see_hour(watts, ct));
        bench.home.report_charge(Some(kwh(charge)));
        bench.home.set_stay(Some(Stay::new(kwh(need), bench.now + Duration::from_hours(8))));

        let orders = bench.orders(home);
        let firm = Trader::new(&LearnerSettings::default(), 1).order(orders.firm.unwrap(), &bench.rules);
        let all: Vec<_> = [firm.unwrap(), orders.buy, orders.sell].into_iter().flatten().collect();
        prop_assert_eq!(dezent_group::check_orders(&all, &bench.rules), Ok(()));

        let filled = bench.fill(orders, fill);
        let (battery, car) = (bench.set_point(Device::Battery), bench.set_point(Device::Wallbox));
        prop_assert_eq!(home + battery + car, orders.firm.unwrap().0 + filled);
        prop_assert!(battery.abs() <= 5_000 && (0..=10_000).contains(&car));
    }
}

#[test]
fn devices_charge_from_the_reserve_only_within_a_firm_limit() {
    for (keys, charges) in [("", false), ("firm_limit_ct = 0", true), ("firm_limit_ct = -5", false)]
    {
        let mut bench = Bench::new(Some(keys), Some(keys));
        let [reserve_refund, floor, ceiling, reserve_price] =
            [-20_000, -19_000, -4_000, -3_000].map(Price);
        bench.rules = Rules { reserve_refund, floor, ceiling, reserve_price, ..bench.rules };
        bench.home.report_charge(Some(kwh(5.0)));
        bench.home.set_stay(Some(Stay::new(kwh(10.0), bench.now + Duration::from_hours(7))));
        let orders = bench.orders(300);
        assert_eq!(orders.firm, Some(NetPower(if charges { 15_300 } else { 0 })), "{keys}");
        bench.fill(orders, 0);
        let set_points = [Device::Battery, Device::Wallbox].map(|it| bench.set_point(it));
        assert_eq!(set_points, if charges { [5_000, 10_000] } else { [-300, 0] }, "{keys}");
    }
}
