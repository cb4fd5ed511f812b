//! `dezent clusters`.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{Expect, dezent};

const STREET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/street.toml");

/// Two hamlets 11 km apart. The first has 1 kW to spare, and the second lacks 2 kW.
const HAMLETS: &str = r#"timezone = "Europe/Berlin"
rules = { period = "15m" }
group = [{ name = "north", level = 1 }, { name = "south", level = 1 }]
member = [
  { name = "=mill<b>", group = "north", generation_kw = 4, generates = "hydro", latitude = 50.1, longitude = 8 },
  { name = "inn", group = "north", load_kw = 3, prefers = "hydro", latitude = 50.101, longitude = 8 },
  { name = "farm", group = "south", generation_kw = 1, latitude = 50, longitude = 8 },
  { name = "dairy", group = "south", load_kw = 3 },
]"#;

struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.write("hamlets.toml", HAMLETS);
        desk
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn clusters(&self, flags: &str) -> Command {
        let mut command = dezent(["clusters", "hamlets.toml"]);
        command.args(flags.split_whitespace()).current_dir(&self.0);
        command
    }
}

fn each(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

#[test]
fn hamlets_stay_apart_unless_the_distance_allows_more() {
    let desk = Desk::new();
    let found = desk.clusters("--compare --json").json();
    let window = &found["windows"][0];
    assert_eq!(window["start"], "2016-06-21T00:00:00+02:00");
    assert_eq!(each(&window["clusters"], "coordinator"), json!(["=mill<b>", "farm"]));
    assert_eq!(
        each(&window["clusters"], "members"),
        json!([["=mill<b>", "inn"], ["dairy", "farm"]])
    );
    assert_eq!(each(&window["clusters"], "mismatch_kwh"), json!([24.0, -48.0]));
    let indicators =
        ["absolute_mismatch_kwh", "average_mismatch_kw", "average_negative_mismatch_kw"];
    assert_eq!(indicators.map(|key| window[key].as_f64().unwrap()), [72.0, -0.5, -2.0]);
    let ways = json!(["alone", "k_means", "paper", "swaps", "lower_bound"]);
    assert_eq!(each(&found["comparison"], "way"), ways);
    assert_eq!(found["comparison"][0]["absolute_mismatch_kwh"], 264.0);
    // Both mechanisms keep to the same 2 km, and k-means to none.
    let negative = |key| each(&found["comparison"], key);
    assert_eq!(negative("average_negative_mismatch_kw"), json!([-3.0, -1.0, -2.0, -2.0, -1.0]));
    let per_member = "average_negative_mismatch_per_member_kw";
    assert_eq!(negative(per_member), json!([-1.5, -0.25, -0.5, -0.5, -0.25]));
    assert_eq!((&found[per_member], &window[per_member]), (&json!(-0.5), &json!(-0.5)));

    let mismatch = |flags| desk.clusters(flags).json()["absolute_mismatch_kwh"].clone();
    assert_eq!(mismatch("--max-distance 12km --json"), 24.0);
    assert_eq!(mismatch("--max-distance none --within-groups --json"), 72.0);
    assert_eq!(mismatch("--max-size 1 --json"), 264.0);
    let text = desk.clusters("").text();
    assert!(text.contains("-48.0          48.0  farm: dairy"), "{text}");
}

#[test]
fn the_report_has_a_map_agreements_and_geojson_and_names_stay_text() {
    let desk = Desk::new();
    desk.clusters("--every 8h --report out").exits(0);
    let page = desk.read("out/index.html");
    assert_eq!(page.matches("<svg class=\"map\"").count(), 3);
    assert!(page.contains("=mill&lt;b&gt;") && !page.contains("mill<b>"));
    assert!(page.contains("middle of their group: 1, such as &quot;dairy&quot;"));

    let agreements = desk.read("out/agreements.csv");
    assert_eq!(agreements.lines().count(), 1 + 3 * 4);
    let inn = "2016-06-21T00:00:00+02:00,2016-06-21T08:00:00+02:00,'=mill<b>,inn,north,-3,24,0,,hydro,true";
    assert_eq!(agreements.lines().nth(2), Some(inn));

    let map: Value = serde_json::from_str(&desk.read("out/clusters.geojson")).unwrap();
    let features = &map["features"];
    assert_eq!(features[1]["geometry"], json!({ "type": "Point", "coordinates": [8.0, 50.101] }));
    assert_eq!(features[1]["properties"]["coordinator"], "=mill<b>");
    assert_eq!((&features[2]["geometry"], features.as_array().unwrap().len()), (&Value::Null, 12));
}

#[test]
fn a_plan_made_on_the_day_that_the_clocks_change_covers_the_whole_clock() {
    let desk = Desk::new();
    for (day, hours) in [("2016-03-27", 23.0), ("2016-10-30", 25.0)] {
        let found = desk.clusters(&format!("--from {day} --every 8h --plan p.json --json")).json();
        assert_eq!(found["absolute_mismatch_kwh"], 3.0 * hours);
        let plan: Value = serde_json::from_str(&desk.read("p.json")).unwrap();
        assert_eq!(each(&plan["windows"], "start"), json!(["00:00", "08:00", "16:00"]));
        assert_eq!(each(&plan["windows"], "end"), json!(["08:00", "16:00", "00:00"]));
        assert_eq!(plan["windows"][0]["clusters"], json!([["=mill<b>", "inn"], ["farm", "dairy"]]));
    }
}

#[test]
fn a_revision_takes_a_newcomer_in_and_leaves_the_rest_alone() {
    let desk = Desk::new();
    desk.write(
        "p.json",
        r#"{"version": 1, "timezone": "Europe/Berlin", "windows": [{"start": "00:00",
            "end": "00:00", "clusters": [["gone", "=mill<b>"], ["farm"], ["dairy"]]}]}"#,
    );
    let found = desk.clusters("--revise p.json --plan p.json --json").json();
    let members = each(&found["windows"][0]["clusters"], "members");
    assert_eq!(members, json!([["=mill<b>", "inn"], ["dairy"], ["farm"]]));
    desk.clusters("--revise p.json --max-size 1").is_refused(&["\"inn\"", "--max-size"]);
    desk.clusters("--revise p.json --every 8h").is_refused(&["p.json", "00:00 to 08:00"]);
}

