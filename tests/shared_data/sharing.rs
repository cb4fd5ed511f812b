//! The simulated meter call on SimBench's largest grid, and on a real community's month.

use std::fs;

use crate::common::{Expect, dezent};
use crate::pro_rata::assert_keeps_up_with_pro_rata;
use crate::shared;

#[test]
fn the_mvlv_grid_keeps_up_with_pro_rata_sharing_whoever_has_an_agent() {
    let grid = shared().join("data/simbench/1-MVLV-rural-all-0-sw");
    assert_keeps_up_with_pro_rata(
        &grid,
        "--from 2016-06-21T17:00 --to 2016-06-21T20:00 --period 15m",
    );
}

#[test]
fn a_community_without_agents_shares_what_its_network_operator_allocated() {
    let (folder, report) =
        (tempfile::tempdir().unwrap(), shared().join("data/readings/eda-report-2023-08.xlsx"));
    let scenario = format!(
        "timezone = 'Europe/Vienna'\nagents = false\n\
         [[group]]\nname = 'community'\nlevel = 1\nmembers = '{}'",
        report.display()
    );
    fs::write(folder.path().join("s.toml"), scenario).unwrap();
    let summary =
        dezent(["simulate", "s.toml", "--period", "15m", "--json"]).current_dir(&folder).json();
    assert!(summary["members"] == 9 && summary["periods"] == 2_976, "{summary}");
    assert!((summary["shared_kwh"].as_f64().unwrap() - 162.191).abs() < 0.000_5, "{summary}");
}
