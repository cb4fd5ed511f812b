//! Devices that are slow, fall short or fall silent.

use std::collections::VecDeque;
use std::time::Duration;

use dezent_agent::Device::{Battery, Wallbox};
use dezent_agent::Stay;
use dezent_market::NetPower;

use crate::{Bench, PERIOD, kwh};

const SLOW: &str = "lag = '5s'\nhold = '5s'\nmin_power_w = 100\ndead_band_w = 50";

/// Runs a battery that follows within 5 s behind a meter that reports every `every` periods.
/// `world` gives each period's load, and what the market would fill. Returns each period's firm
/// power, fill and set-point.
fn run(periods: usize, every: usize, world: impl Fn(usize) -> (i64, i64)) -> Vec<[i64; 3]> {
    let (mut bench, mut on_their_way) = (Bench::battery(SLOW, 5.0), VecDeque::from([0; 10]));
    let period = |nth| {
        let ((load, fill), battery) = (world(nth), on_their_way.pop_front().unwrap());
        if nth % every == 0 {
            bench.home.report_charge(Some(kwh(5.0)));
            bench.home.read_meter(NetPower(load + battery), Duration::ZERO);
        }
        let orders = bench.home.orders(PERIOD, &bench.rules);
        let filled = bench.fill(orders, fill);
        on_their_way.push_back(bench.set_point(Battery));
        bench.pass(PERIOD);
        [orders.firm.unwrap().0, filled, bench.set_point(Battery)]
    };
    (0..periods).map(period).collect()
}

fn set_points(periods: &[[i64; 3]]) -> Vec<(i64, usize)> {
    periods.chunk_by(|a, b| a[2] == b[2]).map(|run| (run[0][2], run.len())).collect()
}

#[test]
fn the_meter_sees_the_battery_and_the_set_point_does_not_swing() {
    for every in [1, 4, 7, 20, 120] {
        let periods = run(600, every, |nth| (if nth < 240 { 900 } else { 2_000 }, 0));
        let powers: Vec<_> = set_points(&periods).iter().map(|(watts, _)| *watts).collect();
        assert_eq!(powers, [-900, -2_000], "a reading every {every} periods");
        assert!(periods.iter().all(|[firm, ..]| *firm == 0));
    }
}

#[test]
fn small_loads_and_small_changes_are_left_to_the_grid() {
    let periods = run(300, 20, |nth| ([60, 500, 530][nth / 100], 0));
    assert_eq!(set_points(&periods), [(0, 100), (-500, 200)]);
    assert_eq!(periods[0][0], 60);
}

#[test]
fn fills_that_flicker_are_delivered_by_set_points_that_hold() {
    for sign in [1, -1] {
        let periods =
            run(1_790, 20, |nth| (0, if nth % 7 < 2 && nth < 1_500 { sign * 4_000 } else { 0 }));
        let [traded, delivered] = [1, 2].map(|it| periods.iter().map(|all| all[it]).sum::<i64>());
        assert!(traded.abs() > 1_000_000 && (traded - delivered).abs() < traded.abs() / 100);
        let runs = set_points(&periods);
        let is_fit =
            |&(watts, held): &(i64, usize)| held >= 10 && (watts == 0 || watts * sign >= 100);
        assert!(runs[1..].iter().all(is_fit), "{runs:?}");
    }
}

#[test]
fn without_outcomes_the_battery_stops_at_once_or_only_serves_its_home() {
    for (serves_home, safe) in [(false, 0), (true, -300)] {
        let mut bench = Bench::battery(SLOW, 5.0);
        let orders = bench.orders(300);
        bench.fill(orders, 3_000);
        bench.pass(Duration::from_secs(10));
        let orders = bench.orders(300);
        bench.fill(orders, 3_000);
        assert!(bench.set_point(Battery) >= 2_700);
        bench.home.fall_back(PERIOD, serves_home);
        assert_eq!(bench.set_point(Battery), safe);
    }
}

#[test]
fn a_battery_stops_without_its_meter_its_link_or_word_of_its_charge() {
    let faults: [fn(&mut Bench); 4] = [
        |bench| bench.home.lose_meter(),
        |bench| bench.home.set_reachable(Battery, false),
        |bench| bench.home.report_charge(None),
        |bench| bench.pass(Duration::from_mins(5)),
    ];
    for fault in faults {
        let mut bench = Bench::battery(SLOW, 5.0);
        let orders = bench.orders(3_000);
        bench.fill(orders, 0);
        fault(&mut bench);
        let orders = bench.home.orders(PERIOD, &bench.rules);
        bench.fill(orders, 0);
        assert_eq!((orders.buy, orders.sell, bench.set_point(Battery)), (None, None, 0));
        assert_ne!(orders.firm, Some(NetPower(0)));
    }
}

#[test]
fn a_car_that_takes_less_than_it_may_is_ordered_for_as_it_is() {
    let mut bench = Bench::new(None, Some("lag = '10s'"));
    bench.home.set_stay(Some(Stay::new(kwh(8.0), bench.now + Duration::from_secs(3_620))));
    let orders = bench.orders(0);
    bench.fill(orders, 0);
    for (takes, firm, bids) in [(0, 0, false), (3_700, 3_700, false), (8_000, 8_000, true)] {
        bench.pass(Duration::from_secs(10));
        bench.home.report_power(Wallbox, NetPower(takes));
        bench.home.read_meter(NetPower(takes), Duration::ZERO);
        let orders = bench.home.orders(PERIOD, &bench.rules);
        assert!((orders.firm.unwrap().0 - firm).abs() < 100, "{orders:?}");
        assert_eq!(orders.buy.is_some(), bids);
        assert!(bench.set_point(Wallbox) > 7_900);
    }
}
