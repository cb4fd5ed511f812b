//! Batteries and wallboxes in `dezent simulate`.

use std::fs;

use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::simulate::{assert_near, rows, simulate, street};

const STREET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/street.toml");
const BATTERIES: &str =
    "member.farmhouse.battery={kwh=10,kw=5} member.cottage.battery={kwh=5,kw=3}";
const SLOW: &str = "meter_interval=10s battery={lag='5s',hold='5s',min_power_w=50,dead_band_w=25}";
const NEGATIVE: &str =
    "rules={floor_ct=-20,ceiling_ct=-5,reserve_refund_ct=-21,reserve_price_ct=-4}";
const NO_RATING: &str = "--set group.north.rating_kw=1000";

fn example(changes: &str, flags: &[&str]) -> Value {
    let mut command = dezent(["simulate", STREET, "--period", "1m", "--json"]);
    command.args(changes.split_whitespace().flat_map(|it| ["--set", it])).args(flags).json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn gains(summary: &Value) -> Vec<f64> {
    let owners = summary["devices"]["owners"].as_array().unwrap();
    owners.iter().map(|owner| number(&owner["gain_ct"])).collect()
}

#[test]
fn owners_gain_against_a_run_without_batteries_and_energy_adds_up() {
    for rules in ["", NEGATIVE, "rules={floor_ct=-10,reserve_refund_ct=-11}"] {
        let with = example(&format!("{BATTERIES} {rules}"), &[]);
        let without = example(&format!("{BATTERIES} {rules} batteries=false"), &[]);
        assert_eq!(without, example(rules, &[]));
        for key in ["demand_kwh", "supply_kwh", "ideal_kwh"] {
            assert_eq!(with[key], without[key], "{key}");
        }
        let (kwh, devices) = (|key| number(&with[key]), &with["devices"]);
        assert_eq!(devices["baseline_reserve_bought_kwh"], without["reserve_bought_kwh"]);
        assert!(kwh("reserve_bought_kwh") < number(&without["reserve_bought_kwh"]) - 5.0, "{with}");
        assert!(gains(&with).iter().all(|&ct| ct > 0.0), "{with}");

        let [charged, discharged] =
            ["charged_kwh", "discharged_kwh"].map(|it| number(&devices[it]));
        let net = kwh("demand_kwh") - kwh("supply_kwh") + charged - discharged;
        assert_near(&with["reserve_bought_kwh"], kwh("reserve_sold_kwh") + net);
        assert_near(&devices["stored_end_kwh"], 0.9 * charged - discharged);
    }
}

#[test]
fn the_report_agrees_with_the_summary_and_with_a_report_without_batteries() {
    let folder = tempfile::tempdir().unwrap();
    let report = |changes: &str, name: &str| {
        let out = folder.path().join(name);
        let summary = example(changes, &["--report", out.to_str().unwrap()]);
        let members = rows(&out.join("members.csv"));
        let saved: f64 = members.iter().map(|row| row["savings_ct"].parse::<f64>().unwrap()).sum();
        assert!((saved - number(&summary["savings_ct"])).abs() < 0.01);
        let farm = members.iter().find(|row| row["member"] == "farmhouse").unwrap();
        (summary, farm["market_bill_ct"].parse::<f64>().unwrap(), out)
    };
    let ((summary, bill, out), (_, plain_bill, plain)) = (report(BATTERIES, "a"), report("", "b"));
    let farm = |key: &str| number(&summary["devices"]["owners"][1][key]);
    assert!((farm("bill_ct") - bill).abs() < 0.01);
    assert!((farm("baseline_bill_ct") - plain_bill).abs() < 0.01);

    let table = rows(&out.join("devices.csv"));
    let row = table.iter().find(|row| row["member"] == "farmhouse").unwrap();
    assert!((row["gain_ct"].parse::<f64>().unwrap() - farm("gain_ct")).abs() < 0.01);
    assert!(fs::read_to_string(out.join("index.html")).unwrap().contains("2 owners gained"));
    assert!(!plain.join("devices.csv").exists());
}

#[test]
fn wear_and_the_charge_at_either_end_never_flatter_a_battery() {
    let owner = |keys: &str| {
        let folder = street(&[("home", keys)]);
        simulate(&folder, &format!("--period 15m --json {NO_RATING}")).json()["devices"].take()
    };
    // Living off the first charge lowers the bill, and is no gain.
    let used = owner(
        "load_kw = 1\nbattery = { kwh = 10, kw = 5, initial_percent = 100, reserve_percent = 20 }",
    );
    assert_near(&used["stored_end_kwh"], 2.0);
    assert_near(&used["bill_ct"], 16.0 * 21.0);
    assert_near(&used["wear_ct"], 8.0 * 2.0);
    assert_near(&used["gain_ct"], 0.0);

    // 10 kWh were not sold at 4 ct, and the 9 that are left count at 4 ct less wear.
    let kept = owner("generation_kw = 1\nbattery = { kwh = 9, kw = 5 }");
    assert_near(&kept["gain_ct"], 9.0 * 2.0 - 10.0 * 4.0);

    let worn = owner("generation_kw = 1\nbattery = { kwh = 9, kw = 5, wear_ct = 30 }");
    assert_near(&worn["charged_kwh"], 0.0);
}

#[test]
fn a_slow_battery_behind_a_slow_meter_does_no_worse_than_self_consumption() {
    // One at a time, because each battery moves the others' prices.
    for owner in ["farmhouse", "villa", "cottage"] {
        let changes = format!("member.{owner}.battery={{kwh=10,kw=5}} {SLOW}");
        let trading = example(&changes, &[]);
        let plain = example(&format!("{changes} battery.trade=false"), &[]);
        assert!(gains(&trading)[0] >= gains(&plain)[0], "{owner}: {trading} {plain}");
        assert!(number(&trading["devices"]["settlement_ct"]) > 0.0, "{trading}");
    }
}

#[test]
fn no_fill_is_beyond_the_owners_limits() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("trace.csv");
    let changes = format!("{BATTERIES} battery={{buy_limit_ct=6.5,sell_limit_ct=16}}");
    example(&changes, &["--trace", file.to_str().unwrap(), "--no-baseline"]);
    let trace = rows(&file);
    let prices = |side: &str| -> Vec<f64> {
        let flexible =
            trace.iter().filter(|row| row["side"] == side && !row["limit_ct"].is_empty());
        flexible.filter_map(|row| row["price_ct"].parse().ok()).collect()
    };
    let (paid, earned) = (prices("buy"), prices("sell"));
    assert!(!paid.is_empty() && paid.iter().all(|&ct| ct <= 6.5), "{paid:?}");
    assert!(!earned.is_empty() && earned.iter().all(|&ct| ct >= 16.0), "{earned:?}");
}

