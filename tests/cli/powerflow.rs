//! `dezent powerflow` on the example's network.

use crate::common::{Expect, dezent};

const NETWORK: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/town.json");
const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/town.toml");

#[test]
fn a_file_is_listed_by_index_and_a_scenario_by_name() {
    let flow = dezent(["powerflow", NETWORK, "--json"]).json();
    assert!((flow["vm_pu"]["22"].as_f64().unwrap() - 0.977_491_2).abs() < 1e-7);
    assert_eq!(flow["line_loading_percent"]["6"], 44.4232);
    assert_eq!(flow["transformer_loading_percent"]["1"], 49.7729);
    assert_eq!(flow["losses_kw"], 4.3676);
    let flow = dezent(["powerflow", SCENARIO, "--at", "2026-01-01T12:00", "--json"]).json();
    assert_eq!(flow["vm_pu"]["Feed"], 1.02);
}

#[test]
fn the_text_marks_what_is_beyond_its_limit() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = std::fs::read_to_string(SCENARIO).unwrap().replace("town.json", NETWORK);
    let path = folder.path().join("town.toml");
    std::fs::write(&path, scenario.replace("load_kw = 40", "load_kw = 82")).unwrap();
    let text = dezent(["powerflow"]).arg(path).text();
    let marked: Vec<_> = text.lines().filter(|line| line.trim_end().ends_with(" passed")).collect();
    assert!(text.contains("1 limit is passed.") && marked.len() == 1, "{text}");
    assert!(marked[0].starts_with("South "), "{text}");
}

#[test]
fn what_cannot_be_solved_is_refused() {
    dezent(["powerflow", "paper"]).is_refused(&["no group of paper has a network"]);
    dezent(["powerflow", NETWORK, "--at", "2026-01-01"]).is_refused(&["leave out --at"]);
    dezent(["powerflow", "village", "--at", "noon"]).is_refused(&["--at", "noon"]);
    dezent(["powerflow", "gone.json"]).is_refused(&["gone.json", "cannot read"]);
}
