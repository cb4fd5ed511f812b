use dezent_base::Watts;
use dezent_ocpp::{Output, Settings};
use serde_json::{Value, json};

use crate::Bench;

/// Each is a value, a measurand, and perhaps a unit and a phase.
fn samples(text: &str) -> Value {
    let sample = |text: &str| {
        let pairs = ["value", "measurand", "unit", "phase"].into_iter().zip(text.split(' '));
        pairs.collect::<Value>()
    };
    text.replace("P ", "Power.Active.Import ")
        .replace("I ", "Current.Import ")
        .split(", ")
        .map(sample)
        .collect()
}

#[test]
fn power_is_read_in_any_unit_and_from_phases_or_currents() {
    for (text, watts) in [
        ("7.4 P kW", Some(7_400)),
        ("1000 P W L1, 3100 P W, 1000 P W L2", Some(3_100)),
        ("1000 P W L1-N, 1100 P W L2-N, 1.2 P kW L3-N, 50 P W N", Some(3_300)),
        ("10 I A L1, 10 I A L2, 0 I A L3, 240 Voltage V L1-N, 400 Voltage V L1-L2", Some(4_700)),
        ("10 I A", None),
        ("16 Current.Offered A, 11000 Power.Offered W", None),
        ("-3 P W", Some(0)),
        ("NaN P W", None),
        ("1e300 P W", None),
    ] {
        let (mut bench, id) = Bench::charging(Settings::default());
        assert_eq!(bench.measure(&id, &samples(text), 0), watts, "{text}");
    }
}

#[test]
fn a_counter_alone_gives_a_mean_but_none_across_a_new_limit_or_a_reset() {
    let (mut bench, id) = Bench::charging(Settings::default());
    let count = |bench: &mut Bench, wh: u32| {
        bench.wait(30);
        bench.measure(&id, &json!([{"value": wh.to_string()}]), 0)
    };
    assert_eq!([500, 560, 560].map(|wh| count(&mut bench, wh)), [None, Some(7_200), Some(0)]);
    bench.limit(6);
    assert_eq!(bench.measure(&id, &json!([{"value": "590"}]), 0), None, "while the car ramps up");
    assert_eq!(
        [600, 635, 0, 35].map(|wh| count(&mut bench, wh)),
        [None, Some(4_200), None, Some(4_200)]
    );
}

#[test]
fn a_coarse_counter_gives_no_wild_means() {
    let (mut bench, id) = Bench::charging(Settings::default());
    let mut means = Vec::new();
    for nth in 0..360 {
        bench.wait(10);
        let kwh = format!("{:.1}", f64::from(nth) * 11.0 / 360.0);
        means.extend(bench.measure(&id, &json!([{"value": kwh, "unit": "kWh"}]), 0));
    }
    assert!(means.len() > 3 && means.iter().all(|mean| mean.abs_diff(11_000) < 600), "{means:?}");
}

#[test]
fn a_car_without_readings_draws_nothing_while_it_pauses_and_then_its_limit_again() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.limit(10);
    bench.status("SuspendedEV");
    assert_eq!(bench.told.last(), Some(&Output::Power(Watts(0))));
    bench.status("Charging");
    assert_eq!(bench.told.last(), Some(&Output::Power(Watts(6_900))));
}

#[test]
fn a_car_that_the_wallbox_holds_back_draws_nothing_unless_readings_say_so() {
    let (mut bench, id) = Bench::charging(Settings::default());
    bench.limit(10);
    bench.status("SuspendedEVSE");
    for _ in 0..5 {
        bench.wait(60);
        bench.draw(&id, 6_000, 0);
    }
    assert!(!bench.told.contains(&Output::Power(Watts(0))));
    bench.wait(90);
    bench.status("Charging");
    assert_eq!(bench.told.last(), Some(&Output::Power(Watts(0))));
}
