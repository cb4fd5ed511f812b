//! 6,878 real charging sessions from Trondheim, in a SimBench grid.

use crate::common::{Expect, dezent};
use crate::{read_json, shared};

const SESSIONS: &str = "trondheim_residential_sessions.csv";

#[test]
fn every_real_car_is_charged_in_time_for_less_and_below_first_slots_peak() {
    let (cars, grids) = (shared().join("data/ev"), shared().join("data/simbench"));
    let expected = &read_json(&cars.join("expected.json"))[SESSIONS];
    let mut simulate = dezent(["charging", "simulate", "--json", "--timezone", "Europe/Oslo"]);
    let result = simulate.arg(cars.join(SESSIONS)).arg(grids.join("1-LV-rural1--0-sw")).json();

    assert_eq!(result["rows"], expected["sessions"]);
    let unusable: Vec<_> =
        result["unusable"].as_array().unwrap().iter().map(|it| &it["rows"]).collect();
    assert_eq!(
        unusable,
        [&expected["zero_or_negative_duration"], &expected["sessions_without_departure"]]
    );
    assert_eq!(result["impossible_sessions"], 0);

    let number = |run: &serde_json::Value, key: &str| run[key].as_f64().unwrap();
    assert!(
        (number(&result, "need_kwh") - number(expected, "kwh_of_sessions_with_departure")).abs()
            < 1.0
    );
    let runs = result["runs"].as_array().unwrap();
    assert_eq!(runs.len(), 6);
    for run in runs {
        let added = number(run, "charged_kwh") - number(run, "discharged_kwh");
        assert!((added - number(&result, "need_kwh")).abs() < 0.01, "{run}");
        assert_eq!(run["short_sessions"], 0);
        assert_eq!(run["losing_sessions"], 0);
    }
    for (runs, least_saving) in runs.chunks(3).zip([10.0, 2.0]) {
        // Where a forecast surplus fails, discharging may cost a driver more, within the guarantee.
        assert!(number(&runs[2], "cost_ct") <= 1.001 * number(&runs[1], "cost_ct"));
        for run in &runs[1..] {
            assert!(number(run, "saving_percent") > least_saving, "{run}");
            for key in ["peak_kw", "charging_peak_kw", "imbalance_kwh"] {
                assert!(number(run, key) < number(&runs[0], key), "{key} of {run}");
            }
        }
    }
}
