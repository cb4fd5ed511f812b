//! What a layout may hold, and what it is refused for. The market's tests compare the solutions of
//! random networks with another solver's.
#![cfg(test)]

use dezent_powerflow::*;

fn line(from: &str, to: &str) -> Line {
    Line {
        name: format!("{from}-{to}"),
        from: from.into(),
        to: to.into(),
        r_ohm: 0.4,
        rated_a: 100.0,
        ..Line::default()
    }
}

fn switch(from: &str, to: &str) -> Switch {
    Switch { name: format!("{from}/{to}"), from: from.into(), to: to.into() }
}

/// A line from `a` to `b`, a switch on to `c`, and `d` on its own.
fn street() -> Layout {
    Layout {
        buses: ["a", "b", "c", "d"].map(|name| Bus::new(name, 400.0)).into(),
        lines: vec![line("a", "b")],
        transformers: Vec::new(),
        switches: vec![switch("c", "b")],
        slack: "a".into(),
        slack_pu: 1.0,
    }
}

fn add_transformer(layout: &mut Layout, name: &str, high_tap_percent: f64) {
    layout.buses.truncate(4);
    layout.buses.push(Bus::new("mv", 20_000.0));
    layout.transformers.push(Transformer {
        name: name.into(),
        high: "mv".into(),
        low: "a".into(),
        rated_va: 400e3,
        rated_high_v: 20_000.0,
        rated_low_v: 400.0,
        impedance_percent: 4.0,
        resistance_percent: 1.0,
        iron_loss_w: 0.0,
        no_load_percent: 0.0,
        high_tap_percent,
        low_tap_percent: 0.0,
        parallel: 1,
        max_loading_percent: 100.0,
        open: None,
    });
}

fn solve(network: &Network, bus: usize, watts: f64) -> Result<Solution, SolveError> {
    let mut loads = vec![Power::default(); network.layout().buses.len()];
    loads[bus].watts = watts;
    let mut solution = Solution::default();
    solution.solve(network, 1.0, &loads).map(|()| solution)
}

#[test]
fn a_load_behind_a_resistance_has_the_voltage_of_the_quadratic_formula() {
    let network = Network::new(street()).unwrap();
    // 320 V · (400 V − 320 V) / 0.4 Ω is 64 kW.
    let solution = solve(&network, 2, 64_000.0).unwrap();
    assert!((solution.voltage_pu(&network, BusId(1)).unwrap() - 0.8).abs() < 1e-8);
    assert!((solution.line_loading_percent(&network, 0) - 200.0 / 3f64.sqrt()).abs() < 1e-5);
    assert!((solution.losses_w() - 16_000.0).abs() < 0.01);
    assert_eq!(solution.violations(&network).count(), 3);
    assert_eq!(solution.voltage_pu(&network, BusId(3)), None);
    assert_eq!(network.feeding_bus(BusId(2)), Some(BusId(0)));
}

#[test]
fn a_tap_acts_whichever_side_the_transformer_is_fed_from() {
    let mut layout = street();
    add_transformer(&mut layout, "one", 5.0);
    for (slack, other, pu) in [("a", 4, 1.05), ("mv", 0, 1.0 / 1.05)] {
        let network = Network::new(Layout { slack: slack.into(), ..layout.clone() }).unwrap();
        let found = solve(&network, 0, 0.0).unwrap().voltage_pu(&network, BusId(other)).unwrap();
        assert!((found - pu).abs() < 1e-12);
        assert_eq!(network.busbar(), BusId(0));
    }
}

#[test]
fn loads_that_cannot_be_served_are_errors() {
    let network = Network::new(street()).unwrap();
    assert_eq!(solve(&network, 1, 101_000.0).err(), Some(SolveError::Collapse));
    assert_eq!(solve(&network, 1, f64::NAN).err(), Some(SolveError::NotFinite("b".into())));
    assert_eq!(solve(&network, 3, 1.0).err(), Some(SolveError::Island("d".into())));
    assert_eq!(network.bus("d"), Err(NetworkError::Island("d".into())));
    assert_eq!(network.bus("e"), Err(NetworkError::UnknownBus("e".into())));
}

#[test]
fn a_fault_in_a_layout_names_its_element() {
    let refused = |change: fn(&mut Layout), expected: &str| {
        let mut layout = street();
        change(&mut layout);
        let message = Network::new(layout).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    };
    refused(|it| it.lines.extend([line("c", "d"), line("d", "a")]), "\"d-a\" closes a mesh");
    refused(|it| it.switches.push(switch("a", "c")), "line \"a-b\" closes a mesh");
    refused(|it| it.lines.push(line("b", "e")), "line \"b-e\" ends at bus \"e\"");
    refused(|it| it.slack = "e".into(), "no bus \"e\"");
    refused(|it| it.buses[3].name = "a".into(), "two buses are named \"a\"");
    refused(|it| it.lines[0].r_ohm = f64::NAN, "line \"a-b\": its resistance in ohms is NaN");
    refused(|it| it.lines[0].parallel = 0, "line \"a-b\": its number of circuits is 0");
    refused(|it| it.buses[1].max_pu = 0.5, "bus \"b\": its highest voltage");
    refused(|it| it.buses[2].nominal_v = 230.0, "switch \"c/b\" joins 230 V to 400 V");
    refused(|it| it.switches = vec![switch("", ""); Network::MAX_SIZE], "at most 1000000");
    refused(
        |it| {
            [("one", 0.0), ("two", 2.5)]
                .into_iter()
                .for_each(|(n, tap)| add_transformer(it, n, tap))
        },
        "\"one\" and transformer \"two\" are in parallel with different ratios",
    );
}
