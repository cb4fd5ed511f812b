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
