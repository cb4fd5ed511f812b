//! Which of two readings for the same time counts. No I/O.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use serde::Serialize;

use crate::reading::{Grade, LONGEST, Reading, Run};
use crate::times::{hull, overlap};

/// What new readings change about those that are known.
#[derive(Debug, Default)]
pub(super) struct Comparison {
    pub new: Vec<Run>,
    /// By the place of each known run that changes: what becomes of its readings.
    pub fates: BTreeMap<usize, Vec<Fate>>,
    pub counts: ImportCounts,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Stays,
    /// A newer delivery repeats it, so one from in between can no longer replace it.
    Confirmed(Grade),
    Replaced,
}

/// What became of some readings. Each direction counts on its own.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct ImportCounts {
    pub added: usize,
    pub corrected: usize,
    pub unchanged: usize,
    /// They differ from readings that are newer or final, and change nothing.
    pub outdated: usize,
}

/// One meter's readings from several files, by their start.
#[derive(Debug, Default)]
pub(super) struct Merged(BTreeMap<Timestamp, Vec<Run>>);

/// A known reading.
struct Rival {
    /// The place of its run, and its place in that.
    place: (usize, usize),
    reading: Reading,
    grade: Grade,
}

impl Comparison {
    /// `known` is in order of start. `incoming` is one meter's, and has no time twice. A reading
    /// replaces all that it overlaps of the same meter, and of one whose place this meter has taken.
    pub fn of(known: &[&Run], incoming: &[Run]) -> Self {
        let mut comparison = Self::default();
        for run in incoming {
            let mut rivals = rivals_of(known, run);
            rivals.retain(|&at| known[at].side == run.side);
            if rivals.is_empty() {
                comparison.counts.added += run.len();
                comparison.new.push(run.clone());
                continue;
            }
            for reading in run.readings() {
                let of_run = |&at: &usize| {
                    let old = known[at];
                    old.overlapping(&reading.during).map(move |place| Rival {
                        place: (at, place),
                        reading: old.reading(place),
                        grade: old.grade,
                    })
                };
                let rivals: Vec<Rival> = rivals.iter().flat_map(of_run).collect();
                let fate = comparison.weigh(reading, run.grade, &rivals);
                for Rival { place: (at, place), .. } in rivals {
                    if fate != Fate::Stays {
                        let untouched = || vec![Fate::Stays; known[at].len()];
                        comparison.fates.entry(at).or_insert_with(untouched)[place] = fate;
                    }
                }
            }
        }
        comparison
    }

    /// Counts one reading, keeps it if it is news, and returns what becomes of its `rivals`.
    fn weigh(&mut self, mut new: Reading, mut grade: Grade, rivals: &[Rival]) -> Fate {
        let twin = rivals.first().filter(|Rival { reading: old, .. }| {
            (&old.meter, &old.during, old.energy) == (&new.meter, &new.during, new.energy)
        });
        let is_outranked = rivals.iter().any(|old| outranks(old.grade, grade));
        // A file that has no allocation says nothing against one for the same energy.
        if let Some(old) = twin {
            if is_outranked && old.reading.shared.is_none() && !grade.is_provisional() {
                return self.complete(old, new);
            }
            if !old.grade.is_provisional() || grade.is_provisional() {
                new.shared = new.shared.or(old.reading.shared);
            }
        }
        let same = twin
            .filter(|old| (old.reading.shared, old.grade.quality) == (new.shared, grade.quality));
        if let Some(old) = same {
            self.counts.unchanged += 1;
            let newest = Grade { created: grade.created.max(old.grade.created), ..grade };
            return if newest == old.grade { Fate::Stays } else { Fate::Confirmed(newest) };
        }
        if is_outranked {
            self.counts.outdated += 1;
            return Fate::Stays;
        }
        // A file without a creation time must not open the way for deliveries that were outdated.
        grade.created = rivals.iter().map(|old| old.grade.created).fold(grade.created, Ord::max);
        self.counts.added += usize::from(rivals.is_empty());
        self.counts.corrected += usize::from(!rivals.is_empty());
        Run::pack(&mut self.new, new, grade);
        Fate::Replaced
    }

