//! A deterministic fault simulation of whole markets.
//!
//! A seed draws a grid and a schedule of faults. The real groups, Winzent nodes and learners then
//! run on simulated links, disks and clocks, and leave a trace, which is held to the promises in
//! `docs/development/architecture.md`. The same seed gives the same run.

mod bug;
mod check;
mod counts;
mod fault;
mod grid;
mod network;
mod schedule;
mod story;
mod trace;
mod world;

use std::panic;

use rand::SeedableRng;

pub use crate::bug::Bug;
pub use crate::counts::Counts;
use crate::grid::Grid;
use crate::schedule::Schedule;
use crate::trace::Trace;
use crate::world::World;
pub use check::{Promise, Violation};

type Dice = rand_pcg::Pcg64;

/// One seed's run.
#[derive(Debug)]
pub struct Run {
    grid: Grid,
    schedule: Schedule,
    trace: Trace,
    /// What a state machine said when it panicked.
    panic: Option<String>,
}

impl Run {
    pub fn new(seed: u64, bug: Option<Bug>) -> Self {
        let mut dice = Dice::seed_from_u64(seed);
        let grid = Grid::draw(&mut dice);
        let schedule = Schedule::draw(&mut dice, &grid);
        let mut world = World::new(&grid, &schedule, dice, bug);
        let ended = panic::catch_unwind(panic::AssertUnwindSafe(|| world.run()));
        let panic = ended.err().map(|cause| {
            let text = cause.downcast_ref::<&str>().map(ToString::to_string);
            text.or_else(|| cause.downcast_ref::<String>().cloned()).unwrap_or_default()
        });
        let trace = world.into_trace();
        Self { grid, schedule, trace, panic }
    }

    /// What happened, if every promise was kept.
    pub fn check(&self) -> Result<Counts, Violation> {
        match &self.panic {
            Some(cause) => Err(Promise::NoPanic.broken(cause)),
            None => check::all(&self.grid, &self.schedule, &self.trace),
        }
    }

    /// The grid, and then every fault, record and event in the order of time.
    pub fn story(&self) -> String {
        story::tell(&self.grid, &self.schedule, &self.trace)
    }
}
