//! The comparison of `docs/guide/clusters.md`.

use crate::common::{Expect, dezent};
use crate::shared;

#[test]
fn swaps_close_over_a_third_of_the_gap_that_the_paper_leaves_on_a_rural_grid() {
    let mut command = dezent(["clusters", "--from", "2016-06-21", "--compare", "--json"]);
    let found = command.arg(shared().join("data/simbench/1-MVLV-rural-all-0-sw")).json();
    let mwh =
        |way: usize| found["comparison"][way]["absolute_mismatch_kwh"].as_f64().unwrap() / 1e3;
    let [alone, k_means, paper, swaps, bound] = [0, 1, 2, 3, 4].map(mwh);
    assert_eq!([alone.round(), bound.round()], [175.0, 36.0]);
    assert!(paper < k_means && k_means < alone, "{paper}, {k_means}");
    assert!(paper - swaps >= (paper - bound) / 3.0, "{paper}, {swaps}");
}

#[test]
fn a_plan_costs_a_grid_with_batteries_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let run = |words: &str| {
        let grid = shared().join("data/simbench/1-LV-semiurb4--2-sw");
        dezent(words.split(' ')).arg(grid).current_dir(&folder).json()
    };
    run("clusters --within-groups --every 8h --max-size 10 --plan p.json --json");
    let without = run("simulate --period 1m --no-baseline --json");
    let with = run("simulate --period 1m --no-baseline --json --clusters p.json");
    assert_eq!(with["savings_ct"], without["savings_ct"]);
    assert!(with["traded_in_clusters_kwh"].as_f64() > Some(1_000.0));
    assert_eq!(with["plan_gains"]["members"].as_array().unwrap().len(), 39);
    assert_eq!(with["plan_gains"]["members_losing"], 0);
}
