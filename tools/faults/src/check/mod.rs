//! The promises, each held against the trace of a run.

mod books;
mod deals;
mod journal;
mod liveness;
mod promise;
mod told;

use self::journal::Journal;
pub use self::promise::{Promise, Violation};
use crate::Counts;
use crate::grid::Grid;
use crate::schedule::Schedule;
use crate::trace::{LENGTH, Trace};

/// A run, with its journals read.
struct Case<'a> {
    grid: &'a Grid,
    schedule: &'a Schedule,
    trace: &'a Trace,
    /// For each group, each edition.
    journals: Vec<Vec<Journal<'a>>>,
}

pub(crate) fn all(grid: &Grid, schedule: &Schedule, trace: &Trace) -> Result<Counts, Violation> {
    let groups = trace.groups.iter().enumerate().map(|(group, trace)| {
        trace.editions.iter().map(|records| Journal::read(grid.name(group), records)).collect()
    });
    let case = Case { grid, schedule, trace, journals: groups.collect::<Result<_, _>>()? };

    let mut counts = Counts::default();
    counts.add(Counts::PERIODS, schedule.end().as_millis() / u128::from(LENGTH.millis()));
    for spell in schedule.spells() {
        *counts.faults.entry(spell.kind).or_default() += 1;
    }
    told::check(&case, &mut counts)?;
    liveness::check(&case, &mut counts)?;
    deals::check(&case, &mut counts)?;
    books::check(&case, &mut counts)?;
    Ok(counts)
}

impl<'a> Case<'a> {
    /// Each group's journal as it is in the end.
    fn last_editions(&self) -> impl Iterator<Item = &Journal<'a>> {
        self.journals.iter().filter_map(|editions| editions.last())
    }

    fn has_restores(&self) -> bool {
        self.journals.iter().any(|editions| editions.len() > 1)
    }
}
