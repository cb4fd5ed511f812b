//! Real exports give the figures that were worked out from them independently.

use dezent_base::Energy;
use dezent_meters::{Interval, Options};
use jiff::tz::TimeZone;
use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::{read_json, shared};

/// Its entities state neither a unit nor a direction.
const HOME_ASSISTANT: &str = "home_assistant_history.csv";

fn exports() -> Vec<(String, Value)> {
    let expected = read_json(&shared().join("data/meters/expected.json"));
    let files = expected.as_object().unwrap().clone().into_iter();
    let files: Vec<_> = files.filter(|(name, _)| name.ends_with(".csv")).collect();
    assert!(files.len() >= 9);
    files
}

#[track_caller]
fn assert_kwh(found: f64, expected: &Value, name: &str) {
    let expected = expected.as_f64().unwrap_or(0.0);
    assert!((found - expected).abs() < 1e-6, "{name}: {found} is not {expected}");
}

#[test]
fn each_export_gives_its_totals() {
    for (name, expected) in exports() {
        let mut command = dezent(["profile", "--json", "--timezone"]);
        command.arg(expected["time_zone"].as_str().unwrap());
        command.arg(shared().join("data/meters").join(&name));
        if name == HOME_ASSISTANT {
            command.is_refused(&["--unit", "--direction"]);
            command.args(["--unit", "kWh", "--import", "feed_in_tariff_1"]);
        }
        let found = command.json();
        for direction in ["import", "export"] {
            let key = format!("{direction}_kwh");
            assert_kwh(found[&key].as_f64().unwrap(), &expected[&key], &name);
            assert_eq!(found[format!("has_{direction}")], !expected[&key].is_null(), "{name}");
        }
        if name != HOME_ASSISTANT {
            assert_eq!(found["intervals"], expected["intervals"], "{name}");
            assert_eq!(found["start"], expected["first_interval_start_utc"], "{name}");
            assert_eq!(found["end"], expected["last_interval_end_utc"], "{name}");
        }
    }
}

#[test]
fn peaks_days_and_gaps_are_where_they_belong() {
    for (name, expected) in exports().into_iter().filter(|(name, _)| name != HOME_ASSISTANT) {
        let zone = TimeZone::get(expected["time_zone"].as_str().unwrap()).unwrap();
        let options = Options { timezone: Some(zone.clone()), ..Options::default() };
        let path = shared().join("data/meters").join(&name);
        let profile = dezent_meters::read_file(&path, &options).unwrap();

        let (peak, energy): (_, fn(&Interval) -> Energy) = match profile.has_import {
            true => (&expected["largest_import_interval"], |interval| interval.import),
            false => (&expected["largest_export_interval"], |interval| interval.export),
        };
        let at_peak = profile.intervals.iter().find(|i| peak["start_utc"] == i.start.to_string());
        assert_kwh(energy(at_peak.unwrap()).as_kwh(), &peak["kwh"], &name);

        let missing: i64 =
            profile.gaps.iter().map(|g| g.end.duration_since(g.start).as_mins()).sum();
        let step = expected["interval_minutes"].as_i64().unwrap();
        assert_eq!(expected["missing_intervals"], missing / step, "{name}");

        for (date, day) in expected["local_days"].as_object().into_iter().flatten() {
            let on_day = |i: &&Interval| zone.to_datetime(i.start).date().to_string() == *date;
            let intervals = || profile.intervals.iter().filter(on_day);
            assert_eq!(day["intervals"], intervals().count(), "{name}");
            assert_kwh(intervals().map(|i| i.import.as_kwh()).sum(), &day["import_kwh"], &name);
            assert_kwh(intervals().map(|i| i.export.as_kwh()).sum(), &day["export_kwh"], &name);
        }
    }
}
