//! Plans, prices and forecasts, and the agents together over virtual time.
#![cfg(test)]

mod costs;
mod counters;
mod forecasts;
mod market;
mod payments;
mod plans;
mod prices;
mod protocols;
mod stays;
pub mod world;

use dezent_charging::Slots;
use proptest::test_runner::{Config, RngSeed};

/// A Monday's midnight in UTC.
const START: i64 = 1_778_457_600_000;
const MINUTE: i64 = 60_000;
const HOUR: i64 = 60 * MINUTE;

/// The same cases in every run. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` try others.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), ..Config::default() }
}

fn hourly() -> Slots {
    Slots::from(START, "1h".parse().unwrap())
}
