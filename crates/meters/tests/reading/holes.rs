//! A value that is not there is never taken for zero, whatever stands beside it.

use serde_json::json;

use crate::{assert_refused, file, read, read_with};

/// Three hours under `header`, of which the second has `cells`.
fn hours(header: &str, cells: &str) -> String {
    format!("Time,{header}\n2024-01-15 00:00,1,2\n2024-01-15 01:00,{cells}\n2024-01-15 02:00,1,2\n")
}

const DIRECTIONS: &str = "Import (kWh),Export (kWh)";

#[test]
fn an_empty_cell_beside_a_value_is_a_gap_unless_it_is_said_to_be_zero() {
    for (header, cells) in
        [(DIRECTIONS, ",2"), (DIRECTIONS, "1,"), ("Import L1 (kWh),Import L2 (kWh)", "1,")]
    {
        let file = hours(header, cells);
        let profile = read(&file);
        assert_eq!((profile.lines, profile.gaps.len()), (vec![2, 4], 1), "{file}");
        assert_eq!(read_with(&file, json!({"missing_is_zero": true})).intervals.len(), 3);
    }
    let either = format!(
        "Time,{DIRECTIONS}\n2024-01-15 00:00,1,\n2024-01-15 01:00,,2\n2024-01-15 02:00,1,\n"
    );
    assert_refused(&either, "`--missing-is-zero`");
}

#[test]
fn a_placeholder_is_a_gap_unless_the_series_really_goes_below_zero() {
    for cells in ["-9999,2", "1,-999.0", "-99999,-99999"] {
        let profile = read(&hours(DIRECTIONS, cells));
        assert_eq!((profile.intervals.len(), profile.placeholders[0]), (2, 3), "{cells}");
        let filled = read_with(&hours(DIRECTIONS, cells), json!({"missing_is_zero": true}));
        assert_eq!(filled.intervals, profile.intervals, "{cells}");
    }
    let net =
        "Time,Import (W)\n2024-01-15 00:00,5\n2024-01-15 01:00,-999\n2024-01-15 02:00,-1001\n";
    assert_eq!(read_with(net, json!({"stamps": "start"})).export().as_kwh(), 2.0);
}

#[test]
fn a_register_that_begins_late_is_seen_and_costs_no_row() {
    let stamp = |hour: u32| format!("2024-01-{:02} {:02}:00", 1 + hour / 24, hour % 24);
    let rows = (0..600).map(|hour| ("in", hour)).chain((0..4).map(|hour| ("out", hour)));
    let long = file("Code,Start,kWh", rows, |(code, hour)| format!("{code},{},1", stamp(hour)));
    let named = read_with(&long, json!({"import": "in", "export": "out"}));
    let wide = read(&file(&format!("Start,{DIRECTIONS}"), 0..600, |hour| {
        format!("{},1,{}", stamp(hour), if hour < 596 { "" } else { "1" })
    }));
    for profile in [named, wide] {
        assert_eq!([profile.import(), profile.export()].map(|it| it.as_kwh()), [600.0, 4.0]);
    }
}
