//! `dezent winzent run`.

use crate::common::{Expect, dezent};

const CIRCLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/winzent/circle.json");

#[test]
fn a_case_prints_its_trace_as_text_and_as_json() {
    let text = dezent(["winzent", "run", CIRCLE]).text();
    assert!(text.contains("A → B  5 demand") && text.contains("(duplicate)"), "{text}");
    assert!(text.contains("deal: C → B → A, 250000 W") && text.ends_with("2 deals\n"), "{text}");

    let run = dezent(["winzent", "run", CIRCLE, "--json"]).json();
    assert_eq!((&run["ok"], &run["trace"][0]["message"]["power"]), (&true.into(), &500_000.into()));
    assert_eq!(run["trace"].as_array().unwrap().len(), run["messages"]);
}

#[test]
fn a_failed_case_exits_with_1_and_a_bad_one_with_2() {
    let folder = tempfile::tempdir().unwrap();
    let run = |text: String| {
        std::fs::write(folder.path().join("case.json"), text).unwrap();
        let mut command = dezent(["winzent", "run", "case.json"]);
        command.current_dir(&folder);
        command
    };
    let circle = std::fs::read_to_string(CIRCLE).unwrap();
    let failed = run(circle.replace("\"hops\": 5", "\"hops\": 4")).exits(1);
    assert!(String::from_utf8_lossy(&failed.stderr).contains("\"A\" did not receive"));
    run(circle.replace("\"connections\"", "\"links\"")).is_refused(&[
        "case.json",
        "links",
        "line 4",
    ]);
}

fn simulate(scenario: &str, flags: &[&str]) -> serde_json::Value {
    dezent(["simulate", scenario, "--json"]).args(flags).json()
}

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn two_trees_fill_their_tie_and_never_more() {
    let trees = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/two-trees.toml");
    for (to, hours, period, loss_percent) in [
        ("21T00:05", 5.0 / 60.0, "500ms", 0),
        ("21T01:00", 1.0, "5s", 5),
        ("21T06:00", 6.0, "15m", 0),
    ] {
        let (to, tie) = (
            format!("2016-06-{to}"),
            format!("tie=[{{between=['west','east'],capacity_kw=20,loss_percent={loss_percent}}}]"),
        );
        let summary = simulate(
            trees,
            &["--from", "2016-06-21", "--to", &to, "--period", period, "--set", &tie],
        );
        let (bridged, most) =
            (number(&summary["bridged_kwh"]), 0.2 * hours * f64::from(100 - loss_percent));
        assert!(0.9 * most < bridged && bridged <= most, "{summary}");
        assert_eq!(summary["traded_kwh"], 0.0);
        assert!((30.0 * hours - bridged - number(&summary["reserve_bought_kwh"])).abs() < 1e-9);
    }
    let hour = ["--from", "2016-06-21", "--to", "2016-06-21T01:00", "--period", "5s", "--set"];
    for (key, most_kwh) in
        [("winzent.limit_kw=5", 5.0), ("winzent.max_price_ct=4", 0.0), ("ties=false", 0.0)]
    {
        let bridged = number(&simulate(trees, &[&hour[..], &[key]].concat())["bridged_kwh"]);
        assert!((0.9 * most_kwh..=most_kwh).contains(&bridged), "{key}: {bridged}");
    }
}

#[test]
fn a_pulsed_load_makes_no_deal_and_one_that_stops_costs_no_more_than_it_gained() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = folder.path().join("trees.toml");
    let trees = include_str!("../../examples/two-trees.toml");
    std::fs::write(&scenario, trees.replace("load_kw = 30", "load = { file = 'works.csv' }"))
        .unwrap();
    let run = |on_s: u32, every_s: u32| {
        let row = |s| {
            let kw = if s % every_s < on_s { 20 } else { 0 };
            format!("2016-06-21T00:{:02}:{:02}Z,{kw}\n", s / 60, s % 60)
        };
        let rows: String = (0..300).map(row).collect();
        std::fs::write(folder.path().join("works.csv"), format!("time,import (kW)\n{rows}"))
            .unwrap();
        simulate(scenario.to_str().unwrap(), &["--period", "500ms"])
    };
    assert_eq!(run(3, 20)["bridged_kwh"], 0.0);
    for (on_s, every_s) in [(12, 30), (18, 30), (28, 300), (58, 300)] {
        let summary = run(on_s, every_s);
        let gains = summary["bridges"].as_array().unwrap().iter().map(|it| number(&it["gain_ct"]));
        // The seller's member gains 8.2 ct on every kWh of a deal, and the rest is the buyer's.
        let members = number(&summary["savings_ct"]) - 8.2 * number(&summary["bridged_kwh"]);
        assert!(gains.fold(0.0, f64::min) + members > -0.01, "{summary}");
    }
}

#[test]
fn the_village_gains_from_its_ties_and_no_bridge_loses() {
    let (tied, untied) = (simulate("village", &[]), simulate("village", &["--set", "ties=false"]));
    assert!(number(&tied["savings_ct"]) > 1.01 * number(&untied["savings_ct"]));
    let bridges = tied["bridges"].as_array().unwrap();
    assert!(
        bridges.len() == 11 && bridges.iter().all(|it| number(&it["gain_ct"]) >= 0.0),
        "{tied}"
    );
}

#[test]
fn what_a_bridge_trades_with_the_reserve_is_not_local() {
    let folder = tempfile::tempdir().unwrap();
    let row = |s| {
        format!("2016-06-21T00:{:02}:{:02}Z,{}\n", s / 60, s % 60, if s < 113 { 20 } else { 0 })
    };
    let rows: String = (0..150).map(row).collect();
    std::fs::write(folder.path().join("stops.csv"), format!("time,power (kW)\n{rows}")).unwrap();
    for (key, side) in [("generation", "bought"), ("load", "sold")] {
        let trees = include_str!("../../examples/two-trees.toml")
            .replace(&format!("{key}_kw = 30"), &format!("{key} = {{ file = 'stops.csv' }}"));
        let (scenario, report) = (folder.path().join("trees.toml"), folder.path().join(key));
        std::fs::write(&scenario, trees).unwrap();
        let flags = ["--period", "500ms", "--set", "winzent.trial_kw=1000", "--report"];
        let flags = [&flags[..], &[report.to_str().unwrap()]].concat();
        let summary = simulate(scenario.to_str().unwrap(), &flags);

        let kwh = |name: &str| number(&summary[format!("{name}_kwh")]);
        let through = kwh(&format!("reserve_{side}_through_bridges"));
        assert!(through > 0.0, "the deal should outlast the power: {summary}");
        assert!((kwh("bridged") - through - kwh("local")).abs() < 1e-9, "{summary}");
        for (all, side) in [("demand", "bought"), ("supply", "sold")] {
            let reserve =
                kwh(&format!("reserve_{side}")) + kwh(&format!("reserve_{side}_through_bridges"));
            assert!((kwh(all) - kwh("local") - reserve).abs() < 1e-9, "{summary}");
        }
        let met = format!("{:.1}\u{a0}%", 100.0 * kwh("local") / kwh("demand"));
        assert!(
            std::fs::read_to_string(report.join("index.html")).unwrap().contains(&met),
            "{met}"
        );
    }
}
