//! The length of intervals, gaps, and which edge a stamp marks.

use super::*;

fn watts(name: &str, clocks: &str) -> String {
    file(&format!("{name};Import W"), clocks.split(' '), |clock| format!("2024-01-15 {clock};1000"))
}

#[test]
fn a_change_of_step_is_followed_and_reported() {
    let profile =
        read("End;Import W\n2024-01-15 02:00;289\n2024-01-15 03:00;542\n2024-01-15 03:30;200");
    assert_eq!(imports(&profile), ["0.289", "0.542", "0.1"]);
    assert_warns(&profile, "the step changes from 1h to 30m at 2024-01-15T03:00:00+01:00");
    assert_eq!(profile.gaps, []);

    let coarser = read(&watts("Start", "01:00 01:15 01:30 01:45 02:00 03:00 04:00"));
    assert_eq!(imports(&coarser), ["0.25", "0.25", "0.25", "0.25", "1", "1", "1"]);
}

#[test]
fn missing_rows_are_gaps_and_never_stretch_a_power() {
    let clocks = "01:00 01:30 02:00 03:00 04:00 05:30 06:00 06:30 07:00";
    for (name, first_gap) in [("Start", "2024-01-15T01:30:00Z"), ("End", "2024-01-15T01:00:00Z")] {
        let profile = read(&watts(name, clocks));
        assert_eq!(imports(&profile), ["0.5"; 9]);
        assert_eq!(profile.gaps.len(), 3);
        assert_eq!(profile.gaps[0].start.to_string(), first_gap);
    }
}

#[test]
fn an_empty_value_is_a_gap_and_not_a_zero() {
    let profile =
        read("Start,Import kW\n2024-01-15 01:00,2\n2024-01-15 02:00,n/a\n2024-01-15 03:00,1");
    assert_eq!((imports(&profile), profile.gaps.len()), (vec!["2".into(), "1".into()], 1));
    assert_warns(&profile, "1 empty value, from line 3");
}

#[test]
fn whole_days_show_the_edge_even_when_written_in_utc() {
    let day = |first_hour: i64| {
        let midnight: jiff::Timestamp = "2024-06-30T22:00Z".parse().unwrap();
        let row = |hour| format!("{},1000", midnight + jiff::SignedDuration::from_hours(hour));
        read(&file("Time,Import W", first_hour..first_hour + 24, row))
    };
    for profile in [day(0), day(1)] {
        assert_eq!(brief(&profile), "24 from 2024-06-30T22:00 to 2024-07-01T22:00: +24 -0");
    }
}

#[test]
fn power_logged_at_odd_times_holds_until_the_next_stamp() {
    let profile = read(&watts("last_changed", "10:00:00 10:00:36 10:02:24 10:03:36 10:07:12"));
    assert_eq!(imports(&profile)[..4], ["0.01", "0.03", "0.02", "0.06"]);
    assert_warns(&profile, "irregular");
}

#[test]
fn days_and_months_follow_the_calendar() {
    let days = read("Date,Import kW\n2023-10-27,1\n2023-10-28,1\n2023-10-29,1");
    assert_eq!(imports(&days), ["24", "24", "25"]);
    let months = "From;To;Import kW\n01.01.2024;31.01.2024;1\n01.02.2024;29.02.2024;1";
    assert_eq!(imports(&read(months)), ["744", "696"]);
    assert_eq!(imports(&read("Month,Import kW\n2024-01-01,1\n2024-02-01,1")), ["744", "696"]);
}

#[test]
fn a_given_step_picks_rows_of_its_length() {
    let file = "Start,End,Import kWh\n2024-01-15 00:00,2024-01-16 00:00,9\n\
        2024-01-15 00:00,2024-01-15 00:15,2\n2024-01-15 00:15,2024-01-15 00:30,1";
    assert_eq!(refusal_with(file, json!({})).option(), Some("step"));
    assert_eq!(imports(&read_with(file, json!({"step": "15m"}))), ["2", "1"]);
}

#[test]
fn a_step_of_a_day_or_a_month_goes_by_the_calendar() {
    let file = "From;To;Import kWh\n29.03.2025;30.03.2025;10\n30.03.2025;31.03.2025;8\n\
        01.02.2025;01.03.2025;200\n01.03.2025;01.04.2025;300";
    for (step, kwh) in [("24h", ["10", "8"]), ("1d", ["10", "8"]), ("1mo", ["200", "300"])] {
        assert_eq!(imports(&read_with(file, json!({"step": step}))), kwh);
    }
}

#[test]
fn bills_run_from_one_date_to_the_next() {
    let bills = |dates: &str| {
        file("Bill date;Usage kWh", dates.split(' ').zip([610, 80, 500, 30]), |(date, kwh)| {
            format!("{date}.2025;{kwh}")
        })
    };
    for dates in ["21.01 20.02 24.03 22.04", "15.01 15.02 15.03 15.04", "31.01 28.02 31.03 30.04"] {
        assert_eq!(refusal_with(&bills(dates), json!({})).option(), Some("stamps"));
        let profile = read_with(&bills(dates), json!({"stamps": "end"}));
        assert_eq!((total(&profile), profile.gaps), ("1220".into(), vec![]), "{dates}");
    }
    assert_eq!(read(&bills("01.01 01.04 01.07 01.10")).gaps, []);
    let one_missing = read_with(&bills("21.01 20.02 22.04 21.05"), json!({"stamps": "end"}));
    assert_eq!(one_missing.gaps.len(), 1);
}
