//! Seeded moments for faults. `DEZENT_FAULT_SEED` and `DEZENT_FAULT_ROUNDS` choose another run, or
//! a longer one. A seed repeats the faults, but not how the system schedules its processes.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Blow {
    Kill,
    Freeze,
}

pub fn seeded() -> Pcg32 {
    let seed = setting("DEZENT_FAULT_SEED");
    println!("DEZENT_FAULT_SEED={seed}");
    Pcg32::seed_from_u64(seed)
}

pub fn rounds() -> u64 {
    setting("DEZENT_FAULT_ROUNDS")
}

/// This is when a fault comes or goes. Nothing is expected to happen in that time.
pub fn let_pass(dice: &mut Pcg32, longest_ms: u64) {
    std::thread::sleep(Duration::from_micros(dice.random_range(0..longest_ms * 1_000)));
}

fn setting(name: &str) -> u64 {
    std::env::var(name).map_or(1, |text| text.parse().expect("a whole number"))
}
