//! The days of 23 and 25 hours. In Berlin, 2023 had them on 26 March and 29 October.

use jiff::tz::TimeZone;

use super::*;

/// What the clock shows at each quarter hour of the long day, in quarters since midnight.
fn long_day() -> Vec<i32> {
    (0..12).chain(8..96).collect()
}

fn clock(quarter: i32) -> String {
    format!("{:02}:{:02}", quarter / 4, quarter % 4 * 15)
}

/// Each row's power tells its true place in the day.
fn autumn(name: &str, rows: impl IntoIterator<Item = (usize, i32)>) -> String {
    file(&format!("{name};Import kW"), rows, |(place, quarter)| {
        format!("29.10.2023 {};{}", clock(quarter), 4 * place)
    })
}

#[track_caller]
fn assert_whole_long_day(file: &str) {
    let profile = read(file);
    assert_eq!(brief(&profile), "100 from 2023-10-28T22:00 to 2023-10-29T23:00: +4950 -0");
    assert_eq!(imports(&profile), (0..100).map(|place| place.to_string()).collect::<Vec<_>>());
    assert_eq!(profile.warnings, [""; 0]);
}

#[test]
fn the_repeated_hour_in_two_blocks_or_interleaved_and_either_way_round() {
    let mut rows: Vec<_> = long_day().into_iter().enumerate().collect();
    for _ in ["two blocks", "interleaved"] {
        assert_whole_long_day(&autumn("Time", rows.clone()));
        assert_whole_long_day(&autumn("Time", rows.iter().copied().rev()));
        rows.sort_by_key(|(_, quarter)| *quarter);
    }
}

#[test]
fn end_stamps_name_the_change_by_either_clock() {
    let by_old_clock = long_day().into_iter().map(|quarter| quarter + 1);
    assert_whole_long_day(&autumn("Time", by_old_clock.enumerate()));
    assert_whole_long_day(&autumn("Time", (1..12).chain(8..=96).enumerate()));
}

#[test]
fn a_missing_repeated_hour_is_a_gap_and_shifts_nothing() {
    let rows = long_day().into_iter().enumerate().filter(|(place, _)| !(12..16).contains(place));
    let profile = read(&autumn("Time", rows));
    let gaps: Vec<_> = profile.gaps.iter().map(|g| format!("{} {}", g.start, g.end)).collect();
    assert_eq!(gaps, ["2023-10-29T01:00:00Z 2023-10-29T02:00:00Z"]);
    assert_eq!(profile.intervals[12].start.to_string(), "2023-10-29T02:00:00Z");
    assert_eq!(imports(&profile)[12], "16");
    assert_warns(&profile, "repeated on 2023-10-29 is there only once");
}

#[test]
fn hourly_ranges_through_both_changes() {
    let autumn = "Datum;von;bis;Bezug kWh\n29.10.2023;01:00;02:00;4\n29.10.2023;02:00;02:00;1\n\
        29.10.2023;02:00;03:00;3\n29.10.2023;03:00;04:00;2";
    assert_eq!(brief(&read(autumn)), "4 from 2023-10-28T23:00 to 2023-10-29T03:00: +10 -0");
    for end in ["02:00", "03:00"] {
        let spring =
            format!("Datum;von;bis;Bezug kW\n26.03.2023;01:00;{end};2\n26.03.2023;03:00;04:00;1");
        assert_eq!(brief(&read(&spring)), "2 from 2023-03-26T00:00 to 2023-03-26T02:00: +3 -0");
    }
}

