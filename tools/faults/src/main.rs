//! Runs the fault simulation on many seeds, or replays one.

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use dezent_faults::{Bug, Counts, Run};
use rayon::prelude::*;

const SEEDS_AT_ONCE: u64 = 32;

/// Holds simulated markets to dezent's promises under seeded faults.
#[derive(Debug, Parser)]
struct Args {
    /// The first seed
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Go on with further seeds until this many periods have passed
    #[arg(long)]
    periods: Option<u64>,
    /// Print every fault, record and event of the seed
    #[arg(long, conflicts_with = "periods")]
    story: bool,
    /// Put this bug in, to see it caught
    #[arg(long)]
    bug: Option<Bug>,
}

fn main() -> ExitCode {
    let Args { seed: first, periods, story, bug } = Args::parse();
    if story {
        // A reader such as `head` may leave early.
        std::io::stdout().write_all(Run::new(first, bug).story().as_bytes()).ok();
    }
    let at_once = if periods.is_some() { SEEDS_AT_ONCE } else { 1 };
    let (mut counts, mut next, mut is_broken) = (Counts::default(), first, false);
    while !is_broken && counts.total(Counts::PERIODS) < periods.unwrap_or(1) {
        let seeds = (0..at_once).into_par_iter().map(|nth| next.wrapping_add(nth));
        let results: Vec<_> = seeds.map(|seed| (seed, Run::new(seed, bug).check())).collect();
        for (seed, result) in results {
            match result {
                Ok(run) => counts.merge(run),
                Err(violation) => {
                    eprintln!("--seed {seed}: {violation}");
                    is_broken = true;
                }
            }
        }
        next = next.wrapping_add(at_once);
    }
    if is_broken {
        return ExitCode::FAILURE;
    }
    println!("{counts}\nSeeds {first} to {} kept every promise.", next.wrapping_sub(1));
    ExitCode::SUCCESS
}
