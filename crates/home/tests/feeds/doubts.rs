//! Powers that are not to be believed.

use dezent_home::feeds::{Options, Unit};

use crate::Bench;

fn script(values: &str) -> String {
    format!(r#"{{"Time":"","M":{{{values}}}}}"#)
}

/// A power and both counters in kWh, a minute apart.
fn run(options: Options, samples: &[(f64, f64, f64)]) -> Bench {
    let mut bench = Bench::with(options);
    for (watts, import, export) in samples {
        let values = format!(r#""Total_in":{import},"Total_out":{export},"Power_curr":{watts}"#);
        bench.wait(60).line(&script(&values));
    }
    bench
}

#[test]
fn a_counter_with_a_powers_name_is_not_read() {
    Bench::new().line(&script(r#""Power_Sum":20111,"Power_Act":380"#)).trades(380);
    Bench::new().line(&script(r#""Power_Sum":20111"#)).rests("--path");
    Bench::new().line(&script(r#""Power_in":9100,"Power_out":300,"Wirkleistung":70"#)).trades(70);
    let too_large = [(20_111.0, 5.001, 7.0), (20_111.0, 5.008, 7.0)];
    run(Options::default(), &too_large).rests("counter itself");
}

#[test]
fn a_power_that_may_be_in_kilowatts_waits_for_the_unit_or_for_a_larger_one() {
    let power = |value| script(&format!(r#""Power_Total":{value}"#));
    let mut bench = Bench::new();
    bench.line(&power(2.4)).rests("--unit kW").line(&power(3.0)).rests("--unit kW");
    bench.line(&power(240.0)).line(&power(2.4)).trades(2);
    for (unit, watts) in [(Unit::Kilowatt, 2_400), (Unit::Watt, 2)] {
        Bench::with(Options { unit: Some(unit), ..Options::default() })
            .line(&power(2.4))
            .trades(watts);
    }
    run(Options::default(), &[(3.0, 5.001, 7.0), (3.0, 5.051, 7.0)]).rests("--unit kW");
}

#[test]
fn counters_in_whole_kilowatt_hours_or_in_watt_hours_or_of_another_meter_raise_no_doubt() {
    run(Options::default(), &[(40.0, 5.0, 7.0), (40.0, 6.0, 7.0)]).trades(40);
    run(Options::default(), &[(600.0, 5_000.0, 7.0), (600.0, 5_010.0, 7.0)]).trades(600);
    let two = |kwh| format!(r#"{{"Time":"","A":{{"Power":500}},"B":{{"E_in":1,"E_out":{kwh}}}}}"#);
    Bench::new().line(&two(1)).wait(60).line(&two(2)).trades(500);
}

#[test]
fn a_sign_against_the_counters_stops_trade_until_they_agree_or_it_is_inverted() {
    let exporting = [(900.0, 5.0, 7.0), (950.0, 5.0, 7.1), (920.0, 5.0, 7.2)];
    run(Options::default(), &exporting).rests("--invert");
    run(Options { invert: true, ..Options::default() }, &exporting).trades(-920);
    run(Options::default(), &[&exporting[..], &[(930.0, 5.1, 7.2)]].concat()).trades(930);
    run(Options::default(), &[(-900.0, 5.0, 7.0), (-900.0, 5.2, 7.0)]).rests("--invert");
    let by_phase = [(50.0, 5.001, 7.001), (50.0, 5.002, 7.001), (50.0, 5.002, 7.002)];
    run(Options::default(), &by_phase).trades(50);
    // A slow counter shows the export of a moment ago.
    let turning = [(100.0, 5.0, 7.0), (-900.0, 5.0, 7.0), (100.0, 5.0, 7.2)];
    run(Options::default(), &turning).trades(100);
}
