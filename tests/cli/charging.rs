//! `dezent charging`, as far as it needs no broker.

use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{Expect, dezent};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples");

/// A command that reads a file with this text, which lives as long as the folder.
fn with_file(dir: &TempDir, args: &[&str], text: &str) -> Command {
    std::fs::write(dir.path().join("input"), text).unwrap();
    let mut command = dezent(["charging"]);
    command.args(args).arg("input").current_dir(dir);
    command
}

fn request(changes: Value) -> String {
    let mut request = json!({
        "scheduler": "v2g", "slot_minutes": 60, "buy_ct": [0, -40, 10], "sell_ct": [-50, -50, -50],
        "wear_ct": 0, "charge_kw": 11, "discharge_kw": 11, "initial_kwh": 10, "need_kwh": 11,
        "min_kwh": 0, "max_kwh": 60,
    });
    request.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    request.to_string()
}

fn plan(changes: Value) -> Value {
    with_file(&TempDir::new().unwrap(), &["plan"], &request(changes)).json()
}

fn simulate(dir: &TempDir, sessions: &str) -> Command {
    let mut command = with_file(dir, &["simulate", "--json"], sessions);
    command.arg(format!("{EXAMPLES}/street.toml"));
    command
}

#[test]
fn the_example_plan_is_as_the_manual_shows() {
    let printed = dezent(["charging", "plan", &format!("{EXAMPLES}/charging/plan.json")]).text();
    assert!(include_str!("../../docs/guide/charging.md").contains(&printed), "{printed}");
}

#[test]
fn the_night_on_which_the_clocks_go_forward_has_forty_quarter_hours() {
    let night = |arrival, departure| {
        plan(json!({
            "slot_minutes": 15, "buy_ct": 20, "sell_ct": 10, "timezone": "Europe/Berlin",
            "arrival": arrival, "departure": departure,
        }))
    };
    let spring = night("2016-03-26 20:00", "2016-03-27T07:00");
    assert_eq!(spring["kw"].as_array().unwrap().len(), 40);
    assert_eq!(spring["starts"][23], "2016-03-27T01:45:00+01:00");
    assert_eq!(spring["starts"][24], "2016-03-27T03:00:00+02:00");
    assert_eq!(night("2016-10-29T20:00", "2016-10-30T07:00")["kw"].as_array().unwrap().len(), 48);

    // At 11 kW, those ten hours hold 110 kWh.
    let sessions = "arrival,departure,kWh\n2016-03-26 20:00,2016-03-27 07:00,121\n";
    let replayed = simulate(&TempDir::new().unwrap(), sessions).json();
    assert_eq!(replayed["impossible_sessions"], 1);
    assert!(replayed["runs"].as_array().unwrap().iter().all(|run| run["shortfall_kwh"] == 11.0));
}

#[test]
fn a_limit_that_is_unset_zero_or_negative_is_three_different_limits() {
    for scheduler in ["lowest-prices", "v2g"] {
        for (limit, three_slots) in [
            (Value::Null, [11.0, 11.0, 11.0]),
            (json!(0), [11.0, 11.0, 0.0]),
            (json!(-5), [0.0, 11.0, 0.0]),
        ] {
            let needing =
                |kwh| plan(json!({ "scheduler": scheduler, "limit_ct": limit, "need_kwh": kwh }));
            assert_eq!(
                (&needing(11)["kw"], &needing(11)["cost_ct"]),
                (&json!([0.0, 11.0, 0.0]), &json!(-440.0))
            );
            assert_eq!(needing(33)["kw"], json!(three_slots));
        }
    }
}

#[test]
fn a_need_that_cannot_be_met_gets_the_most_that_can_with_a_warning() {
    for (changes, warning) in [
        (json!({ "need_kwh": 40 }), "only 33 of the 40 kWh needed can be charged: time and power"),
        (json!({ "max_kwh": 15 }), "only 5 of the 11 kWh needed can be charged: max_kwh"),
    ] {
        let dir = TempDir::new().unwrap();
        let output = with_file(&dir, &["plan"], &request(changes)).exits(0);
        assert!(String::from_utf8(output.stderr).unwrap().contains(warning));
    }
}

#[test]
fn a_bad_request_is_refused_by_its_key() {
    for (changes, cause) in [
        (json!({ "scheduler": "soon" }), "scheduler: unknown variant"),
        (json!({ "sell_ct": [1] }), "sell_ct has 1 values, but the stay has 3 slots"),
        (json!({ "buy_ct": [] }), "buy_ct has 0 values"),
        (json!({ "buy_ct": [1, 2, 1e9] }), "buy_ct: 1000000000.0 ct/kWh is out of range"),
        (json!({ "slot_minutes": 0 }), "slot_minutes"),
        (json!({ "charge_kw": -1 }), "charge_kw: -1.0 kW is out of range"),
        (json!({ "need_kwh": "11" }), "need_kwh: expected a number"),
        (json!({ "initial_kwh": 61 }), "initial_kwh (61) lies above max_kwh (60)"),
        (json!({ "limit": 5 }), "unknown field `limit`"),
        (
            json!({ "arrival": "2016-03-27T02:30", "departure": "2016-03-28", "timezone": "Europe/Berlin" }),
            "clocks went forward",
        ),
    ] {
        with_file(&TempDir::new().unwrap(), &["plan"], &request(changes))
            .is_refused(&["input", cause]);
    }
}

