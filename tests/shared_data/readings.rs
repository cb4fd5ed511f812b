//! Network operators' real files give the figures that were worked out from them independently.

use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::{read_json, shared};

/// The files that hold no readings, with what the refusal must say.
const REFUSED: [(&str, &str); 2] = [
    ("mscons-2.2e-reactive.edi", "reactive energy"),
    ("mscons-2.4b-two-locations.edi", "\"AUA\": this product is not metered energy"),
];

/// Holds what `dezent profile` printed against all of a file's expected `series`.
fn assert_agrees(printed: &Value, series: &[&Value]) {
    let meters = printed["meters"].as_array().unwrap();
    let mut points: Vec<&Value> = series.iter().map(|it| &it["point"]).collect();
    points.dedup();
    let mut with_values = 0;
    for point in points {
        let of_kind = |kind: &str| {
            let is_wanted = |it: &&&Value| it["point"] == *point && it["kind"] == kind;
            series.iter().filter(is_wanted).find(|it| it["intervals"] != 0)
        };
        let total =
            |kind| of_kind(kind).map(|it| it["total"].as_str().unwrap().parse::<f64>().unwrap());
        let Some(main) = of_kind("metered").or(of_kind("surplus")) else {
            assert!(printed["left_out"].to_string().contains(point.as_str().unwrap()), "{point}");
            continue;
        };
        with_values += 1;
        let meter = meters.iter().find(|meter| meter["id"] == *point).unwrap();
        for key in ["intervals", "start", "end"] {
            assert_eq!(meter[key], main[key], "{point}");
        }
        assert_eq!((&meter["provisional_seconds"], meter["gaps"][0].is_null()), (&0.into(), true));
        let shared = total("shared")
            .or_else(|| Some(total("participating")? - total("surplus_participating")?))
            .or_else(|| Some(total("metered")? - total("surplus")?));
        let direction = main["direction"].as_str().unwrap();
        for (prefix, expected) in [("", total("metered").or(total("surplus"))), ("shared_", shared)]
        {
            let found = meter[format!("{prefix}{direction}_kwh")].as_f64();
            let error = found.zip(expected).map(|(found, expected)| (found - expected).abs());
            assert!(
                found == expected || error.is_some_and(|it| it < 2e-6),
                "{point}: {found:?} {expected:?}"
            );
        }
    }
    assert_eq!(meters.len(), with_values);
}

#[test]
fn each_file_gives_its_totals_or_is_refused() {
    let folder = shared().join("data/readings");
    let expected = read_json(&folder.join("expected.json"));
    let files = expected["files"].as_object().unwrap();
    assert!(files.len() >= 9);
    for (name, series) in files {
        let profile = || {
            let mut command = dezent(["profile", "--json"]);
            command.arg(folder.join(name));
            command
        };
        if let Some((_, reason)) = REFUSED.iter().find(|(refused, _)| refused == name) {
            profile().is_refused(&[reason]);
            continue;
        }
        let series: Vec<&Value> = series.as_array().unwrap().iter().collect();
        for series in series.chunk_by(|a, b| a["sheet"] == b["sheet"]) {
            let mut command = profile();
            if let Some(sheet) = series[0]["sheet"].as_str().filter(|it| *it != "Energiedaten") {
                command.args(["--sheet", sheet]);
            }
            assert_agrees(&command.json(), series);
        }
    }
}
