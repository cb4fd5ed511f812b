//! Networks in `dezent simulate`: what groups admit, and what the summary and the report say.

use std::fs;

use dezent_networks::to_pandapower;
use dezent_powerflow::{Bus, Layout, Line};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::Expect;
use crate::simulate::{assert_near, rows, simulate};

/// One cable from the slack to the bus "end".
fn cable(name: &str, volts: f64, r_ohm: f64, rated_a: f64) -> String {
    let line = Line {
        name: name.into(),
        from: "start".into(),
        to: "end".into(),
        r_ohm,
        rated_a,
        ..Line::default()
    };
    to_pandapower(&Layout {
        buses: vec![Bus::new("start", volts), Bus::new("end", volts)],
        lines: vec![line],
        transformers: Vec::new(),
        switches: Vec::new(),
        slack: "start".into(),
        slack_pu: 1.0,
    })
}

struct Run {
    folder: TempDir,
    summary: Value,
}

impl Run {
    /// An hour of a battery of 100 kW and a shop behind a cable of 50 A, which is 34.6 kW. The
    /// street hangs at the end of the town's strong cable, at whose start a plant has power to spare.
    fn of(shop: &str, flags: &str) -> Self {
        let scenario = format!(
            "power_factor = 1
            group = [{{ name = 'town', level = 2, network = 'town.json' }},
                {{ name = 'street', level = 1, parent = 'town', bus = 'end', network = 'street.json' }}]
            member = [{{ name = 'plant', group = 'town', bus = 'start', generation_kw = 900 }},
                {{ name = 'mill', group = 'town', bus = 'end', load_kw = 1 }},
                {{ name = 'store', group = 'street', bus = 'end', battery = {{ kwh = 1000, kw = 100 }} }},
                {{ name = 'shop', group = 'street', bus = 'end', {shop} }}]"
        );
        let cables = [cable("main", 400.0, 0.04, 2_000.0), cable("=<b>lane", 400.0, 0.1, 50.0)];
        Self::with(scenario, cables, flags)
    }

    fn with(scenario: String, [town, street]: [String; 2], flags: &str) -> Self {
        let folder = TempDir::new().unwrap();
        for (file, text) in [("s.toml", scenario), ("town.json", town), ("street.json", street)] {
            fs::write(folder.path().join(file), text).unwrap();
        }
        let flags = format!("--to 2016-06-21T01:00 --period 1m --report out --json {flags}");
        Self { summary: simulate(&folder, &flags).json(), folder }
    }

    fn grid(&self, key: &str) -> f64 {
        self.summary["grid"][key].as_f64().unwrap()
    }

    fn charged_kwh(&self) -> f64 {
        self.summary["devices"]["charged_kwh"].as_f64().unwrap()
    }

    #[track_caller]
    fn says(&self, sentences: &[&str]) {
        let page = fs::read_to_string(self.folder.path().join("out/index.html")).unwrap();
        for sentence in sentences {
            assert!(page.replace('\u{a0}', " ").contains(sentence), "{sentence:?} is missing");
        }
        assert!(!page.contains("NaN") && !page.contains("<b>lane"));
    }
}

#[test]
fn a_battery_gets_what_its_cable_has_left() {
    let run = Run::of("load_kw = 10", "");
    assert!((98.0..=100.0).contains(&run.grid("line_peak_percent")), "{}", run.summary);
    assert_eq!(run.summary["grid"]["transformer_peak_percent"], Value::Null);
    // 50 A lose 750 W in the street's cable, and 51.5 A lose 320 W in the town's.
    assert!((1.0..1.07).contains(&run.grid("losses_kwh")), "{}", run.summary);
    assert_near(&run.summary["grid"]["held_back_hours"], 1.0);
    run.says(&[
        "No current and no voltage passed its limit.",
        "wallboxes' orders for <strong>1.00 h",
    ]);

    let table = |name: &str| rows(&run.folder.path().join("out").join(name));
    assert_eq!(table("branches.csv")[0]["name"], "'=<b>lane");
    assert_eq!(table("buses.csv")[0]["vm_min_pu"].parse(), Ok(run.grid("vm_min_pu")));
    let losses = table("grid.csv").iter().map(|it| it["losses_kwh"].parse::<f64>().unwrap()).sum();
    assert_near(&run.summary["grid"]["losses_kwh"], losses);

    let without = Run::of("load_kw = 10", "--set networks=false");
    assert!(without.summary.get("grid").is_none() && without.charged_kwh() > 95.0);
    assert!(!without.folder.path().join("out/grid.csv").exists());
}

