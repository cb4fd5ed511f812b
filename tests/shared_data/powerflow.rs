//! `dezent powerflow` against pandapower's results, and SimBench's grids cut into groups' networks.

use std::fs;

use dezent_scenario::Scenario;
use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::{read_json, shared};

const TOLERANCES: [(&str, f64); 3] =
    [("vm_pu", 2e-5), ("line_loading_percent", 0.05), ("transformer_loading_percent", 0.05)];

fn assert_matches(found: &Value, expected: &Value, case: &str) {
    let near = |found: &Value, expected: &Value, tolerance: f64, what: &str| {
        let error = found.as_f64().map(|it| (it - expected.as_f64().unwrap()).abs());
        assert!(error.is_some_and(|it| it <= tolerance), "{case}, {what}: {found}, not {expected}");
    };
    for (table, tolerance) in TOLERANCES {
        for (key, value) in expected[table].as_object().unwrap() {
            near(&found[table][key], value, tolerance, key);
        }
    }
    near(&found["losses_kw"], &expected["losses_kw"], 0.002, "losses");
}

#[test]
fn every_reference_flow_is_matched() {
    let (folder, mut cases) = (shared().join("data/powerflow"), 0);
    for entry in fs::read_dir(&folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let Some(stem) = name.strip_suffix(".json") else { continue };
        let expected = read_json(&folder.join(&name));
        let mut command = dezent(["powerflow", "--json"]);
        if let Some(network) = stem.strip_suffix(".expected") {
            let found = command.arg(folder.join(format!("{network}.json"))).json();
            assert_matches(&found, &expected, stem);
            cases += 1;
        }
        for (time, expected) in expected["instants"].as_object().into_iter().flatten() {
            let grid = shared().join("data/simbench").join(stem);
            let found = dezent(["powerflow", "--json", "--at", time]).arg(grid).json();
            assert_matches(&found, expected, &format!("{stem} at {time}"));
            cases += 1;
        }
    }
    assert!(cases >= 5, "only {cases} cases were found");
}

#[test]
fn each_group_of_the_large_grid_has_its_own_network() {
    let folder = shared().join("data/simbench/1-MVLV-rural-all-0-sw");
    let scenario = Scenario::load(folder.to_str().unwrap(), &[]).unwrap();
    let layouts: Vec<_> =
        scenario.groups.iter().map(|it| it.network.as_ref().unwrap().layout()).collect();
    let lines: usize = layouts.iter().map(|it| it.lines.len()).sum();
    let transformers: usize = layouts.iter().map(|it| it.transformers.len()).sum();
    assert_eq!((layouts.len(), lines, transformers), (91, 5_391, 92));
    for member in &scenario.members {
        let bus = &layouts[member.group].buses[member.bus.unwrap().0 as usize];
        assert_eq!(bus.name, member.name.as_str());
    }
    for (group, layout) in scenario.groups.iter().zip(&layouts) {
        let above = group.parent.map(|it| &layouts[it].buses[group.bus.unwrap().0 as usize].name);
        assert_eq!(above.map_or("HV1 Bus 17", String::as_str), layout.slack);
    }
}
