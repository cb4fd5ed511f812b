use dezent_ledger::QUARTER_HOUR;
use dezent_market::{Energy, Side};
use dezent_meters::Quality::{self, Measured, Provisional, Substitute};

use super::*;

/// Quarter hours of import from `first` on, each with its energy and allocation.
fn file(created: Option<i64>, quality: Quality, first: i32, values: &[Values]) -> Vec<Run> {
    let created = created.map(|second| Timestamp::from_second(second).unwrap());
    let mut runs = Vec::new();
    for (quarter, &(energy, shared)) in (first..).zip(values) {
        let start = Timestamp::UNIX_EPOCH + QUARTER_HOUR * quarter;
        let reading = Reading {
            meter: Arc::default(),
            side: Side::Buy,
            during: start..start + QUARTER_HOUR,
            energy: Energy(energy),
            shared: shared.map(Energy),
            beside: Arc::default(),
        };
        Run::pack(&mut runs, reading, Grade::new(quality, created));
    }
    runs
}

type Values = (u128, Option<u128>);

fn outcome(files: &[&[Run]]) -> Vec<(Values, Quality)> {
    let mut merged = Merged::default();
    for file in files {
        merged.add(file);
    }
    let of_run = |run: Run| {
        let values = run.readings().map(|it| (it.energy.0, it.shared.map(|shared| shared.0)));
        values.map(|values| (values, run.grade.quality)).collect::<Vec<_>>()
    };
    merged.into_runs().flat_map(of_run).collect()
}

#[test]
fn the_newest_delivery_wins_in_any_order_and_older_ones_fill_its_gaps() {
    let files = [
        file(Some(1), Provisional, 0, &[(0, None), (5, None), (0, None), (0, None)]),
        file(Some(2), Measured, 0, &[(2, None), (2, None), (7, Some(3))]),
        file(Some(3), Provisional, 1, &[(5, None)]),
        file(Some(4), Substitute, 2, &[(7, None)]),
    ];
    let right = [
        ((2, None), Measured),
        ((5, None), Provisional),
        ((7, Some(3)), Substitute),
        ((0, None), Provisional),
    ];
    for [a, b, c, d] in [[0, 1, 2, 3], [3, 2, 1, 0], [0, 2, 1, 3], [2, 0, 3, 1], [1, 3, 0, 2]] {
        let found = outcome(&[&files[a], &files[b], &files[c], &files[d]]);
        assert_eq!(found, right, "{:?}", [a, b, c, d]);
    }
}

#[test]
fn without_creation_times_the_later_file_wins_unless_it_is_only_provisional() {
    let one = |created, quality, energy| file(created, quality, 0, &[(energy, None)]);
    let (by_hand, draft) = (one(None, Measured, 1), one(None, Provisional, 2));
    let (old, new) = (one(Some(1), Measured, 3), one(Some(2), Measured, 4));
    let energy = |files: &[&[Run]]| outcome(files)[0].0.0;
    assert_eq!([energy(&[&by_hand, &draft]), energy(&[&draft, &by_hand])], [1, 1]);
    assert_eq!([energy(&[&new, &by_hand]), energy(&[&by_hand, &new])], [1, 4]);
    assert_eq!(energy(&[&new, &by_hand, &old]), 1);
}

#[test]
fn another_allocation_or_quality_is_a_correction_and_a_missing_allocation_is_none() {
    let known = file(None, Measured, 0, &[(9, Some(4))]);
    for (quality, shared, corrected) in [
        (Measured, Some(4), 0),
        (Measured, None, 0),
        (Measured, Some(5), 1),
        (Substitute, Some(4), 1),
    ] {
        let counts = Comparison::of(&[&known[0]], &file(None, quality, 0, &[(9, shared)])).counts;
        assert_eq!([counts.corrected, counts.unchanged], [corrected, 1 - corrected]);
    }
}
