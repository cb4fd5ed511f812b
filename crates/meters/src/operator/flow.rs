//! The series of one point and direction, and the allocation that follows from them.

use dezent_base::Energy;
use dezent_tables::{Error, Notes};
use jiff::Timestamp;

use super::overlay::{self, Layer};
use super::series::{Role, Sample};
use crate::{Allocation, Direction, Share};

pub struct Flow {
    pub metered: Vec<Sample>,
    shared: Vec<Sample>,
    pub rest: Vec<Sample>,
    participating: Vec<Sample>,
    participating_rest: Vec<Sample>,
}

impl Flow {
    pub fn of(
        layers: &mut Vec<Layer>,
        direction: Direction,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let mut take = |role| {
            let is_wanted = |Layer { series, .. }: &mut Layer| {
                (series.kind.direction, series.kind.role) == (direction, role)
            };
            overlay::newest(layers.extract_if(.., is_wanted).collect())
        };
        let mut flow = Self {
            metered: take(Role::Metered)?,
            shared: take(Role::Shared)?,
            rest: take(Role::Rest)?,
            participating: take(Role::Participating)?,
            participating_rest: take(Role::ParticipatingRest)?,
        };
        let supplied = take(Role::Supplied)?;
        if flow.metered.is_empty() && !flow.participating.is_empty() {
            flow.metered = flow.participating.clone();
            notes.warn(format!(
                "{direction} is only the energy that takes part in this community (G.01T), \
                 because the file lacks the metered energy (G.01)"
            ));
        }
        if flow.metered.is_empty() && flow.shared.is_empty() && !supplied.is_empty() {
            flow.metered = supplied;
            notes.warn(format!(
                "{direction} is what the supplier bills (P.01), which is less than the metered \
                 energy if the point is in an energy community"
            ));
        } else if flow.rest.is_empty() {
            flow.rest = supplied;
        }
        Ok(flow)
    }

    /// The allocation for the interval of `metered`. Where the file does not state it, it is what
    /// was not left to the supplier.
    pub fn share_of(&self, metered: &Sample) -> Option<Sample> {
        let difference = |whole: &Sample, rest: &Sample| Sample {
            millijoules: whole.millijoules.saturating_sub(rest.millijoules),
            quality: whole.quality.max(rest.quality),
            ..*whole
        };
        let at = |samples| beside(samples, metered);
        (at(&self.shared).copied())
            .or_else(|| Some(difference(at(&self.participating)?, at(&self.participating_rest)?)))
            .or_else(|| Some(difference(metered, at(&self.rest)?)))
    }

    /// `created` is by document.
    pub fn unmatched_shares(
        &self,
        id: &str,
        direction: Direction,
        created: &[Option<Timestamp>],
    ) -> Option<Allocation> {
        let unmatched = self.shared.iter().filter(|share| beside(&self.metered, share).is_none());
        let share = |it: &Sample| Share {
            during: it.start.into()..it.end.into(),
            energy: Energy(it.millijoules.into()),
            quality: it.quality,
            created: created[it.document as usize],
        };
        let shares: Vec<Share> = unmatched.map(share).collect();
        (!shares.is_empty()).then(|| Allocation { meter: id.to_owned(), direction, shares })
    }
}

/// The one of `sorted` that has the same interval as `sample`.
fn beside<'a>(sorted: &'a [Sample], sample: &Sample) -> Option<&'a Sample> {
    let place = sorted.binary_search_by_key(&sample.start, |it| it.start).ok()?;
    Some(&sorted[place]).filter(|it| it.end == sample.end)
}
