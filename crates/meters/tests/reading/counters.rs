//! Running counters.

use super::*;

fn hourly(name: &str, readings: &str) -> String {
    file(&format!("Time,{name}"), readings.split(' ').enumerate(), |(hour, reading)| {
        format!("2024-01-{} {:02}:00,{reading}", 15 + hour / 24, hour % 24)
    })
}

fn counter(readings: &str) -> Profile {
    read(&hourly("Import counter (kWh)", readings))
}

#[test]
fn a_glitch_and_a_reset_both_leave_the_true_energy() {
    let glitch = counter("2173.5 0 2173.6");
    assert_eq!(total(&glitch), "0.1");
    assert_warns(&glitch, "1 stray reading, from line 3");
    let reset = counter("2173.5 0 0.1");
    assert_eq!(total(&reset), "0.1");
    assert_warns(&reset, "1 reset, from line 3");
}

#[test]
fn other_faults_of_a_counter() {
    let cases = [
        ("2173.5 0 0 0 0 0 0 0 0 0 0 0 0 2173.6", "0.1", "stray"),
        ("2173.5 0 12.7 2173.6", "0.1", "stray"),
        ("2173.5 99999 2173.6", "0.1", "stray"),
        ("2173.5 2173.4 2173.6", "0.1", "stray"),
        ("2173.5 2173.6 0", "0.1", "reset"),
        ("2173.5 2173.6 0.1 0.2", "0.3", "reset"),
        ("0 2173.5 2173.6", "0.1", "jump"),
        ("2173.5 2173.6 800 800.1", "0.2", "jump"),
        ("2173.5 2173.6 52000 52000.1", "0.2", "jump"),
        ("2173.5 unavailable 2173.6", "0.1", "empty"),
    ];
    for (readings, kwh, warning) in cases {
        let profile = counter(readings);
        assert_eq!(total(&profile), kwh, "{readings}");
        assert_warns(&profile, warning);
    }
}

#[test]
fn a_counter_that_starts_again_each_day() {
    assert_eq!(total(&counter("0 0 1 3 5 5 0 0 2 4 6 6 0 1")), "12");
}

#[test]
fn a_counter_shows_without_being_named() {
    for readings in ["2173.5 0 2173.6", "2173.5 0 0.1"] {
        assert_eq!(total(&read(&hourly("Import kWh", readings))), "0.1");
    }
    assert_eq!(imports(&read(&hourly("Import Wh", "812000 812300 812400"))), ["0.3", "0.1"]);
}

#[test]
fn values_that_could_be_either_get_a_question() {
    let ramp = (1..=24).map(|n| n.to_string()).collect::<Vec<_>>().join(" ");
    for readings in [&ramp, "2173.5 2173.5 2173.5", "900.2 900.4 900.1 900.3 899.8"] {
        let file = hourly("Import kWh", readings);
        assert_eq!(refusal_with(&file, json!({})).option(), Some("values"), "{readings}");
    }
    let read_as = |values| read_with(&hourly("Import kWh", &ramp), json!({"values": values}));
    assert_eq!(["counter", "interval"].map(|values| total(&read_as(values))), ["23", "300"]);
}

#[test]
fn entities_with_their_own_stamps_share_their_energy_exactly() {
    let file = "entity_id,state,last_changed\n\
        sensor.feed_in,100,2024-01-15T10:00:00Z\nsensor.feed_in,100.1,2024-01-15T10:30:00Z\n\
        sensor.feed_out,50,2024-01-15T10:10:00Z\nsensor.feed_out,50.1,2024-01-15T10:17:00Z";
    assert_eq!(refusal_with(file, json!({"unit": "kWh"})).option(), Some("import"));
    let profile =
        read_with(file, json!({"unit": "kWh", "import": "feed_in", "export": "feed_out"}));
    assert_eq!(brief(&profile), "3 from 2024-01-15T10:00 to 2024-01-15T10:30: +0.1 -0.1");
}

#[test]
fn a_named_entity_is_in_kwh_only_if_it_counts_what_a_building_uses() {
    let history = |states: &[u32]| {
        file("entity_id,state,last_changed", states.iter().zip(10..), |(state, day)| {
            format!("sensor.grid,{state},2024-01-{day}T00:00:00Z")
        })
    };
    let named = || json!({"import": "sensor.grid"});
    let profile = read_with(&history(&[9000, 9012, 9024]), named());
    assert_eq!(total(&profile), "24");
    assert_warns(&profile, "taken as kWh, which makes a mean of 500 W");
    let (watt_hours, watts) = ([9_000_000, 9_012_000, 9_024_000], [12, 3, 15]);
    for states in [watt_hours, watts] {
        assert_eq!(refusal_with(&history(&states), named()).option(), Some("unit"));
    }
}

#[test]
fn a_short_file_of_counters_is_not_read_as_intervals() {
    for readings in ["45.6 45.6 45.6", "0.2 0.23 0.26 0.29 0.32", "12.1 12.2 12.4"] {
        let file = hourly("Import kWh", readings);
        assert_eq!(refusal_with(&file, json!({})).option(), Some("values"), "{readings}");
    }
    let both = hourly("Import kWh,Export kWh", "45.6,0.2 45.6,0.23 45.6,0.26 45.6,0.29 45.6,0.32");
    assert!(brief(&read(&both)).ends_with("+0 -0.12"));
}
