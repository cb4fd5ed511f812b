//! That `dezent bench` measures what it says. No figure is held against its target here.

use serde_json::Value;

use crate::common::{Expect, dezent};

fn rows(args: &str, peer: Option<&str>) -> Vec<Value> {
    let mut command = dezent(["bench", "--json"]);
    command.args(args.split(' ')).args(peer.iter().flat_map(|peer| ["--peer", peer]));
    command.json()["rows"].as_array().unwrap().clone()
}

#[test]
fn every_part_gives_a_figure_beside_its_baseline() {
    let rows = rows("--for 1s --members 3000 --connections 10", None);
    let ids: Vec<_> = rows.iter().map(|row| row["id"].as_str().unwrap()).collect();
    assert_eq!(
        ids.join(" "),
        "cycle_100_sort cycle_3000_sort cycle_30000_sort cycle_300000_sort cycle_heavy \
         cycle_contrary simulate_decolearn simulate_default simulate_threads simulate_large \
         simulate_memory simulate_memory_decolearn connection_cpu connection_memory live_latency \
         live_members"
    );
    // On a busy machine the last has a missed period, and so no members.
    for row in &rows[..rows.len() - 1] {
        let [measured, baseline] = ["measured", "baseline"].map(|it| row[it]["value"].as_f64());
        assert!(measured >= Some(0.0) && baseline > Some(0.0), "{row}");
    }
    assert_eq!(rows[6]["baseline"]["value"], 3_600.0, "the whole hour is simulated");
}

#[test]
fn a_peer_gets_each_book_and_names_its_seconds() {
    let rows = rows("cycle --for 1s", Some("grep -cE '^(buy|sell) [0-9]+ [0-9.]+$'"));
    let peers = rows.iter().filter(|row| row["id"].as_str().unwrap().ends_with("_peer"));
    assert!(peers.map(|row| row["baseline"]["value"].as_f64().unwrap()).eq([100.0, 3e3, 3e4]));

    let refusal = dezent(["bench", "cycle", "--for", "1s", "--peer", "echo fast"]).exits(1).stderr;
    assert!(String::from_utf8(refusal).unwrap().contains("must print a number of seconds"));
    dezent(["bench", "--members", "5000"]).is_refused(&["--members", "multiple of 3000"]);
    for length in ["1ms", "175000000h"] {
        dezent(["bench", "--for", length]).is_refused(&["--for", "1s to 24h"]);
    }
    dezent(["bench", "--dir", "/dev/null"]).is_refused(&["--dir"]);
}
