//! Two weeks in which trade would overload a SimBench grid, as power-grid-model judges the trace.

use std::fs::{self, File};
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::{read_json, shared};

const POWER_FACTOR: &str = "0.95";

struct Case {
    folder: TempDir,
    flags: Vec<String>,
}

impl Case {
    /// At the node `plant`, 2 MW are fed in all the time, which devices can buy cheaply.
    fn new(code: &str, plant: Option<&str>, flags: &str) -> Self {
        let folder = TempDir::new().unwrap();
        for entry in fs::read_dir(shared().join("data/simbench").join(code)).unwrap() {
            let path = entry.unwrap().path();
            let mut text = fs::read_to_string(&path).unwrap();
            if let Some(node) = plant.filter(|_| path.ends_with("RES.csv")) {
                text += &format!("Plant;{node};Biomass_MV;NULL;pq;2;0;2;MV;5\n");
            }
            fs::write(folder.path().join(path.file_name().unwrap()), text).unwrap();
        }
        Self { folder, flags: flags.split(' ').map(str::to_owned).collect() }
    }

    fn batteries(flags: &str) -> Self {
        Self::new("1-LV-semiurb4--2-sw", Some("MV1.101 Bus 52"), flags)
    }

    fn wallboxes(flags: &str) -> Self {
        let mut case = Self::new("1-LV-rural2--2-sw", Some("MV1.101 Bus 8"), flags);
        let wallbox = r#"{ kw = 11, need_kwh = 20, arrive = "18:00", depart = "07:00" }"#;
        let expected = read_json(&case.folder.path().join("expected.json"));
        for node in expected["wallbox_nodes"].as_array().unwrap() {
            case.flags.push(format!("--set=member.{node}.wallbox={wallbox}"));
        }
        case
    }

    /// The simulator's summary, and what power-grid-model finds in its trace.
    fn run(&self, has_networks: bool) -> (Value, Value) {
        let (folder, trace) = (self.folder.path(), self.folder.path().join("trace"));
        let mut simulate = dezent(["simulate", "--json", "--no-baseline"]);
        simulate.arg(folder).args(&self.flags).arg("--trace").arg(&trace);
        simulate.arg(format!("--set=networks={has_networks}"));
        let summary = simulate.arg(format!("--set=power_factor={POWER_FACTOR}")).json();

        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/powerflow/check_trace.py");
        let mut check = Command::new("python3");
        check.arg("-B").arg(script).arg(folder).arg(POWER_FACTOR);
        let found = check.stdin(File::open(trace).unwrap()).json();
        assert_eq!(found["periods"], summary["periods"]);
        (summary, found)
    }

    /// Without its network, the case must take `peak` past 100 % for at least `hours`.
    fn is_mended(&self, peak: &str, hours: f64) {
        let (_, before) = self.run(false);
        assert!(number(&before, "new_violation_hours") >= hours, "{before}");
        assert!(number(&before, peak) > 105.0, "{before}");

        let (summary, after) = self.run(true);
        assert_eq!(after["new_violation_periods"], 0, "{after}");
        let share = number(&after, "flexible_kwh") / number(&before, "flexible_kwh");
        assert!(share >= 0.9, "{share} of the flexible energy trades: {before} {after}");
        assert_eq!(
            after["firm_violation_hours"], 0.0,
            "what is held back must not come back as firm"
        );
        assert_eq!(summary["devices"]["car_missed_kwh"], 0.0);

        assert_agree(&summary["grid"], &after);
    }
}

/// Of a run in which a network held something back.
fn assert_agree(grid: &Value, found: &Value) {
    assert!(number(grid, "held_back_hours") > 0.0, "{grid}");
    for (key, tolerance) in [
        ("line_peak_percent", 0.05),
        ("transformer_peak_percent", 0.05),
        ("vm_min_pu", 2e-5),
        ("vm_max_pu", 2e-5),
        ("losses_kwh", 1e-3 * number(found, "losses_kwh")),
        ("new_violation_hours", 0.0),
        ("firm_violation_hours", 0.05),
    ] {
        let error = (number(grid, key) - number(found, key)).abs();
        assert!(error <= tolerance, "{key}: {grid} {found}");
    }
}

fn number(object: &Value, key: &str) -> f64 {
    object[key].as_f64().unwrap()
}

#[test]
fn a_week_of_batteries_overloads_no_cable() {
    let case = Case::batteries("--from 2016-06-20 --to 2016-06-27 --period 1m");
    case.is_mended("line_peak_percent", 2.0);
}

#[test]
fn a_week_of_wallboxes_overloads_no_transformer() {
    let case = Case::wallboxes("--from 2016-05-23 --to 2016-05-30 --period 1m");
    case.is_mended("transformer_peak_percent", 10.0);
}

/// The trace of a whole week at the default pace would have a gigabyte.
#[test]
fn periods_of_the_live_length_hold_when_all_cars_arrive() {
    let (_, found) = Case::wallboxes("--from 2016-05-23T17:59 --to 2016-05-23T18:20").run(true);
    assert_eq!(found["periods"], 21 * 120);
    assert_eq!(found["new_violation_periods"], 0, "{found}");
    assert!(number(&found, "flexible_kwh") > 10.0, "{found}");
}

#[test]
fn ninety_one_networks_flow_as_one_grid_does_on_any_number_of_threads() {
    let mut case = Case::new(
        "1-MVLV-rural-all-0-sw",
        None,
        "--from 2016-06-21T11:00 --to 2016-06-21T13:00 --period 5m",
    );
    for bus in ["LV1.101 Bus 1", "LV1.102 Bus 7", "LV1.103 Bus 13"] {
        case.flags.push(format!("--set=member.{bus:?}.battery={{ kwh = 900, kw = 300 }}"));
    }
    let [one, two] = ["--threads=1", "--threads=2"].map(|threads| {
        case.flags.push(threads.into());
        let results = case.run(true);
        case.flags.pop();
        results
    });
    assert_eq!(one, two);
    let (summary, found) = one;
    assert_eq!(found["new_violation_periods"], 0, "{found}");
    assert_agree(&summary["grid"], &found);
}

#[test]
fn the_benchmark_has_both_programs_solve_the_same_flows() {
    let grid = shared().join("data/simbench/1-LV-rural2--2-sw");
    let bench = |peer: &str| {
        let mut bench =
            dezent(["bench", "powerflow", "networks", "--for", "1s", "--json", "--grid"]);
        bench.arg(&grid).args(["--flow-peer", peer]).current_dir(env!("CARGO_MANIFEST_DIR"));
        bench
    };
    let results = bench("python3 -B tests/powerflow/bench_peer.py").json();
    let ids: Vec<_> = results["rows"].as_array().unwrap().iter().map(|row| &row["id"]).collect();
    assert_eq!(ids, ["powerflow_1-LV-rural2--2-sw", "live_1-LV-rural2--2-sw"]);

    let refusal = bench("sh -c 'echo 1 1'").exits(1).stderr;
    assert!(String::from_utf8(refusal).unwrap().contains("finds mean losses of 1 W"));
    dezent(["bench", "networks"]).is_refused(&["--grid"]);
}
