//! Scenarios made of real data: SimBench's grids, and the meter exports of `docs/reference/scenarios.md`.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use dezent_market::NetPower;
use dezent_scenario::Scenario;
use jiff::{SignedDuration, Timestamp};
use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::{read_json, shared};

const RURAL1: &str = "1-LV-rural1--0-sw";

fn folder(code: &str) -> PathBuf {
    shared().join("data/simbench").join(code)
}

fn load(path: &Path) -> Scenario {
    Scenario::load(path.to_str().unwrap(), &[]).unwrap()
}

fn day(scenario: &Scenario, date: &str) -> Range<Timestamp> {
    let midnight = |date: jiff::civil::Date| scenario.parse_time(&date.to_string()).unwrap();
    let date = date.parse().unwrap();
    midnight(date)..midnight(date.tomorrow().unwrap())
}

fn powers(scenario: &Scenario, time: Timestamp) -> Vec<NetPower> {
    let mut powers = vec![NetPower(0); scenario.members.len()];
    scenario.fill_power(time, 0..powers.len(), &mut powers);
    powers
}

fn assert_totals(scenario: &Scenario, range: Range<Timestamp>, expected: &Value) {
    let (mut time, mut intervals, mut kwh) = (range.start, 0, [0.0; 3]);
    while time < range.end {
        let (powers, next) = (powers(scenario, time), scenario.next_change(time));
        let demand: i64 = powers.iter().map(|power| power.0.max(0)).sum();
        let supply: i64 = powers.iter().map(|power| -power.0.min(0)).sum();
        for (kwh, watts) in kwh.iter_mut().zip([demand, supply, demand.min(supply)]) {
            *kwh += watts as f64 * next.duration_since(time).as_secs_f64() / 3.6e6;
        }
        (time, intervals) = (next, intervals + 1);
    }
    assert_eq!(expected["intervals"], intervals);
    for (key, kwh) in ["demand_kwh", "supply_kwh", "sum_min_supply_demand_kwh"].iter().zip(kwh) {
        let expected = expected["after_netting_per_node"][key].as_f64().unwrap();
        let name = &scenario.name;
        assert!(
            (kwh / expected - 1.0).abs() < 1e-4,
            "{name}, {range:?}, {key}: {kwh} for {expected}"
        );
    }
}

#[test]
fn each_grid_has_its_members_ratings_and_energy() {
    for (code, groups) in [(RURAL1, 1), ("1-LV-semiurb4--2-sw", 1), ("1-MVLV-rural-all-0-sw", 91)] {
        let (grid, expected) =
            (load(&folder(code)), read_json(&folder(code).join("expected.json")));
        assert_eq!(expected["counts"]["nodes_with_load_or_res"], grid.members.len());
        assert_eq!(grid.groups.len(), groups);
        let streets = grid.groups.iter().filter(|group| group.level.number() == 1);
        let rated_watts: u64 = streets.map(|group| group.rating.unwrap().0).sum();
        assert_eq!(expected["installed"]["lv_transformer_kva"], rated_watts as f64 / 1e3);
        assert_totals(&grid, day(&grid, "2016-06-21"), &expected["2016-06-21"]);
        assert_totals(&grid, grid.span().unwrap(), &expected["kept_range"]);
    }
}

#[test]
fn simulate_reports_each_grids_energy() {
    for code in [RURAL1, "1-LV-semiurb4--2-sw", "1-MVLV-rural-all-0-sw"] {
        let day = ["--from", "2016-06-21", "--to", "2016-06-22", "--period", "1h", "--json"];
        let summary = dezent(["simulate"]).arg(folder(code)).args(day).json();
        let expected =
            &read_json(&folder(code).join("expected.json"))["2016-06-21"]["after_netting_per_node"];
        let keys = [
            ("demand_kwh", "demand_kwh"),
            ("supply_kwh", "supply_kwh"),
            ("ideal_kwh", "sum_min_supply_demand_kwh"),
        ];
        for (ours, theirs) in keys {
            let ratio = summary[ours].as_f64().unwrap() / expected[theirs].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < 1e-3, "{code}, {ours}: {ratio}");
        }
    }
}

#[test]
fn the_days_of_the_clock_changes_have_92_and_100_quarter_hours() {
    let (grid, expected) =
        (load(&folder(RURAL1)), read_json(&folder(RURAL1).join("expected.json")));
    for date in ["2016-03-27", "2016-10-30"] {
        assert_totals(&grid, day(&grid, date), &expected[date]);
    }
}

#[test]
fn a_profile_without_the_repeated_hour_has_a_gap_and_no_shift() {
    let copy = tempfile::tempdir().unwrap();
    let files = fs::read_dir(folder(RURAL1)).unwrap().map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.is_file()) {
        let text = fs::read_to_string(&path).unwrap();
        let mut lines: Vec<_> = text.lines().collect();
        if path.ends_with("RESProfile.csv") {
            let repeat =
                lines.iter().rposition(|line| line.starts_with("30.10.2016 02:00")).unwrap();
            lines.drain(repeat..repeat + 4);
        }
        fs::write(copy.path().join(path.file_name().unwrap()), lines.join("\n")).unwrap();
    }
    let (whole, cut) = (load(&folder(RURAL1)), load(copy.path()));
    assert!(cut.warnings[0].starts_with("RESProfile.csv: a gap of 1h"), "{:?}", cut.warnings);
    let after_gap = whole.parse_time("2016-10-30T03:00").unwrap();
    for time in (0..200).map(|n| after_gap + SignedDuration::from_mins(15) * n) {
        assert_eq!(powers(&cut, time), powers(&whole, time), "at {time}");
    }
}

/// The first code block in `language` under `heading`.
fn code_block<'a>(page: &'a str, heading: &str, language: &str) -> &'a str {
    let section = page.split_once(heading).unwrap().1;
    let block = section.split_once(&format!("```{language}\n")).unwrap().1;
    block.split_once("```").unwrap().0
}

#[test]
fn the_three_homes_of_the_docs_run_as_written() {
    let (page, heading) =
        (include_str!("../../docs/reference/scenarios.md"), "## Three homes from real exports");
    let downloads = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(shared().join("data/meters")).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), downloads.path().join(entry.file_name())).unwrap();
    }
    fs::write(downloads.path().join("homes.toml"), code_block(page, heading, "toml")).unwrap();
    let command = code_block(page, heading, "sh").strip_prefix("dezent ").unwrap();
    let summary = dezent(command.split_whitespace()).current_dir(&downloads).json();

    assert_eq!(summary["members"], 3);
    // Summed from the three files by a script that shares no code with dezent.
    let totals = [("demand_kwh", 367.886), ("supply_kwh", 20.862), ("ideal_kwh", 9.550)];
    for (key, kwh) in totals.into_iter().chain([("traded_kwh", 9.550)]) {
        assert!((summary[key].as_f64().unwrap() / kwh - 1.0).abs() < 1e-3, "{key} in {summary}");
    }
}