#[test]
fn a_street_hears_how_low_the_towns_voltage_is() {
    let run = Run::of("load_kw = 1", "--set member.mill.load_kw=290");
    assert!((0.9..0.91).contains(&run.grid("vm_min_pu")), "{}", run.summary);
    assert!(run.grid("line_peak_percent") < 90.0 && run.charged_kwh() > 5.0, "{}", run.summary);
}

#[test]
fn a_member_without_an_agent_counts_by_the_meter_or_the_margin() {
    let shop = "load_kw = 10, agent = false";
    let known = Run::of("load_kw = 10", "").charged_kwh();
    for flags in ["", "--set group.street.margin_kw=10"] {
        let run = Run::of(shop, flags);
        assert_near(&run.summary["grid"]["violation_hours"], 0.0);
        assert!((run.charged_kwh() / known - 1.0).abs() < 0.01, "{}", run.summary);

        let capped = format!("{flags} --set networks=false --set group.street.rating_kw=25");
        assert!((14.5..=15.0).contains(&Run::of(shop, &capped).charged_kwh()));
    }
    let unaware = Run::of(shop, "--set group.street.margin_kw=0");
    assert!(unaware.grid("new_violation_hours") > 0.9, "{}", unaware.summary);
    unaware.says(&["Firm power alone would have passed none.", "devices took something further"]);
}

#[test]
fn what_firm_power_violates_is_reported_and_not_made_worse() {
    let run = Run::of("load_kw = 40", "");
    let hours = ["violation_hours", "firm_violation_hours", "new_violation_hours"];
    assert_eq!(hours.map(|key| run.grid(key)), [1.0, 1.0, 0.0]);
    assert_near(&run.summary["devices"]["charged_kwh"], 0.0);
    run.says(&["A limit was passed for 1.00 h.", "firm power alone: 1.00 h", "Trade never took"]);

    let collapsed = Run::of("load_kw = 500", "");
    assert_near(&collapsed.summary["grid"]["unsolved_hours"], 1.0);
    collapsed.says(&["a network could not carry its power at any voltage"]);
}

#[test]
fn a_car_that_buys_a_neighbours_sun_does_not_overload_the_towns_cable() {
    let scenario = "power_factor = 1
        group = [{ name = 'town', level = 2, network = 'town.json' },
            { name = 'street', level = 1, parent = 'town', bus = 'end', network = 'street.json' }]
        member = [{ name = 'mill', group = 'town', bus = 'end', load_kw = 60 },
            { name = 'roof', group = 'street', bus = 'end', generation_kw = 40 },
            { name = 'depot', group = 'street', bus = 'end', wallbox = { kw = 40, need_kwh = 100, arrive = '00:00', depart = '12:00', buy_limit_ct = 20 } }]";
    let cables = [cable("main", 400.0, 0.01, 50.0), cable("lane", 400.0, 0.01, 500.0)];
    let run = Run::with(scenario.into(), cables, "");
    assert!((98.0..=100.0).contains(&run.grid("line_peak_percent")), "{}", run.summary);
}

#[test]
fn a_street_without_a_bus_gets_no_flexible_power_from_the_town() {
    let scenario = "group = [{ name = 'town', level = 2, network = 'town.json' },
            { name = 'lost', level = 1, parent = 'town' },
            { name = 'placed', level = 1, parent = 'town', bus = 'end' }]
        member = [{ name = 'plant', group = 'town', bus = 'start', generation_kw = 900 },
            { name = 'large', group = 'lost', battery = { kwh = 1000, kw = 100 } },
            { name = 'small', group = 'placed', battery = { kwh = 1000, kw = 10 } }]";
    let run = Run::with(scenario.into(), [cable("main", 400.0, 0.01, 500.0), String::new()], "");
    assert!((9.0..=10.0).contains(&run.charged_kwh()), "{}", run.summary);
}
