//! Transformers' ratings in `dezent simulate`.

use std::collections::HashMap;
use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::Expect;
use crate::simulate::{assert_near, pair, rows, simulate};

/// A battery of 100 kW in each of two streets below a town, and somebody in the region above who
/// would trade all of it. The east street has 3 kW of its own on the batteries' side.
/// Returns the summary, and the peaks of east, town and west in that direction.
fn region(is_charging: bool, ratings: &str) -> (Value, [f64; 3]) {
    let (same, other, initial) = match is_charging {
        true => ("load_kw", "generation_kw", 0),
        false => ("generation_kw", "load_kw", 100),
    };
    let scenario = format!(
        "group = [{{ name = 'region', level = 3 }}, {{ name = 'town', level = 2, parent = 'region' }},
            {{ name = 'east', level = 1, parent = 'town' }}, {{ name = 'west', level = 1, parent = 'town' }}]
        member = [{{ name = 'a', group = 'east', battery = {{}} }}, {{ name = 'b', group = 'west', battery = {{}} }},
            {{ name = 'shop', group = 'east', {same} = 3 }}, {{ name = 'plant', group = 'region', {other} = 900 }}]
        battery = {{ kwh = 1000, kw = 100, initial_percent = {initial} }}
        rules = {{ shrink_percent = 2 }}"
    );
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("s.toml"), scenario).unwrap();
    let flags = format!("--to 2016-06-21T01:00 --period 1m --report out --json {ratings}");
    let summary = simulate(&folder, &flags).json();
    let column = if is_charging { "peak_draw_kw" } else { "peak_feed_in_kw" };
    let table = rows(&folder.path().join("out/transformers.csv"));
    let peak = |group| table.iter().find(|row| row["group"] == group).unwrap()[column].parse();
    (summary, ["east", "town", "west"].map(|group| peak(group).unwrap()))
}

#[test]
fn flexible_fills_go_up_to_each_rating_and_never_past_it() {
    for is_charging in [true, false] {
        let peaks = |ratings| {
            let (summary, peaks) = region(is_charging, ratings);
            assert_eq!(summary["overload_kwh"], 0.0, "{summary}");
            peaks
        };
        assert_eq!(peaks(""), [103.0, 203.0, 100.0]);
        assert_eq!(peaks("--set group.east.rating_kw=20"), [20.0, 120.0, 100.0]);
        let [east, town, _] = peaks("--set group.east.rating_kw=20 --set group.town.rating_kw=50");
        assert!(east <= 20.0 && town == 50.0, "{east} and {town} kW");
    }
}

#[test]
fn a_battery_adds_nothing_to_an_overload() {
    for is_charging in [true, false] {
        let (summary, peaks) = region(is_charging, "--set group.east.rating_kw=2");
        assert_eq!(peaks[0], 3.0);
        assert_near(&summary["overload_kwh"], 1.0);
        assert_near(&summary["devices"]["owners"][0]["charged_kwh"], 0.0);
    }
}

#[test]
fn the_overload_that_remains_is_in_the_summary() {
    let folder = pair();
    let summary = simulate(&folder, "--period 1h --json").json();
    assert_near(&summary["overload_kwh"], 12.0);
    assert_near(&summary["overload_peak_kw"], 0.5);
    let table = simulate(&folder, "--period 1h").text();
    assert!(table.contains("12.000 kWh, by up to 0.5 kW"), "{table}");
}

/// Two streets with a tie of 25 kW that loses 4 %. Returns the summary and the transformers' table.
fn tied(flags: &str) -> (Value, Vec<HashMap<String, String>>) {
    let scenario = "group = [{ name = 'town', level = 2 },
            { name = 'north', level = 1, parent = 'town', rating_kw = 30 },
            { name = 'south', level = 1, parent = 'town', rating_kw = 30 }]
        member = [{ name = 'roof', group = 'north', generation_kw = 50 },
            { name = 'shop', group = 'south', load_kw = 40 }]
        tie = [{ between = ['north', 'south'], capacity_kw = 25, loss_percent = 4 }]
        winzent = { trial_kw = 100 }";
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("s.toml"), scenario).unwrap();
    let flags = format!("--to 2016-06-21T00:10 --period 1s --report out --json {flags}");
    (simulate(&folder, flags.trim()).json(), rows(&folder.path().join("out/transformers.csv")))
}

#[test]
fn a_tie_takes_its_power_off_both_transformers() {
    let (summary, _) = tied("");
    // They are 20 and 10 kW over their ratings only while the tie does not bring its 24 kW.
    let idle_hours = 10.0 / 60.0 - summary["bridged_kwh"].as_f64().unwrap() / 24.0;
    assert!(idle_hours < 0.01, "{summary}");
    assert_near(&summary["overload_kwh"], 30.0 * idle_hours);
}

#[test]
fn a_battery_behind_a_tie_fills_the_room_that_the_tie_makes() {
    // The battery is below its reserve, so the shop's load stays a firm order.
    let (summary, table) = tied(
        "--set member.shop.battery={kwh=1000,kw=100,reserve_percent=50,initial_percent=0} \
         --set member.shop.load_kw=20 \
         --set member.roof.generation_kw=200 --set group.north.rating_kw=300",
    );
    let south = table.iter().find(|row| row["group"] == "south").unwrap();
    assert_eq!((&south["peak_draw_kw"][..], &summary["overload_kwh"]), ("30", &0.0.into()));
    assert!(summary["devices"]["charged_kwh"].as_f64().unwrap() > 4.5, "{summary}");
}
