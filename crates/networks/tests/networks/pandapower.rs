use dezent_networks::to_pandapower;

use super::*;

const VOLTAGES: [f64; 10] = [
    1.02,
    1.019_982,
    1.019_963_9,
    1.041_743_1,
    1.030_329_1,
    1.020_023_9,
    1.075_503_4,
    1.011_851_9,
    1.011_851_9,
    0.977_491_2,
];
const LINES: [f64; 8] = [0.9323, 0.3896, 24.2762, 21.7534, 28.4163, 0.0022, 44.4232, 0.0];

#[test]
fn both_releases_files_give_pandapowers_results() {
    let older = Town(serde_json::from_str(include_str!("town-2.14.json")).unwrap());
    let as_one_string = Town(json!({"_object": older.0["_object"].to_string()}));
    for town in [Town::new(), older, as_one_string] {
        let flow = town.flow().unwrap();
        assert_near(voltages(&flow), &VOLTAGES, 1e-7);
        assert_near(flow.lines.iter().map(|it| it.percent), &LINES, 1e-4);
        assert_near(flow.transformers.iter().map(|it| it.percent), &[14.1401, 49.7729], 1e-4);
        assert_near([flow.losses_w], &[4_367.62], 0.01);
        assert_eq!((flow.buses[4].key.as_str(), flow.buses[4].name.as_str()), ("11", "Bakery"));
        assert_eq!(flow.warnings, [""; 0]);
    }
}

fn with_shunts() -> Town {
    let stepped = json!({"bus": 12, "q_mvar": -0.01, "p_mw": 0.0005, "step": 2, "vn_kv": 0.42});
    let town = Town::new().with("shunt", 0, stepped);
    let town = town.with("shunt", 1, json!({"bus": 12, "q_mvar": 0.003}));
    town.with("shunt", 2, json!({"bus": 1, "q_mvar": 0.5}))
}

#[test]
fn shunts_give_pandapowers_results_and_spoil_only_their_own_part() {
    let flow = with_shunts().flow().unwrap();
    assert_near([1, 5].map(|at| voltages(&flow)[at]), &[1.019_610_2, 1.024_051_9], 1e-7);
    assert_near([0, 3].map(|at| flow.lines[at].percent), &[3.8902, 26.7094], 1e-4);
    assert_near([flow.losses_w, flow.infeed.watts], &[4_609.80, 62_560.99], 0.01);

    assert_refused(with_shunts().read().unwrap().part(Some("North")), &["\"Villa\" has a shunt"]);
    let above = Town::new().with("shunt", 0, json!({"bus": 1, "q_mvar": 0.5}));
    let [with, without] = [above, Town::new()].map(|it| it.read().unwrap().part(Some("North")));
    assert_eq!(with.unwrap(), without.unwrap());
}

#[test]
fn pythons_own_numbers_are_taken_and_names_like_them_stay() {
    let mut town = Town::new().with("bus", 11, json!({"name": "\"NaN\\"}));
    town.0["_object"]["std_types"] = json!({"a \\": "here", "b": 0});
    let saved = town.0.to_string().replace("\"here\"", "[NaN, -Infinity, Infinity]");
    let flow = NetworkFile::from_pandapower(&saved).unwrap().power_flow([]).unwrap();
    assert_eq!(flow.buses[4].name, "\"NaN\\");
}

#[test]
fn limits_are_read_and_pandapowers_placeholders_are_not() {
    let town = Town::new().with("bus", 11, json!({"min_vm_pu": 0.95, "max_vm_pu": 1.05})).with(
        "bus",
        12,
        json!({"min_vm_pu": 0.0, "max_vm_pu": 2.0}),
    );
    let flow = town.flow().unwrap();
    let limits = |at: usize| (flow.buses[at].min_pu, flow.buses[at].max_pu);
    assert_eq!([limits(4), limits(5), limits(6)], [(0.95, 1.05), (0.9, 1.1), (0.9, 1.1)]);
    assert_eq!([flow.lines[3].max_percent, flow.lines[4].max_percent], [100.0, 80.0]);
}

#[test]
fn a_tap_without_a_kind_is_neutral_with_a_warning() {
    let untyped = Town::new().with("trafo", 0, json!({"tap_changer_type": null})).flow().unwrap();
    let neutral = Town::new().with("trafo", 0, json!({"tap_pos": 0})).flow().unwrap();
    assert_eq!(untyped.buses, neutral.buses);
    assert!(untyped.warnings[0].contains("trafo 0 (\"North\")"), "{:?}", untyped.warnings);
}

