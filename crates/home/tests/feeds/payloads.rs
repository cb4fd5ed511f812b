use std::time::Duration;

use dezent_home::feeds::{JsonPath, MAX_PAYLOAD_BYTES, Options, Replay, Unit};

use crate::Bench;

fn sensor(state: &str, unit: &str, updated: &str) -> String {
    format!(
        r#"{{"entity_id":"sensor.grid","state":"{state}","last_updated":"2026-01-13T{updated}Z","attributes":{{"unit_of_measurement":"{unit}"}}}}"#
    )
}

fn head(time: &str, watts: i64, import: f64, export: f64) -> String {
    format!(
        r#"{{"Time":"{time}T09:00:00","M":{{"Total_in":{import},"Total_out":{export},"Power_curr":{watts}}}}}"#
    )
}

#[test]
fn a_number_a_line_is_read_as_people_write_it() {
    for (line, watts) in [
        ("1500", 1500),
        ("\u{feff} +20.6\r", 21),
        ("\u{2212}7", -7),
        ("1.5 kW", 1500),
        ("1,5kW", 1500),
        ("\"2e3\"", 2000),
    ] {
        Bench::new().line(line).trades(watts);
    }
    let in_kilowatts = Options { unit: Some(Unit::Kilowatt), ..Options::default() };
    Bench::with(in_kilowatts).line("1.5").trades(1500).line("3 W").trades(3);
    for (line, cause) in [
        ("1,500", "decimals or thousands"),
        ("inf", "not a number"),
        ("1e999", "not a number"),
        ("3 kWh", "not W, kW or MW"),
        ("3e9", "--max-kw"),
        ("214748364", "1000 kW"),
        ("{\"a\":", "broken JSON"),
    ] {
        Bench::new().line(line).rests(cause).line("5").trades(5);
    }
}

#[test]
fn a_reading_expires_and_noise_does_not_prolong_it() {
    let mut bench = Bench::new();
    bench.rests("nothing yet").line("300").wait(60).line("noise").trades(300);
    bench.wait(1).rests("stale").rests("not a number").line("310").trades(310);
}

#[test]
fn a_sensors_unit_counts_and_unavailable_is_no_reading() {
    let mut bench = Bench::new();
    bench.line(&sensor("1.5", "kW", "08:00")).trades(1500);
    bench.line(r#"{"entity_id":"sensor.grid","state":"unavailable"}"#).rests("unavailable");
    bench.line(&sensor("1.5", "kWh", "08:01")).rests("kWh");
    bench.line(r#"{"entity_id":"sensor.grid","state":"1.5"}"#).rests("--unit");
}

#[test]
fn a_steady_sensor_stays_fresh_and_a_frozen_evcc_goes_stale() {
    let steady = sensor("200", "W", "08:00");
    Bench::new().line(&steady).wait(61).line(&steady).trades(200);

    let evcc = |kwh, pv| format!(r#"{{"grid":{{"power":-900,"energy":{kwh}}},"pvPower":{pv}}}"#);
    let mut bench = Bench::new();
    bench.line(&evcc(1, 5)).wait(61).line(&evcc(1, 6)).rests("stands still");
    bench.line(&evcc(2, 6)).trades(-900);
}

#[test]
fn a_wrong_clock_costs_one_warning_and_no_reading() {
    for (day, warnings) in [("1970-01-01", 1), ("2027-01-13", 1), ("2026-01-13", 0)] {
        let mut bench = Bench::new();
        bench.line(&head(day, 10, 1.0, 1.0)).line(&head(day, 20, 1.0, 1.0)).trades(20);
        assert_eq!(bench.warnings().len(), warnings, "{day}");
    }
}

#[test]
fn what_could_be_misread_is_asked_about() {
    for (payload, cause) in [
        (r#"{"Time":"","A":{"Power":1},"B":{"Power":2}}"#, "both A.Power and B.Power"),
        (r#"{"Status":{"Power":1}}"#, "numbers at Status.Power"),
        (r#"{"battery":{"power":400},"pvPower":9}"#, "--path"),
        (r#"[{"entity_id":"a","state":"1"},{"entity_id":"b","state":"2"}]"#, "more than one"),
        (r#"{"emeters":[{"power":0,"is_valid":false}]}"#, "is_valid"),
        (r#"{"Time":"","ENERGY":{"Power":[5,null,5]}}"#, "null"),
    ] {
        Bench::new().line(payload).rests(cause);
    }
}

#[test]
fn paths_lead_anywhere() {
    let payload = r#"{"StatusSNS":{"Time":"","":{"p":1},"a.b":[{"p":20},{"p":300}]}}"#;
    for (paths, watts) in [
        (&["StatusSNS.\"\".p"][..], 1),
        (&["$.StatusSNS['a.b'][1].p"], 300),
        (&["\"a.b\".0.P", "\"\".p"], 21),
        (&["\"a.b\".*.p"], 320),
    ] {
        let paths = paths.iter().map(|path| path.parse().unwrap()).collect();
        Bench::with(Options { paths, ..Options::default() }).line(payload).trades(watts);
    }
    for path in ["", "a..b", "a[0", "\"a", "a."] {
        assert!(path.parse::<JsonPath>().is_err(), "{path}");
    }
}

#[test]
fn json_may_be_laid_out_over_lines_and_an_endless_line_is_dropped() {
    let mut bench = Bench::new();
    bench.line("{\n  \"grid\": {\n    \"power\": 42\n  }\n}").trades(42);
    bench.wait(61).bytes(&vec![b' '; MAX_PAYLOAD_BYTES + 1]).line("7").rests("1 MiB");
    bench.line("8").trades(8);
}

#[test]
fn an_export_is_replayed_with_its_gaps_and_its_end() {
    let export = "start,end,import_kwh,export_kwh\n\
        2026-01-13T08:00:00Z,2026-01-13T08:15:00Z,0.25,0\n\
        2026-01-13T08:15:00Z,2026-01-13T08:30:00Z,0.05,0.1\n\
        2026-01-13T08:45:00Z,2026-01-13T09:00:00Z,0.1,0\n";
    let profile = dezent_meters::read_bytes(export.as_bytes(), &Default::default()).unwrap();
    let replay = Replay::new(profile.clone(), None).unwrap();
    let watts = [0, 15, 30, 45, 60].map(|minutes| replay.watts(Duration::from_mins(minutes)));
    assert_eq!(watts, [Some(1000.0), Some(-200.0), None, Some(400.0), None]);
    assert!(
        !replay.has_ended(Duration::from_mins(30)) && replay.has_ended(Duration::from_mins(60))
    );
    assert!(Replay::new(profile, "2026-01-13T09:00Z".parse().ok()).is_none());
}

#[test]
fn import_alone_does_not_replace_import_less_export() {
    let message = |values| format!(r#"tele/a/SENSOR {{"Time":"","SML":{{{values}}}}}"#);
    let mut bench = Bench::new();
    bench.line(&message(r#""Power_in":0,"Power_out":800"#)).trades(-800);
    bench.wait(30).line(&message(r#""Power_in":0"#)).trades(-800);
    bench.wait(31).rests("import without its export");
}
