//! A wallbox that is set in amps, and rarely.

use std::time::Duration;

use dezent_agent::Device::Wallbox;
use dezent_agent::{Response, Stay, WallboxKeys};
use dezent_market::{NetPower, Watts};

use crate::{Bench, PERIOD, kwh};

const LIVE: &str = "phases = 3\nhold = '60s'\nlag = '10s'\nchanges_per_day = 48";

/// A car that needs `need` kWh within `hours`. `world` gives each period's load, and what the
/// market would fill. Returns each period's ordered power less the load, and its set-point.
fn run(
    (need, hours): (f64, u64),
    periods: usize,
    world: impl Fn(usize) -> (i64, i64),
) -> Vec<[i64; 2]> {
    let mut bench = Bench::new(None, Some(LIVE));
    bench.home.set_stay(Some(Stay::new(kwh(need), bench.now + Duration::from_hours(hours))));
    let period = |nth| {
        let (load, fill) = world(nth);
        let orders = bench.orders(load);
        let ordered = orders.firm.unwrap().0 + bench.fill(orders, fill) - load;
        bench.pass(PERIOD);
        [ordered, bench.set_point(Wallbox)]
    };
    (0..periods).map(period).collect()
}

/// Each set-point, and the second in which it began.
fn changes(periods: &[[i64; 2]]) -> Vec<(i64, usize)> {
    let changed = (1..periods.len()).filter(|&nth: &usize| periods[nth][1] != periods[nth - 1][1]);
    changed.map(|nth: usize| (periods[nth][1], nth / 2)).collect()
}

#[test]
fn a_cut_is_obeyed_within_ten_seconds_and_the_orders_come_to_what_was_drawn() {
    let cap = |nth: usize| [20_000, 6_000, 0][(nth / 100).min(2)];
    let periods = run((20.0, 12), 1_790, |nth| (300, cap(nth)));
    assert_eq!(changes(&periods), [(9_660, 10), (4_830, 59), (0, 109)]);
    let [ordered, drawn] = [0, 1].map(|it| periods.iter().map(|all| all[it]).sum::<i64>());
    assert!((ordered - drawn).abs() < drawn / 50, "{ordered} against {drawn}");
}

#[test]
fn fills_below_the_least_current_are_hardly_bought() {
    let periods = run((20.0, 12), 7_200, |_| (300, 2_000));
    assert_eq!(changes(&periods), []);
    assert!(periods.iter().map(|[ordered, _]| ordered).sum::<i64>() < 7_200 * 100);
}

#[test]
fn a_passing_cloud_changes_nothing_and_a_lasting_one_pauses() {
    let is_cloudy = |nth: usize| (400..600).contains(&nth) || nth >= 1_000;
    let periods = run((20.0, 12), 1_500, |nth| (if is_cloudy(nth) { -1_000 } else { -6_000 }, 0));
    assert_eq!(changes(&periods), [(4_830, 10), (0, 629)]);
}

#[test]
fn no_market_makes_it_change_more_than_sixty_four_times_a_day_or_miss_the_need() {
    for beat in [50, 130, 400, 2_000] {
        let wild = |nth: usize| [20_000, 9_000, 7_000, 5_000, 0, 6_000, 0][nth / beat % 7];
        let periods = run((100.0, 24), 172_800, |nth| (300, wild(nth)));
        let count = changes(&periods).len();
        assert!((10..=64).contains(&count), "{count} changes at a beat of {beat}");
        assert!(periods.iter().map(|[_, watts]| watts).sum::<i64>() >= 100_000 * 7_200);
        assert!(periods.iter().all(|[_, it]| it % 690 == 0 && !(1..4_140).contains(it)));
    }
}