#[test]
fn a_car_gets_its_need_by_its_departure_or_as_much_as_can_be() {
    let slow = "--set meter_interval=10s --set wallbox={lag='10s',hold='60s',min_power_w=1380}";
    // The clocks skip an hour, so the night has ten.
    for (need, flags, charged) in [(30, "", 30.0), (30, slow, 30.0), (44, "", 40.0)] {
        let car = format!(
            "wallbox = {{ kw = 4, need_kwh = {need}, arrive = '20:00', depart = '07:00' }}"
        );
        let folder = street(&[("home", &car)]);
        let range = "--from 2016-03-26T12:00 --to 2016-03-27T12:00 --period 15m --json";
        let summary = simulate(&folder, &format!("{range} {flags}")).json();
        let kwh = |key: &str| number(&summary["devices"][key]);
        assert!((kwh("car_charged_kwh") - charged).abs() < 1e-3, "{summary}");
        assert_near(&summary["devices"]["car_missed_kwh"], f64::from(need) - charged);
        assert_near(&summary["demand_kwh"], kwh("car_charged_kwh"));
    }
}

#[test]
fn a_car_waits_for_the_neighbours_sun_with_a_battery_beside_it_or_not() {
    let car = "member.cottage.wallbox={kw=11,need_kwh=12,arrive='05:00',depart='19:00'}";
    for changes in [car.to_owned(), format!("{car} {BATTERIES}")] {
        let summary = example(&changes, &[]);
        let devices = &summary["devices"];
        assert_near(&devices["car_missed_kwh"], 0.0);
        let spared = number(&devices["baseline_reserve_bought_kwh"])
            - number(&summary["reserve_bought_kwh"]);
        assert!(spared > 6.0 && gains(&summary)[0] > 100.0, "{summary}");
    }
}

#[test]
fn several_seeds_give_the_mean_gain_on_any_number_of_threads() {
    let summary = example(BATTERIES, &["--seeds", "2", "--threads", "1"]);
    assert_eq!(summary, example(BATTERIES, &["--seeds", "2", "--threads", "3"]));
    let [first, second] = [0, 1].map(|run| number(&summary["runs"][run]["devices"]["gain_ct"]));
    assert_near(&summary["devices"]["gain_ct"], first.midpoint(second));
}