#[test]
fn a_simulation_compares_six_ways_and_draws_them_whatever_the_threads() {
    let dir = TempDir::new().unwrap();
    let sessions = include_str!("../../examples/charging/sessions.csv");
    let result = simulate(&dir, sessions).args(["--report", "out", "--threads", "2"]).json();
    assert_eq!(result, simulate(&dir, sessions).args(["--threads", "1"]).json());
    let number = |run: &Value, key: &str| run[key].as_f64().unwrap();
    let runs = result["runs"].as_array().unwrap();
    assert_eq!(runs.len(), 6);
    for (first, run) in runs.chunks(3).flat_map(|runs| runs[1..].iter().map(|run| (&runs[0], run)))
    {
        assert!((number(run, "charged_kwh") - number(run, "discharged_kwh") - 214.7).abs() < 0.002);
        for key in ["cost_ct", "peak_kw", "charging_peak_kw", "imbalance_kwh"] {
            assert!(number(run, key) < number(first, key), "{key} of {run}");
        }
    }
    assert!(runs.iter().all(|run| run["losing_sessions"] == 0 && number(run, "gap_ct") > 0.0));
    let read = |name: &str| std::fs::read_to_string(dir.path().join("out").join(name)).unwrap();
    assert_eq!(read("index.html").matches("<figure>").count(), 6);
    assert!(read("adaptive-mean-day.svg").contains("lowest-prices"));
    let evening = read("power.csv").lines().nth(2).unwrap().to_owned();
    assert!(
        evening.starts_with("2026-05-11T17:15:00+02:00,") && evening.contains(",11,"),
        "{evening}"
    );
}

#[test]
fn a_stations_cars_share_its_connection_in_a_simulation() {
    let sessions = "site,start,end,kWh\na,2026-05-11 18:00,2026-05-11 20:00,8\n\
                    A,2026-05-11 18:00,2026-05-11 20:00,9\nb,2026-05-11 18:00,2026-05-11 20:00,10\n";
    let result = simulate(&TempDir::new().unwrap(), sessions).args(["--connection-kw", "5"]).json();
    for run in result["runs"].as_array().unwrap() {
        assert_eq!((&run["charging_peak_kw"], &run["shortfall_kwh"]), (&json!(10.0), &json!(7.0)));
        assert_eq!(run["short_sessions"], 1);
    }
}

#[test]
fn cars_that_wait_for_cheap_hours_leave_none_short_that_comes_unannounced() {
    let sessions = "start,end,kWh\n2026-05-11 05:00,2026-05-11 13:00,22\n\
                    2026-05-11 05:01,2026-05-11 13:00,22\n2026-05-11 11:00,2026-05-11 13:00,22\n";
    let result =
        simulate(&TempDir::new().unwrap(), sessions).args(["--connection-kw", "22"]).json();
    for run in result["runs"].as_array().unwrap() {
        assert_eq!(run["shortfall_kwh"], 0.0, "{run}");
    }
}

#[test]
fn rows_that_cannot_be_used_are_counted_and_explained() {
    let sessions = "Charging sessions\n\nid;Plug-in time;Plug-out time;Energy (kWh)\n\
        1;30.10.2016 02:40;30.10.2016 02:10;4,5\n2;29.10.2016 10:00;NA;3\n3;29.10.2016 10:00;29.10.2016 10:00;3\n\
        4;29.10.2016 10:00;;3\n5;29.10.2016 10:00;29.10.2016 11:00;lots\n6;27.03.2016 02:30;27.03.2016 09:00;3\n\
        1;30.10.2016 02:40;30.10.2016 02:10;4,5\n";
    let result = simulate(&TempDir::new().unwrap(), sessions).json();
    assert_eq!(
        (&result["rows"], &result["sessions"], &result["need_kwh"]),
        (&json!(7), &json!(1), &json!(4.5))
    );
    let unusable = result["unusable"].as_array().unwrap().iter();
    let unusable: Value = unusable.map(|it| json!([it["reason"], it["lines"]])).collect();
    let expected = json!([
        ["it has no departure", [5, 7]],
        ["its departure is not after its arrival", [6]],
        ["its energy is no number", [8]],
        ["it has a time that the clocks skipped; check --timezone", [9]],
        ["it repeats an earlier row", [10]],
    ]);
    assert_eq!(unusable, expected);
}