#[test]
fn the_result_depends_on_the_seed_and_not_on_the_threads() {
    let run = |flags: &str| {
        let base =
            "clusters village --from 2016-06-21T12:00 --to 2016-06-21T12:30 --every 15m --json";
        dezent(base.split(' ').chain(flags.split(' '))).json()["windows"].clone()
    };
    assert_eq!(run("--threads 1"), run("--threads 3"));
    assert_ne!(run("--seed 1"), run("--seed 2"));
}

#[test]
fn meter_files_without_coordinates_have_the_energy_that_a_simulation_sees() {
    let found = dezent(["clusters", STREET, "--every", "1h", "--json"]).json();
    let simulated = dezent(["simulate", STREET, "--json"]).json();
    let alone = found["comparison"][0]["shortage_kwh"].as_f64().unwrap();
    assert!((alone - simulated["demand_kwh"].as_f64().unwrap()).abs() < 0.001, "{alone}");
    assert_eq!(found["windows"].as_array().unwrap().len(), 24);
}

#[test]
fn bad_flags_are_named() {
    let desk = Desk::new();
    for (flags, cause) in [
        ("--every 1s", "1m to 366d"),
        ("--max-size 0", "--max-size"),
        ("--max-distance 2", "500m, 2km or none"),
        ("--mechanism best", "swaps and paper"),
        ("--from 2016-06-22 --to 2016-06-21", "--from and --to"),
        ("--from 2016-06-21 --to 2016-06-23 --plan p.json", "at most one"),
        ("--every 5m --plan p.json", "1 to 96 windows"),
        ("--from 1971-01-01 --to 2900-01-01 --every 1m", "--every"),
        ("--every 366d --sample 1s --from 2016-01-01", "--sample"),
        ("--report hamlets.toml/x", "--report"),
        ("--revise hamlets.toml", "line 1"),
    ] {
        desk.clusters(flags).is_refused(&[cause]);
    }
}

