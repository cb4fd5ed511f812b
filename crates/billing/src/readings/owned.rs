//! Whose a metering point's readings are. No I/O.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;

use super::matching::{Directory, Point};
use crate::reading::{Reading, Run};

/// A point's readings by whose they are.
#[derive(Default)]
pub(super) struct Owned {
    /// By the holder's place, and its spelling of the meter.
    pub runs: BTreeMap<(usize, Arc<str>), Vec<Run>>,
    /// Those that are nobody's, or of a member that was not asked for.
    pub stray: Vec<Run>,
}

impl Owned {
    pub fn of(directory: &Directory<'_>, point: &Point, runs: impl Iterator<Item = Run>) -> Self {
        let candidates = directory.all_holders(point);
        let mut changes: Vec<Timestamp> =
            candidates.iter().flat_map(|&place| directory.holders[place].changes()).collect();
        changes.sort();
        // All readings between the same two changes are one holder's.
        let between = |Reading { during, .. }| {
            let passed = changes.partition_point(|change| *change <= during.start);
            (passed, changes.partition_point(|change| *change < during.end))
        };
        let is_asked = |place: &usize| point.holders.contains(place);
        let mut owned = Self::default();
        for run in runs {
            for (part, _) in run.split(&run.readings().map(between).collect::<Vec<_>>()) {
                let claims = candidates.iter().filter_map(|&place| {
                    let holder = &directory.holders[place];
                    Some((place, holder.claim(point.key.as_deref(), &part.during())?))
                });
                match claims.min_by_key(|(place, claim)| (claim.is_presumed, !is_asked(place))) {
                    Some((place, claim)) if is_asked(&place) => {
                        let own =
                            Run { meter: claim.meter.into(), beside: claim.beside.into(), ..part };
                        owned.runs.entry((place, own.meter.clone())).or_default().push(own);
                    }
                    _ => owned.stray.push(part),
                }
            }
        }
        owned.runs.values_mut().for_each(|runs| runs.sort_by_key(|run| run.start));
        owned
    }
}
