//! The batteries of SimBench's semi-urban grid, over its 14 days.

use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::shared;

const SLOW: [&str; 5] = [
    "meter_interval=10s",
    "battery.lag=5s",
    "battery.hold=5s",
    "battery.min_power_w=50",
    "battery.dead_band_w=25",
];

fn simulate(changes: &[&str]) -> Value {
    let mut command = dezent(["simulate", "--json"]);
    command.arg(shared().join("data/simbench/1-LV-semiurb4--2-sw"));
    command.args(changes.iter().flat_map(|change| ["--set", change])).json()
}

fn gains(summary: &Value) -> Vec<f64> {
    let owners = summary["devices"]["owners"].as_array().unwrap();
    assert_eq!(owners.len(), 4);
    owners.iter().map(|owner| owner["gain_ct"].as_f64().unwrap()).collect()
}

#[test]
fn batteries_lower_what_the_reserve_sells_and_every_owner_gains() {
    let (with, without) = (simulate(&[]), simulate(&["batteries=false"]));
    for key in ["demand_kwh", "supply_kwh", "ideal_kwh"] {
        assert_eq!(with[key], without[key], "{key}");
    }
    assert_eq!(with["devices"]["baseline_reserve_bought_kwh"], without["reserve_bought_kwh"]);
    let kwh = |summary: &Value, key: &str| summary[key].as_f64().unwrap();
    // No battery can save more than the surplus that the reserve would have taken.
    let spared = kwh(&without, "reserve_bought_kwh") - kwh(&with, "reserve_bought_kwh");
    assert!(spared > 0.7 * kwh(&without, "reserve_sold_kwh"), "{spared} kWh");
    assert!(gains(&with).iter().all(|&ct| ct > 0.0), "{with}");
}

#[test]
fn with_a_slow_meter_and_battery_no_owner_does_worse_than_with_self_consumption() {
    let trading = gains(&simulate(&SLOW));
    let plain = gains(&simulate(&[&SLOW[..], &["battery.trade=false"]].concat()));
    assert!(trading.iter().zip(&plain).all(|(it, plain)| it >= plain), "{trading:?} {plain:?}");
}
