//! Scenario files through `dezent simulate`.

use std::fs;

use crate::common::{Expect, dezent};

const STREET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/street.toml");

fn kwh(summary: &serde_json::Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap()
}

#[test]
fn the_example_runs_from_any_folder_and_trades_on_both_levels() {
    let elsewhere = tempfile::tempdir().unwrap();
    let summary = dezent(["simulate", STREET, "--json"]).current_dir(&elsewhere).json();
    assert_eq!((&summary["members"], &summary["groups"]), (&5.into(), &3.into()));
    let by_level = &summary["traded_kwh_by_level"];
    assert!(by_level[0].as_f64() > Some(1.0) && by_level[1].as_f64() > Some(1.0), "{summary}");
}

#[test]
fn an_override_changes_the_result_by_its_own_energy() {
    let plain = dezent(["simulate", STREET, "--json"]).json();
    let more = dezent(["simulate", STREET, "--json", "--set", "member.bakery.load_kw=2.5"]).json();
    let added = kwh(&more, "demand_kwh") - kwh(&plain, "demand_kwh");
    assert!((added - 24.0).abs() < 0.001, "1 kW more for a day is not {added} kWh");
}

#[test]
fn the_reference_file_of_the_docs_runs_and_trades_over_its_tie() {
    let page = include_str!("../../docs/reference/scenarios.md");
    let block = page.split_once("```toml\n").unwrap().1.split_once("```").unwrap().0;
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("town.toml"), block).unwrap();
    fs::write(folder.path().join("roof.csv"), include_str!("../../examples/data/roof.csv"))
        .unwrap();
    let summary = dezent(["simulate", "town.toml", "--json"]).current_dir(&folder).json();
    assert!(summary["bridged_kwh"].as_f64() > Some(0.0), "{summary}");
}

#[test]
fn bad_input_exits_with_2_and_names_the_cause() {
    dezent(["simulate", "nowhere.toml"]).is_refused(&["nowhere.toml", "village, paper"]);
    for (flag, value, cause) in [
        ("--set", "rules.flor_ct=5", "unknown field `flor_ct`"),
        ("--set", "group.town.parent=north", "cycle"),
        ("--set", "rules.shrink_percent=100", "shrinks to nothing"),
        ("--set", "member.bakery.load_kw=0", "the power is zero"),
        ("--set", "member.bakery.load=nowhere.csv", "nowhere.csv"),
        ("--from", "2016-06-21", "street covers 2025-05-14T00:00 to 2025-05-15T00:00"),
    ] {
        dezent(["simulate", STREET, flag, value]).is_refused(&[cause]);
    }
}
