//! Every target on its samples, and on seeded damage to them.
#![cfg(test)]

use std::panic::catch_unwind;

use dezent_fuzz::{TARGETS, Target, damage};

/// Returns what is wrong, if anything.
fn try_out(Target { name, samples, check }: Target, seeds: u64) -> Option<String> {
    let samples = samples();
    if let Some(nth) = samples.iter().position(|sample| !check(sample)) {
        return Some(format!("{name} refuses its sample {nth}"));
    }
    let mut taken = 0;
    for seed in 0..seeds {
        let input = damage(&samples, seed);
        match catch_unwind(|| check(&input)) {
            Ok(is_taken) => taken += u64::from(is_taken),
            Err(_) => return Some(format!("{name}, seed {seed}: {}", input.escape_ascii())),
        }
    }
    println!("{name}: {taken} of {seeds} damaged inputs were taken");
    // Otherwise the damage is too gentle, or so gross that only the first check is tried.
    (taken == seeds || taken < seeds / 100).then(|| format!("{name} took {taken} of {seeds}"))
}

#[test]
fn no_damage_breaks_a_parser() {
    let seeds = std::env::var("DEZENT_FUZZ_SEEDS").map_or(1_500, |seeds| seeds.parse().unwrap());
    let faults: Vec<_> = TARGETS.into_iter().filter_map(|it| try_out(it, seeds)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_deal_that_names_another_group_as_its_own_is_audited_without_a_panic() {
    let Target { samples, check, .. } = TARGETS[0];
    let mut renamed = 0;
    for mut sample in samples() {
        // Field 5 of a deal is its path, and this is its first group.
        if let Some(at) = sample.windows(6).position(|bytes| bytes == b"\x2a\x04east") {
            sample[at + 3] = b'x';
            renamed += usize::from(check(&sample));
        }
    }
    assert!(renamed > 0);
}