#[test]
fn a_charging_wallbox_that_is_taken_over_is_ordered_once() {
    let mut bench = Bench::new(None, Some(LIVE));
    bench.home.set_reachable(Wallbox, false);
    bench.home.set_stay(Some(Stay::new(kwh(900.0), bench.now + Duration::from_hours(12))));
    for nth in 0..600 {
        bench.home.read_meter(NetPower(600 + 9_660), Duration::ZERO);
        bench.home.report_power(Wallbox, NetPower(9_660));
        let orders = bench.home.orders(PERIOD, &bench.rules);
        assert_eq!(orders.firm, Some(NetPower(600 + 9_660)), "in period {nth}");
        bench.fill(orders, 0);
        bench.home.set_reachable(Wallbox, nth >= 2);
        bench.pass(PERIOD);
    }
}

#[test]
fn a_wallbox_that_is_quicker_than_its_lag_is_ordered_as_it_draws() {
    let mut bench = Bench::new(None, Some(LIVE));
    bench.home.set_stay(Some(Stay::new(kwh(900.0), bench.now + Duration::from_hours(12))));
    for nth in 0..600 {
        let orders = bench.orders(600);
        assert_eq!(orders.firm, Some(NetPower(600 + 9_660)), "in period {nth}");
        bench.fill(orders, 0);
        bench.home.report_power(Wallbox, bench.home.set_point(Wallbox));
        bench.pass(PERIOD);
    }
}

#[test]
fn the_last_word_of_a_power_sensor_that_has_failed_does_not_stand() {
    let mut bench = Bench::new(None, Some(LIVE));
    bench.home.set_stay(Some(Stay::new(kwh(900.0), bench.now + Duration::from_hours(12))));
    let orders = bench.orders(0);
    bench.fill(orders, 0);
    bench.pass(Duration::from_secs(10));
    bench.home.report_power(Wallbox, NetPower(0));
    bench.home.lose_power(Wallbox);
    let need = bench.home.stay().unwrap().need();
    bench.pass(Duration::from_hours(1));
    assert_eq!(need.0 - bench.home.stay().unwrap().need().0, 9_660 * 3_600_000);
}

#[test]
fn a_short_hold_lifts_the_daily_limit_only_of_a_wallbox_in_watts() {
    for (keys, changes) in
        [("", Some(48)), ("hold = '5s'", None), ("hold = '5s'\nphases = 3", Some(48))]
    {
        let keys = format!("kw = 11\nneed_kwh = 1\ndepart = '07:00'\n{keys}");
        let spec = toml::from_str::<WallboxKeys>(&keys).unwrap().check(Response::REAL_WALLBOX);
        assert_eq!(spec.unwrap().response.changes_per_day, changes, "{keys}");
    }
}

#[test]
fn amps_and_phases_give_the_powers() {
    let check = |keys: &str| {
        let keys = format!("need_kwh = 1\ndepart = '07:00'\n{keys}");
        let keys = toml::from_str::<WallboxKeys>(&keys).unwrap().in_amps();
        keys.check(Response::REAL_WALLBOX).map_err(|error| error.to_string())
    };
    for (keys, powers) in [
        ("kw = 11", [11_040, 4_140, 690]),
        ("kw = 7.4", [7_360, 1_380, 230]),
        ("kw = 22\nmax_a = 20\nmin_a = 8\nphases = 2", [9_200, 3_680, 460]),
        ("max_a = 16\nphases = 1\nvolts = 240\nstep_a = 0.1", [3_840, 1_440, 24]),
    ] {
        let spec = check(keys).unwrap();
        assert_eq!([spec.power, spec.response.min_power, spec.response.step], powers.map(Watts));
        assert_eq!(spec.response.at_most(NetPower(powers[1] as i64 - 1)), NetPower(0));
    }
    for (keys, cause) in [
        ("max_a = 16", "`phases` is missing"),
        ("kw = 3\nphases = 3", "`min_a` is above"),
        ("kw = 11\nvolts = 400", "to neutral"),
        ("kw = 11\nphases = 0", "1, 2 or 3"),
    ] {
        assert!(check(keys).unwrap_err().contains(cause), "{keys}");
    }
}
