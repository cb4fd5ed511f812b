//! Official allocations that come in another file than their metered energy. No I/O.
//!
//! They are kept as runs whose energies are the shares. The energies are weighed against each
//! other, and so are the shares, before the two are joined. So the order of the files is no matter.

use std::sync::Arc;

use dezent_market::{Energy, Side};
use dezent_meters::{Allocation, Direction, Quality, Share};

use super::comparison::Merged;
use crate::reading::{Grade, Joined, LONGEST, Reading, Run};
use crate::times::Times;

/// A meter's readings with their allocation.
#[derive(Debug, Default)]
pub(super) struct Allocated {
    pub runs: Vec<Run>,
    /// How many of the new shares have no reading.
    pub unmatched: usize,
    /// How many of `runs` are as the ledger has them, because what came is older.
    pub outdated: usize,
    /// How many are provisional, because their share is more than their energy.
    pub excessive: usize,
}

pub(super) fn as_runs(allocation: &Allocation) -> Vec<Run> {
    let side = if allocation.direction == Direction::Import { Side::Buy } else { Side::Sell };
    let mut runs = Vec::new();
    for Share { during, energy, quality, created } in allocation.shares.iter().cloned() {
        let (meter, beside) = (Arc::default(), Arc::default());
        let share = Reading { meter, side, during, energy, shared: None, beside };
        Run::pack(&mut runs, share, Grade::new(quality, created));
    }
    runs
}

impl Allocated {
    /// What holds for the time of `incoming` and of `shares`, which are one meter's and in order of
    /// their start.
    pub fn of(incoming: Vec<Run>, known: &[&Run], shares: &[Run]) -> Self {
        let delivered = || incoming.iter().chain(shares);
        let meter = delivered().next().map(|run| &run.meter);
        let own = || known.iter().copied().filter(|run| Some(&run.meter) == meter);
        if shares.is_empty() && own().all(|run| run.grade.joined.is_none()) {
            return Self { runs: incoming, ..Self::default() };
        }
        let (energies, old_energies) = newest(own().map(metered_part), &incoming);
        let (all_shares, old_shares) = newest(own().filter_map(shared_part), shares);
        let mut allocated = Self {
            unmatched: shares.iter().map(Run::len).sum(),
            outdated: old_energies.max(old_shares),
            ..Self::default()
        };
        for side in [Side::Buy, Side::Sell] {
            let times: Times = delivered().filter(|it| it.side == side).map(Run::during).collect();
            let is_delivered = |it: &Reading| times.contains(it.during.start);
            for run in energies.iter().filter(|run| run.side == side) {
                for reading in run.readings().filter(is_delivered) {
                    allocated.unmatched -= usize::from(share_of(&reading, shares).is_some());
                    let is_news = |grade: &Grade| {
                        reading.shared.is_none() || grade.created >= run.grade.created
                    };
                    match share_of(&reading, &all_shares).filter(|(_, grade)| is_news(grade)) {
                        Some(share) => allocated.join(reading, run.grade, share),
                        None => Run::pack(&mut allocated.runs, reading, run.grade),
                    }
                }
            }
        }
        allocated
    }

    fn join(&mut self, reading: Reading, metered: Grade, (share, grade): (Energy, Grade)) {
        // The two are of different versions, and what is cut off must not be lost in silence.
        let is_excessive = share > reading.energy + Share::ROUNDING;
        self.excessive += usize::from(is_excessive);
        let shared = if is_excessive { Quality::Provisional } else { grade.quality };
        let joined = Some(Joined { metered: metered.quality, shared, created: grade.created });
        let reading = Reading { shared: Some(share.min(reading.energy)), ..reading };
        let grade = Grade { quality: metered.quality.max(shared), joined, ..metered };
        Run::pack(&mut self.runs, reading, grade);
    }
}

/// What counts of `known` and `incoming`, and how many of the latter are outdated.
fn newest(known: impl Iterator<Item = Run>, incoming: &[Run]) -> (Vec<Run>, usize) {
    let mut merged = Merged::default();
    merged.add(&Vec::from_iter(known));
    let outdated = merged.add(incoming).outdated;
    (merged.into_runs().collect(), outdated)
}

fn metered_part(run: &Run) -> Run {
    let Some(Joined { metered, .. }) = run.grade.joined else { return run.clone() };
    Run { grade: Grade::new(metered, run.grade.created), shared: None, ..run.clone() }
}

fn shared_part(run: &Run) -> Option<Run> {
    let Joined { shared, created, .. } = run.grade.joined?;
    let (grade, energies) = (Grade::new(shared, created), run.shared.clone()?);
    Some(Run { grade, energies, shared: None, ..run.clone() })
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