#[test]
fn the_experiment_and_the_scale_print_their_figures() {
    let found = dezent("clusters experiment --agents 100 --runs 2 --json".split(' ')).json();
    assert_eq!(found["sweep"].as_array().unwrap().len(), 45);
    assert_eq!(each(&found["days"], "window_hours"), json!([24, 8, 1, 24, 8, 1]));
    assert_eq!(found["days"][0]["hours"].as_array().unwrap().len(), 24);
    assert!(found["days"][2]["shortage_kwh"].as_f64() < found["days"][0]["shortage_kwh"].as_f64());
    let costs = dezent("clusters scale --agents 100,200 --json".split(' ')).json();
    assert_eq!(each(&costs, "agents"), json!([100, 200, 100, 200]));
    assert!(costs[3]["window_messages"].as_f64() > Some(10.0));
}

#[test]
fn a_simulation_trades_in_clusters_during_the_plans_windows_on_every_day() {
    let desk = Desk::new();
    desk.clusters("--from 2016-06-21T01:00 --to 2016-06-21T05:00 --within-groups --plan p.json")
        .exits(0);
    let simulate = |flags: &str| {
        let mut command = dezent("simulate hamlets.toml --period 15m --json".split(' '));
        command.args(flags.split(' ')).current_dir(&desk.0);
        command
    };
    let kwh = |flags: &str| simulate(flags).json()["traded_in_clusters_kwh"].as_f64().unwrap();
    // The two clusters trade 4 kW, for three hours in spring and five in autumn.
    assert_eq!(kwh("--clusters p.json --from 2017-01-09 --to 2017-01-11"), 32.0);
    assert_eq!(kwh("--clusters p.json --from 2016-03-27 --to 2016-03-28"), 12.0);
    assert_eq!(kwh("--clusters p.json --from 2016-10-30 --to 2016-10-31"), 20.0);
    assert_eq!(kwh("--from 2016-06-21"), 0.0);
    simulate("--clusters hamlets.toml").is_refused(&["--clusters", "hamlets.toml", "line 1"]);
    let plan = desk.0.path().join("p.json");
    dezent(["simulate", STREET, "--clusters"]).arg(plan).is_refused(&["names no member"]);
}

/// A roof that cannot serve both of its neighbours, who quote the middle price.
const SHORT_STREET: &str = r#"timezone = "Europe/Berlin"
rules = { period = "15m" }
learner = { name = "static", first_strategy = { opening_percent = 100, slope = 50 } }
group = [{ name = "street", level = 1 }]
member = [
  { name = "roof", group = "street", generation_kw = 2 },
  { name = "flat", group = "street", load_kw = 2 },
  { name = "shop", group = "street", load_kw = 2 },
]"#;

