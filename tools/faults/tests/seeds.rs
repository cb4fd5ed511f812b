//! The quick, fixed set of seeds, and proof that the checker can fail.
#![cfg(test)]

use dezent_faults::{Bug, Counts, Promise, Run};
use rayon::prelude::*;

#[test]
fn fixed_seeds_keep_every_promise() {
    let mut counts = Counts::default();
    let runs = (0..120).into_par_iter().map(|seed| (seed, Run::new(seed, None).check()));
    for (seed, run) in runs.collect::<Vec<_>>() {
        counts.merge(run.unwrap_or_else(|violation| panic!("--seed {seed}: {violation}")));
    }

    assert_eq!(counts.faults.len(), 24, "every kind of fault strikes: {counts}");
    for what in [
        "corrections told to agents",
        "firm deals",
        "late flexible fills borne by groups",
        "periods curtailed on a network",
        "periods unknown after a restore",
    ] {
        assert!(counts.total(what) >= 20, "too few {what} to prove anything: {counts}");
    }
    // They need an orderly stop during a deal, in one of the few runs without a restore.
    assert!(counts.total("releases") >= 5, "too few releases: {counts}");
}

#[test]
fn a_seed_gives_the_same_run_again() {
    let story = |seed| Run::new(seed, None).story();
    assert_eq!(story(7), story(7));
    assert_ne!(story(7), story(8));
}

#[test]
fn each_seeded_bug_is_caught() {
    for (bug, promise) in [
        (Bug::AnnounceBeforeCommit, Promise::DurableFirst),
        (Bug::UntoldCorrection, Promise::AgentsAreTold),
        (Bug::DroppedCorrection, Promise::BooksBalance),
        (Bug::ClearTwice, Promise::ClearedOnce),
        (Bug::ForgottenDeals, Promise::DealsAgree),
        (Bug::NoRedial, Promise::TradeResumes),
    ] {
        let mut violations = (0..40).filter_map(|seed| Run::new(seed, Some(bug)).check().err());
        assert!(violations.any(|it| it.promise == promise), "{bug:?} went unnoticed");
    }
}