#[test]
fn numbered_hours_count_through_the_day() {
    let hours = |day: &str, hours: Vec<i32>, suffix: &str| {
        let row = |hour: i32| format!("ES1;{day};{hour}{suffix};{}", 1 + hour % 2);
        brief(&read(&file("CUPS;Fecha;Hora;Consumo_kWh", hours, row)))
    };
    for suffix in ["", ":00"] {
        let long = hours("29/10/2023", (1..=25).collect(), suffix);
        assert_eq!(long, "25 from 2023-10-28T22:00 to 2023-10-29T23:00: +38 -0");
        let short = hours("26/03/2023", (1..=24).filter(|hour| *hour != 2).collect(), suffix);
        assert_eq!(short, "23 from 2023-03-25T23:00 to 2023-03-26T22:00: +35 -0");
    }
    let days = (1..=23).map(|hour| (26, hour)).chain((1..=24).map(|hour| (27, hour)));
    let counted =
        file("Fecha;Hora;Consumo_kWh", days, |(day, hour)| format!("{day}/03/2023;{hour}:00;1"));
    assert_eq!(brief(&read(&counted)), "47 from 2023-03-25T23:00 to 2023-03-27T22:00: +47 -0");
    let file = file("Fecha;Hora;Consumo_kWh", 1..=25, |hour| format!("28/10/2023;{hour};1"));
    assert_refused(&file, "line 26: 2023-10-28 has more intervals than fit");
}

#[test]
fn hourly_end_stamps_with_a_gap_on_the_long_day() {
    let hours = [1, 2, 2].into_iter().chain(3..=24).filter(|hour| *hour != 9);
    let profile = read(&file("Time;Import kWh", hours, |hour| format!("2023-10-29 {hour}:00;1")));
    assert_eq!(brief(&profile), "24 from 2023-10-28T22:00 to 2023-10-29T23:00: +24 -0");
}

#[test]
fn a_row_per_day_has_23_to_25_values() {
    let hours: Vec<_> = (1..=25).map(|hour| format!("H{hour}")).collect();
    let days = [("2023-03-26", 23), ("2023-10-28", 24), ("2023-10-29", 25)];
    let file =
        file(&format!("Consumption in kWh\nDay,{}", hours.join(",")), days, |(day, count)| {
            format!("{day}{}", ",1".repeat(count))
        });
    let profile = read(&file);
    assert_eq!(brief(&profile), "72 from 2023-03-25T23:00 to 2023-10-29T23:00: +72 -0");
    assert_eq!(profile.gaps.len(), 1);
}

#[test]
fn values_in_the_skipped_hour_show_that_the_zone_is_wrong() {
    let file = "Start,Import kWh\n2023-03-26 01:00,2\n2023-03-26 02:00,1\n2023-03-26 03:00,3";
    assert_refused(file, "line 3: 2023-03-26T02:00:00 does not exist in this time zone");
    let standard_time = read_with(file, json!({"timezone": "+01:00"}));
    assert_eq!(brief(&standard_time), "3 from 2023-03-26T00:00 to 2023-03-26T03:00: +6 -0");
    let padded = read(&file.replace(",1\n", ",0\n"));
    assert_eq!(brief(&padded), "2 from 2023-03-26T00:00 to 2023-03-26T02:00: +5 -0");
    assert_warns(&padded, "skipped the zeros from line 3");
}

#[test]
fn a_written_csv_reads_back_the_same() {
    let quarters = read(&autumn("Time", long_day().into_iter().enumerate()));
    let odd = read(
        "Start,Import W,Export W\n2023-10-29T00:59:07.123Z,1,7\n2023-10-29T01:00:00Z,333.3,0\n\
         2023-10-29T01:14:00Z,0.001,5\n2023-10-29T09:00:01Z,9,1",
    );
    let short = read_with("Start,Import W\n2023-10-29T00:00Z,60", json!({"step": "14m"}));
    for profile in [quarters, odd, short] {
        let mut csv = Vec::new();
        profile.write_csv(&TimeZone::get("Europe/Berlin").unwrap(), &mut csv).unwrap();
        let again = dezent_meters::read_bytes(&csv, &Options::default()).unwrap();
        assert_eq!((again.intervals, again.gaps), (profile.intervals, profile.gaps));
    }
}

#[test]
fn zeros_in_nothing_but_the_skipped_hour_are_no_intervals() {
    let file = "Start;Import kWh\n30.03.2025 02:15;0\n30.03.2025 02:30;0\n";
    assert_refused(file, "no interval with a value");
}