#[test]
fn planning_and_simulating_show_who_gains_and_who_loses() {
    let desk = Desk::new();
    desk.write("hamlets.toml", SHORT_STREET);
    let run = |words: &str| {
        let mut command = dezent(words.split(' '));
        command.current_dir(&desk.0);
        command
    };
    let planning = "clusters hamlets.toml --max-size 2 --plan p.json --report planned";
    let simulating = "simulate hamlets.toml --from 2016-06-21 --to 2016-06-22 --clusters p.json";
    let gains = run(&format!("{planning} --json")).json()["plan_gains"].clone();
    assert_eq!(gains, run(&format!("{simulating} --seeds 2 --json")).json()["plan_gains"]);
    // The flat gets the shop's 24 kWh, each 8.5 ct below the reserve's price.
    assert_eq!(each(&gains["members"], "member"), json!(["flat", "roof", "shop"]));
    assert_eq!(each(&gains["members"], "gain_ct"), json!([204.0, 0.0, -204.0]));
    assert_eq!((&gains["gain_ct"], &gains["members_losing"]), (&json!(0.0), &json!(1)));

    for words in [planning, &format!("{simulating} --report simulated")] {
        let text = run(words).text();
        assert!(
            text.contains("1 of 3 members gain, 1 lose") && text.contains("-204.000"),
            "{text}"
        );
    }
    for page in ["planned/index.html", "simulated/index.html"].map(|it| desk.read(it)) {
        assert!(page.contains("1 member would save less") && page.contains("−2.04"));
    }
    let table = desk.read("planned/plan_gains.csv");
    assert_eq!(table.lines().nth(1), Some("flat,street,204,408,204,48,0"));
    assert_eq!(table, desk.read("simulated/plan_gains.csv"));
    run("simulate hamlets.toml --report simulated").exits(0);
    assert!(!desk.0.path().join("simulated/plan_gains.csv").exists());
}

#[test]
fn a_plan_costs_the_total_nothing_with_any_learner_device_or_tree() {
    let desk = Desk::new();
    let data = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/data");
    let home = |name: &str, load: u8, roof: u8| {
        format!(
            "[[member]]\nname = '{name}'\ngroup = 'lane'\n\
             load = {{ file = '{data}/home.csv', scale = {load} }}\n\
             generation = {{ file = '{data}/roof.csv', scale = {roof} }}\n"
        )
    };
    let homes = [("villa", 1, 9), ("barn", 2, 5), ("inn", 5, 1), ("flats", 9, 1), ("hut", 3, 1)];
    let homes = homes.map(|(name, load, roof)| home(name, load, roof)).concat();
    desk.write(
        "lane.toml",
        &format!("timezone = 'Europe/Berlin'\ngroup = [{{ name = 'lane', level = 1 }}]\n{homes}"),
    );
    let wallbox = "member.villa.wallbox={kw=11,need_kwh=9,arrive='12:00',depart='18:00'}";
    let village = ["village", "--from", "2016-06-21T12:00", "--to", "2016-06-21T14:00"];
    for scenario in [
        &["lane.toml"][..],
        &["lane.toml", "--set", "member.barn.battery={kwh=10,kw=5}"],
        &["lane.toml", "--set", wallbox],
        &["lane.toml", "--set", "rules.closing_call=false"],
        &[STREET],
        &village,
    ] {
        let run = |command: &str, flags: &str| {
            let mut command = dezent([command, "--json", "--set", "rules.period='1m'"]);
            command.args(scenario).args(flags.split(' ')).current_dir(&desk.0).json()
        };
        run("clusters", "--within-groups --every 1h --max-size 3 --plan p.json");
        for learner in ["ladder", "decolearn", "static"] {
            let without = run("simulate", &format!("--learner {learner}"));
            let with = run("simulate", &format!("--learner {learner} --clusters p.json"));
            assert_eq!(with["savings_ct"], without["savings_ct"], "{scenario:?}, {learner}");
            assert_eq!(with["plan_gains"]["gain_ct"], 0.0);
            assert!(learner == "static" || with["traded_in_clusters_kwh"].as_f64() > Some(0.0));
        }
    }
}

#[test]
fn a_long_list_of_gains_shows_its_ends_and_goes_whole_into_the_report() {
    let desk = Desk::new();
    let words = "clusters village --from 2016-06-21T12:00 --to 2016-06-21T12:01 --plan p.json";
    let text = dezent(words.split(' ')).args(["--report", "out"]).current_dir(&desk.0).text();
    let list = text.split_once("gain ct").unwrap().1;
    assert!(list.lines().count() == 22 && list.contains("all 308 to plan_gains.csv"), "{list}");
    assert_eq!(desk.read("out/plan_gains.csv").lines().count(), 1 + 308);
}