#[test]
fn exports_in_other_layouts_read_alike_and_unclear_ones_ask() {
    let dir = TempDir::new().unwrap();
    let read = |text: &str| {
        let result = simulate(&dir, text).json();
        json!([result["start"], result["end"], result["need_kwh"]])
    };
    for text in [
        "arrival,departure,need_kwh\n2026-05-13T18:00,2026-05-14T07:00,12.5",
        "Start Date,Start Time,End Date,End Time,Total kWh\n13/05/2026,18:00,14/05/2026,07:00,12.5",
        "connectionTime\tdisconnectTime\tkWhDelivered\nWed, 13 May 2026 16:00:00 GMT\tThu, 14 May 2026 05:00:00 GMT\t12.5",
        "Start,Stop,Energy (Wh)\n5/13/26 6:00 PM,5/14/26 7:00 AM,12500",
        "UTCTransactionStart,UTCTransactionStop,kWh\n2026-05-13 16:00:00,2026-05-14 05:00:00.000,\"12,5\"",
        "Startzeit;Endzeit;Energie (Wh)\n13. Mai 2026 18:00 Uhr;14.05.2026 07:00 MESZ;12.500,0",
        "Created,Finished,Energy (MWh)\n20260513T160000Z,202605140700,1.25e-2",
        "start;end;kwh\n46155,75;46156,2916667;12,5",
        "start;end;kwh\n1778688000;2026-05-14T06:00+01:00;12,5 kWh",
    ] {
        assert_eq!(
            read(text),
            json!(["2026-05-13T16:00:00Z", "2026-05-14T05:00:00Z", 12.5]),
            "{text}"
        );
    }
    for (text, cause) in [
        ("start,end,kwh\n01/02/2026 18:00,01/02/2026 20:00,5", "--date-order"),
        ("start,end,energy\n2026-05-13 18:00,2026-05-13 20:00,5", "--energy-unit"),
        ("in,end,kwh\n2026-05-13 18:00,2026-05-13 20:00,5", "--arrival-column"),
        ("start,end,kwh\n2026-05-13 18:00,,5", "line 2: it has no departure"),
        (
            "start,end,kwh\n2026-05-13 18:00,2026-05-13 20:00,5\n2062-05-13 18:00,2062-05-13 20:00,5",
            "--from",
        ),
        ("start;end;Wh\n2026-05-13 18:00;2026-05-13 20:00;12,500", "--decimal"),
        ("start,end,kwh\n18,20,5", "read as arrival \"start\""),
        ("", "empty"),
    ] {
        simulate(&dir, text).is_refused(&[cause]);
    }
}

#[test]
fn a_sessions_energy_may_be_the_difference_of_two_readings() {
    let dir = TempDir::new().unwrap();
    let sessions = |readings: &str| {
        let header = "start_timestamp,stop_timestamp,start_value,stop_value";
        format!("{header}\n2025-06-14T16:00:00Z,2025-06-15T05:00:00Z,{readings}\n")
    };
    assert_eq!(simulate(&dir, &sessions("100000,112500")).json()["need_kwh"], 12.5);
    simulate(&dir, &sessions("100,112.5")).is_refused(&["--energy-unit"]);
}

#[test]
fn the_shipped_access_list_is_the_one_for_the_example_config() {
    let config = format!("{EXAMPLES}/charging/charging.toml");
    let list = dezent(["charging", "access-list", "--config", &config]).text();
    assert_eq!(list, include_str!("../../deploy/mosquitto/acl"));
}

#[test]
fn a_bad_config_is_refused_with_its_place_and_without_its_password() {
    let station = |name: &str, more: &str| {
        format!(
            "[[station]]\nname = \"{name}\"\nconnection_kw = 9\nplugs = [{{ charge_kw = 9 }}]\n{more}"
        )
    };
    let dir = TempDir::new().unwrap();
    let read = |text: &str| with_file(&dir, &["access-list", "--config"], text);
    for (text, cause) in [
        (station("a/#", ""), "line 3: a name has 1 to 64 ASCII letters"),
        (station("a", "plug = 1"), "unknown field `plug`"),
        (station("mechanism", ""), "two agents are named \"mechanism\""),
        ("slot = \"7m\"".into(), "does not divide an hour"),
        ("slot = \"1m\"\nhorizon = \"72h\"".into(), "2 to 2000 slots"),
        (
            "[[producer]]\nname = \"a\"\nkind = \"solar\"".into(),
            "needs a history, a meter, or both",
        ),
    ] {
        read(&format!("broker = \"mqtt://127.0.0.1\"\n{text}")).is_refused(&["input", cause]);
    }
    let message = read("broker = \"mqtt://ann:hunter2@127.0.0.1\" x").exits(2).stderr;
    assert!(!String::from_utf8(message).unwrap().contains("hunter2"));
}