    /// An older delivery with the same energy may still bring the allocation.
    fn complete(&mut self, old: &Rival, new: Reading) -> Fate {
        if new.shared.is_none() {
            self.counts.unchanged += 1;
            return Fate::Stays;
        }
        self.counts.corrected += 1;
        Run::pack(&mut self.new, new, old.grade);
        Fate::Replaced
    }
}

impl Merged {
    /// Takes in the next file's readings.
    pub fn add(&mut self, runs: &[Run]) -> ImportCounts {
        let span = hull(runs.iter().map(Run::during)).unwrap_or_default();
        let near = self.0.extract_if(span.start - LONGEST..span.end, |_, _| true);
        let known: Vec<Run> = near.flat_map(|(_, runs)| runs).collect();
        let Comparison { new: mut kept, fates, counts } =
            Comparison::of(&Vec::from_iter(&known), runs);
        for (at, run) in known.into_iter().enumerate() {
            match fates.get(&at) {
                Some(fates) => {
                    let parts = parts(&run, fates).filter(|(_, is_replaced)| !is_replaced);
                    kept.extend(parts.map(|(part, _)| part));
                }
                None => kept.push(run),
            }
        }
        kept.into_iter().for_each(|run| self.0.entry(run.start).or_default().push(run));
        counts
    }

    /// In order of their start.
    pub fn into_runs(self) -> impl Iterator<Item = Run> {
        self.0.into_values().flatten()
    }
}

/// `run` after its `fates`, and for each part whether it is replaced.
pub(super) fn parts(run: &Run, fates: &[Fate]) -> impl Iterator<Item = (Run, bool)> {
    run.split(fates).map(|(mut part, fate)| {
        if let Fate::Confirmed(grade) = fate {
            part.grade = grade;
        }
        (part, fate == Fate::Replaced)
    })
}

/// Another meter with a reading that `stands` in the time of `incoming`, and from when. Nobody has
/// then said which of the two was there.
pub(super) fn contested(
    known: &[&Run],
    incoming: &[Run],
    stands: impl Fn(&Reading) -> bool,
) -> Option<(Arc<str>, Timestamp)> {
    incoming.iter().find_map(|run| {
        let others = rivals_of(known, run).into_iter().map(|at| known[at]);
        let mut readings = others
            .filter(|old| old.meter != run.meter)
            .flat_map(|old| old.overlapping(&run.during()).map(|place| old.reading(place)));
        readings.find(&stands).map(|old| (old.meter, old.during.start.max(run.start)))
    })
}

/// The places of the runs that share time with `new`, and whose meter never ran beside its own.
fn rivals_of(known: &[&Run], new: &Run) -> Vec<usize> {
    let during = new.during();
    let place = |instant| known.partition_point(|old| old.start < instant);
    let is_beside = |one: &Run, other: &Run| one.beside.lines().any(|id| *id == *other.meter);
    let is_rival = |old: &Run| {
        !overlap(&old.during(), &during).is_empty() && !is_beside(old, new) && !is_beside(new, old)
    };
    (place(during.start - LONGEST)..place(during.end)).filter(|&at| is_rival(known[at])).collect()
}

/// The newer delivery wins. Where that is not known, a final value beats a provisional one, and
/// otherwise the one that comes later wins.
fn outranks(known: Grade, new: Grade) -> bool {
    match known.created.zip(new.created) {
        Some((known, new)) if known != new => known > new,
        // Each of its parts has been weighed already.
        _ if new.joined.is_some() => false,
        _ => new.is_provisional() && !known.is_provisional(),
    }
}

#[cfg(test)]
mod tests;