#[test]
fn what_is_switched_off_has_no_voltage_and_its_power_is_named() {
    let at_transformer = json!({"bus": 20, "element": 1, "et": "t", "closed": false});
    for (town, dead) in [
        (Town::new().with("switch", 1, json!({"closed": false})), 2),
        (Town::new().with("switch", 5, at_transformer), 3),
        (Town::new().with("trafo", 1, json!({"in_service": false})), 3),
        (Town::new().with("bus", 2, json!({"in_service": false})), 4),
    ] {
        let flow = town.flow().unwrap();
        assert_eq!(flow.buses.iter().filter(|bus| bus.pu.is_none()).count(), dead);
        assert!(flow.warnings[0].contains("\"Workshop\" has power"), "{:?}", flow.warnings);
    }
}

#[test]
fn what_is_not_modelled_is_named_unless_it_is_out_of_service() {
    for (table, index, cells, cause) in [
        ("gen", 4, json!({"bus": 12, "name": "Turbine"}), "gen 4 (\"Turbine\")"),
        ("shunt", 0, json!({"bus": 12, "step_dependency_table": true}), "shunt 0"),
        ("ward", 0, json!({"bus": 12}), "ward 0"),
        ("motor", 0, json!({"bus": 12}), "motor 0"),
        ("dcline", 0, json!({"from_bus": 12, "to_bus": 22}), "dcline 0"),
        ("impedance", 0, json!({"from_bus": 12, "to_bus": 22}), "impedance 0"),
        ("trafo3w", 0, json!({"hv_bus": 0, "mv_bus": 12, "lv_bus": 22}), "three windings"),
        ("load", 1, json!({"const_z_p_percent": 30.0}), "load 1 is a load that depends"),
        ("trafo", 0, json!({"tap_dependency_table": true}), "table of values"),
        ("trafo", 0, json!({"tap_step_degree": 5.0}), "shifts the phase"),
        ("trafo", 0, json!({"leakage_reactance_ratio_hv": 0.3}), "unequal leakage"),
        ("line", 3, json!({"max_i_ka": null}), "line 3 (\"Bakery to Villa\"): `max_i_ka`"),
        ("ext_grid", 1, json!({"bus": 2, "vm_pu": 1.02}), "\"Town supply\" and external grid"),
    ] {
        let town = Town::new().with(table, index, cells);
        assert_refused(town.flow(), &[cause]);
        town.with(table, index, json!({"in_service": false})).flow().unwrap();
    }
}

#[test]
fn a_broken_file_is_refused_with_its_cause() {
    for (table, index, cells, cause) in [
        ("line", 3, json!({"to_bus": 99}), "`to_bus` is 99, but there is no such bus"),
        ("line", 3, json!({"length_km": "0,15"}), "`length_km` is \"0,15\""),
        ("line", 3, json!({"length_km": -1.0}), "line \"Bakery to Villa\""),
        ("switch", 0, json!({"bus": 11}), "does not end there"),
        ("switch", 0, json!({"closed": true}), "mesh"),
        ("ext_grid", 0, json!({"in_service": false}), "no external grid"),
        ("load", 1, json!({"p_mw": 5.0}), "no solution"),
    ] {
        assert_refused(Town::new().with(table, index, cells).flow(), &[cause]);
    }
    assert_refused(NetworkFile::from_pandapower("bus;line"), &["not JSON", "to_json"]);
    assert_refused(NetworkFile::from_pandapower("[]"), &["no table `bus`"]);
}

#[test]
fn a_written_network_reads_back_with_the_same_flow() {
    let part = Town::new().read().unwrap().part(None).unwrap();
    let copy = NetworkFile::from_pandapower(&to_pandapower(part.network.layout())).unwrap();
    let load = dezent_powerflow::Power { watts: 9e3, vars: 2e3 };
    let [own, copied] = [part, copy.part(None).unwrap()]
        .map(|it| PowerFlow::of(&it.network, 1.02, &[load; 10]).unwrap());
    assert_near(voltages(&copied), &voltages(&own), 1e-12);
    let loadings = |flow: &PowerFlow| {
        let all = flow.lines.iter().chain(&flow.transformers);
        all.flat_map(|it| [it.percent, it.max_percent]).collect::<Vec<_>>()
    };
    assert_near(loadings(&copied), &loadings(&own), 1e-9);
}
