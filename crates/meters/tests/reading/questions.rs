//! Files that can be read in two ways get a question, and the option that it names settles it.

use dezent_meters::Direction;

use super::*;

/// Needs a question about `option`, and returns the reading that `answer` gives.
#[track_caller]
fn answered(file: &str, option: &str, answer: Value) -> String {
    let question = refusal_with(file, json!({}));
    assert_eq!(question.option(), Some(option), "{question}");
    brief(&read_with(file, json!({option: answer})))
}

fn two_hours(header: &str, first: &str, second: &str) -> String {
    format!("{header}\n2024-01-15 10:00;{first}\n2024-01-15 11:00;{second}")
}

const HOURS: &str = "2 from 2024-01-15T09:00 to 2024-01-15T11:00";

#[test]
fn energy_without_a_unit() {
    for header in ["Start;Import", "Contracted power;5;kW\nPlant: 9 kW\n1 W Elm St\nStart;Import"] {
        let file = two_hours(header, "500", "250");
        assert_eq!(answered(&file, "unit", json!("Wh")), format!("{HOURS}: +0.75 -0"));
    }
    let conflict = two_hours("Start;Import kWh;Unit", "500;Wh", "250;Wh");
    assert_eq!(answered(&conflict, "unit", json!("Wh")), format!("{HOURS}: +0.75 -0"));
}

#[test]
fn energy_without_a_direction() {
    for header in
        ["Start;kWh", "CSV export\nStart;kWh", "Start;Lieferung kWh", "Start;Usage received kWh"]
    {
        let file = two_hours(header, "2", "1");
        assert_eq!(answered(&file, "direction", json!("export")), format!("{HOURS}: +0 -3"));
    }
    let negative = two_hours("Start;Consumption kWh", "-2", "-1");
    assert_eq!(answered(&negative, "direction", json!("export")), format!("{HOURS}: +3 -0"));
}

#[test]
fn the_callers_default_counts_only_where_the_file_is_silent() {
    let generation = Options { default_direction: Some(Direction::Export), ..options(json!({})) };
    for (name, totals) in [("kWh", "+0 -3"), ("Consumption kWh", "+3 -0")] {
        let file = two_hours(&format!("Start;{name}"), "2", "1");
        let profile = dezent_meters::read_bytes(file.as_bytes(), &generation).unwrap();
        assert_eq!(brief(&profile), format!("{HOURS}: {totals}"));
    }
}

#[test]
fn several_series_that_are_not_one_whole() {
    let headers = [
        "Start;demand_kwh;supply_kwh",
        "Start;Grid import kWh;PV production kWh",
        "Values in kWh\nStart;Bezug;Lieferung",
    ];
    for header in headers {
        let file = two_hours(header, "2;7", "1;5");
        assert_eq!(answered(&file, "import", json!("2")), format!("{HOURS}: +3 -0"));
    }
    let meters = two_hours("Start;Meter;Import kWh", "A1;2\n2024-01-15 10:00;B7;9", "A1;1");
    assert_eq!(brief(&read_with(&meters, json!({"import": "a1"}))), format!("{HOURS}: +3 -0"));
    let registers = two_hours("Start;Register;kWh", "Import;2\n2024-01-15 10:00;Export;1", "R7;1");
    assert_eq!(refusal_with(&registers, json!({})).option(), Some("import"));
}

#[test]
fn names_must_fit_exactly_one_series() {
    let file = two_hours("Start;demand_kwh;supply_kwh", "2;7", "1;5");
    let message = |keys| refusal_with(&file, keys).to_string();
    assert!(message(json!({"import": "load"})).contains(r#"there are "demand_kwh", "supply_kwh""#));
    assert!(message(json!({"import": "kwh"})).contains("fits more than one series"));
    assert!(message(json!({"import": "demand", "export": "2"})).contains("named twice"));
}

#[test]
fn a_mark_before_three_digits() {
    let file = two_hours("Start;Import Wh", "1.250", "750");
    assert_eq!(answered(&file, "decimal", json!("comma")), format!("{HOURS}: +2 -0"));
}

#[test]
fn stamps_in_the_middle_of_a_day() {
    let file = two_hours("Time;Import kWh", "2", "1");
    assert_eq!(answered(&file, "stamps", json!("start")), format!("{HOURS}: +3 -0"));
}

#[test]
fn a_single_stamp() {
    let reading = answered("Start,Import kW\n2024-01-15 10:00,2", "step", json!("15m"));
    assert_eq!(reading, "1 from 2024-01-15T09:00 to 2024-01-15T09:15: +0.5 -0");
}

#[test]
fn day_and_month_unless_the_days_follow_each_other() {
    let one_day = "Start,Import kWh\n01/02/2024 22:00,2\n01/02/2024 23:00,1";
    assert!(answered(one_day, "date_order", json!("mdy")).starts_with("2 from 2024-01-02T21:00"));
    for (next_day, start) in [("02/02", "2024-02-01"), ("01/03", "2024-01-02")] {
        let profile = read(&format!("{one_day}\n{next_day}/2024 00:00,3"));
        assert!(brief(&profile).starts_with(&format!("3 from {start}")));
    }
    let days_or_months = "Date,Import kWh\n01/01/2024,2\n01/02/2024,1\n01/03/2024,3";
    assert!(answered(days_or_months, "date_order", json!("dmy")).contains("to 2024-03-31"));
}

#[test]
fn all_open_questions_come_in_one_message_with_flag_and_key() {
    let file = b"time,value\n01/02/2024 10:00,2\n01/02/2024 11:00,1";
    let message = dezent_meters::read_bytes(file, &Options::default()).unwrap_err().to_string();
    for option in
        ["--unit", "--direction", "--timezone", "--stamps", "--date-order", "`date_order`"]
    {
        assert!(message.contains(option), "{option} is not in: {message}");
    }
}

#[test]
fn a_files_own_zone_wins_unless_the_given_one_is_forced() {
    let file = "Start,Import kWh\n2024-01-15T10:00Z,2\n2024-01-15T11:00Z,1";
    assert!(brief(&read(file)).starts_with("2 from 2024-01-15T10:00"));
    assert_eq!(brief(&read_with(file, json!({"force_timezone": true}))), format!("{HOURS}: +3 -0"));
}

#[test]
fn unknown_keys_and_values_are_refused() {
    let message = |keys| serde_json::from_value::<Options>(keys).unwrap_err().to_string();
    assert!(message(json!({"units": "kWh"})).contains("unknown field `units`"));
    assert!(message(json!({"unit": "kJ"})).contains("one of W, kW, MW, Wh, kWh, MWh"));
    assert!(message(json!({"step": "0s"})).contains("a duration such as 15m"));
}
