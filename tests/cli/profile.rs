use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use crate::common::{Expect, dezent};

/// The night on which Berlin's clocks went back, with a gap after it.
const AUTUMN: &str = "Datum;von;bis;Bezug (kWh);Einspeisung (kWh)\n\
    29.10.2023;01:00;02:00;0,5;0\n29.10.2023;02:00;02:00;0,25;0\n\
    29.10.2023;02:00;03:00;0,75;0\n29.10.2023;12:00;13:00;0,125;2\n";

fn profile(dir: &TempDir, content: &str, flags: &str) -> Command {
    let path = dir.path().join("meter.csv");
    std::fs::write(&path, content).unwrap();
    let mut command = dezent([Path::new("profile"), &path]);
    command.args(flags.split_whitespace());
    command
}

#[test]
fn json_has_totals_extent_and_gaps() {
    let dir = TempDir::new().unwrap();
    let mut printed = profile(&dir, AUTUMN, "--timezone Europe/Berlin --json").json();
    let findings = printed.as_object_mut().unwrap().remove("findings").unwrap();
    let expected = json!({
        "import_kwh": 1.625, "export_kwh": 2.0, "has_import": true, "has_export": true,
        "intervals": 4, "start": "2023-10-28T23:00:00Z", "end": "2023-10-29T12:00:00Z",
        "gaps": [{"start": "2023-10-29T02:00:00Z", "end": "2023-10-29T11:00:00Z"}],
        "warnings": ["no values for 9h in 1 gap, from 2023-10-29T03:00:00+01:00"],
    });
    assert_eq!(printed, expected);
    assert_eq!(
        findings[1],
        json!({"option": "separator", "value": "semicolon", "source": "the rows"})
    );
}

#[test]
fn the_summary_says_how_the_file_was_read() {
    let text = profile(&TempDir::new().unwrap(), AUTUMN, "--timezone Europe/Berlin").text();
    for line in ["import     1.625 kWh", "--export       \"Einspeisung (kWh)\"", "no values for 9h"]
    {
        assert!(text.contains(line), "{line:?} is not in: {text}");
    }
}

#[test]
fn csv_reads_back_the_same_across_a_clock_change() {
    let dir = TempDir::new().unwrap();
    let csv = profile(&dir, AUTUMN, "--timezone Europe/Berlin --csv").text();
    assert_eq!(
        csv.lines().nth(2),
        Some("2023-10-29T02:00:00+02:00,2023-10-29T02:00:00+01:00,0.25,0")
    );
    assert_eq!(profile(&dir, &csv, "--timezone Europe/Berlin --csv").text(), csv);
    assert_eq!(profile(&dir, &csv, "--json").json()["import_kwh"], 1.625);
}

#[test]
fn flags_override_every_finding() {
    let file = "note\nwhen|also|Import kW\n01/02/2024 10:00+09:00|01/02/2024 08:00|1.500\n";
    let flags = "--json --timezone -05:00 --force-timezone --encoding windows-1252 --separator pipe \
        --decimal comma --header-line 2 --time when --date-order mdy --stamps end --step 30m \
        --unit Wh --values interval --direction export";
    let printed = profile(&TempDir::new().unwrap(), file, flags).json();
    assert_eq!(printed["export_kwh"], 1.5);
    assert_eq!(printed["start"], "2024-01-02T14:30:00Z");
    let findings = printed["findings"].as_array().unwrap();
    assert!(findings.iter().all(|finding| finding["source"] == "given"), "{findings:?}");
}

#[test]
fn a_reports_time_series_reads_when_a_column_is_named() {
    let file = "start,end,demand_kwh,supply_kwh,traded_kwh\n\
        2016-06-21T12:00:00+02:00,2016-06-21T12:15:00+02:00,3.5,8,3.25\n";
    let dir = TempDir::new().unwrap();
    profile(&dir, file, "").is_refused(&["meter.csv", "\"supply_kwh\"", "--import"]);
    let printed = profile(&dir, file, "--import demand_kwh --export supply_kwh --json").json();
    assert_eq!((&printed["import_kwh"], &printed["export_kwh"]), (&json!(3.5), &json!(8.0)));
}

#[test]
fn bad_input_names_the_file_or_flag_and_the_cause() {
    let dir = TempDir::new().unwrap();
    profile(&dir, AUTUMN, "").is_refused(&["meter.csv", "--timezone"]);
    profile(&dir, AUTUMN, "--timezone Berlin").is_refused(&["--timezone", "Europe/Berlin"]);
    profile(&dir, &AUTUMN.replace(" (kWh)", ""), "--timezone Europe/Berlin")
        .is_refused(&["--unit"]);
    dezent(["profile", "no-such-file.csv"]).is_refused(&["no-such-file.csv", "cannot read"]);
}

/// Austria's community report, with a consumer, a producer and their sum.
const REPORT: &str = "MeteringpointID;AT01;MM;AT01;MM;AT02;MM;TOTAL\nName;Huber;;Huber;;Dach\n\
    Metercode;Gesamtverbrauch [KWH];;Eigendeckung gemeinschaftliche Erzeugung [KWH];;\
    Gesamte gemeinschaftliche Erzeugung [KWH];;Gesamtverbrauch [KWH]\n\
    Spaltensumme / minimale Qualität;0,75;L3;0,25;L3;3;L1;0,75\n\
    14.06.2025 12:00;0,5;L1;0,25;L1;1;L1;0,5\n14.06.2025 12:15;0,25;L3;0;L3;2;L1;0,25\n";

#[test]
fn a_file_of_several_meters_shows_a_line_for_each() {
    let dir = TempDir::new().unwrap();
    let text = profile(&dir, REPORT, "").text();
    let lines: Vec<_> =
        text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let range = "2025-06-14T10:00:00+00:00 2025-06-14T10:30:00+00:00";
    assert_eq!(lines[1], format!("AT01 Huber {range} 0.750 0.250 - - 15m"));
    assert_eq!(lines[2], format!("AT02 Dach {range} - - 3.000 - -"));
    assert!(text.contains("Left out:\n  \"TOTAL\""), "{text}");

    let printed = profile(&dir, REPORT, "--json").json();
    assert_eq!(printed["meters"][0]["provisional_seconds"], 900);
    assert_eq!(printed["meters"][1]["export_kwh"], 3.0);
    assert!(printed.get("import_kwh").is_none());
}

#[test]
fn a_picked_meter_is_shown_like_a_file_of_one() {
    let dir = TempDir::new().unwrap();
    for flags in ["--meter AT01 --json", "--timezone Europe/Vienna --json --import 2"] {
        let printed = profile(&dir, REPORT, flags).json();
        let totals = ["import_kwh", "shared_import_kwh", "export_kwh"].map(|key| &printed[key]);
        assert_eq!(totals, [0.75, 0.25, 0.0].map(|kwh| json!(kwh)).each_ref());
    }
    profile(&dir, REPORT, "--csv").is_refused(&["meter.csv", "\"AT01\", \"AT02\"", "--meter"]);
}
