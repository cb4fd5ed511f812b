//! Official allocations that come in another file than their metered energy. No I/O.
//!
//! They are kept as runs whose energies are the shares.

use std::sync::Arc;

use dezent_market::{Energy, Side};
use dezent_meters::{Allocation, Direction, Share};
use jiff::Timestamp;

use crate::reading::{Grade, LONGEST, Reading, Run};
use crate::times::Times;

/// A meter's readings with their allocation.
#[derive(Debug, Default)]
pub(super) struct Allocated {
    pub runs: Vec<Run>,
    /// How many shares have found their reading.
    pub shares: usize,
}

pub(super) fn as_runs(allocation: &Allocation, created: Option<Timestamp>) -> Vec<Run> {
    let side = if allocation.direction == Direction::Import { Side::Buy } else { Side::Sell };
    let mut runs = Vec::new();
    for Share { during, energy, quality } in allocation.shares.iter().cloned() {
        let (meter, beside) = (Arc::default(), Arc::default());
        let share = Reading { meter, side, during, energy, shared: None, beside };
        Run::pack(&mut runs, share, Grade { quality, created });
    }
    runs
}

impl Allocated {
    /// All of `incoming`, and those of `known` that get a share and are not delivered again.
    /// `shares` are one meter's, in order of their start.
    pub fn of(incoming: Vec<Run>, known: &[&Run], shares: &[Run]) -> Self {
        let Some(Run { meter, .. }) = shares.first() else {
            return Self { runs: incoming, shares: 0 };
        };
        let mut allocated = Self::default();
        for side in [Side::Buy, Side::Sell] {
            let own = || incoming.iter().filter(|run| run.side == side);
            for run in own() {
                for reading in run.readings() {
                    let is_stale = |grade: Grade| grade.created < run.grade.created;
                    match share_of(&reading, shares) {
                        Some((_, grade)) if reading.shared.is_some() && is_stale(grade) => {
                            allocated.shares += 1;
                            Run::pack(&mut allocated.runs, reading, run.grade);
                        }
                        Some((share, grade)) => {
                            let created = grade.created.max(run.grade.created);
                            allocated.add(reading, run.grade, share, Grade { created, ..grade });
                        }
                        None => Run::pack(&mut allocated.runs, reading, run.grade),
                    }
                }
            }
            let delivered: Times = own().map(Run::during).collect();
            let is_not_delivered =
                |it: &Reading| delivered.within(&it.during.clone().into()).is_empty();
            for run in known.iter().filter(|run| run.side == side && run.meter == *meter) {
                for reading in run.readings().filter(is_not_delivered) {
                    if let Some((share, grade)) = share_of(&reading, shares) {
                        allocated.add(reading, run.grade, share, grade);
                    }
                }
            }
        }
        allocated
    }

    fn add(&mut self, reading: Reading, metered: Grade, share: Energy, grade: Grade) {
        let reading = Reading { shared: Some(share.min(reading.energy)), ..reading };
        let quality = metered.quality.max(grade.quality);
        Run::pack(&mut self.runs, reading, Grade { quality, ..grade });
        self.shares += 1;
    }
}

/// The share for the same direction and interval.
fn share_of(reading: &Reading, shares: &[Run]) -> Option<(Energy, Grade)> {
    let place = |instant| shares.partition_point(|run| run.start < instant);
    let near = &shares[place(reading.during.start - LONGEST)..place(reading.during.end)];
    near.iter().filter(|run| run.side == reading.side).find_map(|run| {
        let share = run.reading(run.beginning_in(&reading.during).next()?);
        (share.during == reading.during).then_some((share.energy, run.grade))
    })
}
