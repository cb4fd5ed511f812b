//! What a meter counted: one reading, and many of them packed into runs. No I/O.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use dezent_market::{Energy, Side};
use dezent_meters::Quality;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::times::Times;

/// The longest day. No reading is longer, and so no run.
pub(crate) const LONGEST: SignedDuration = SignedDuration::from_hours(25);
/// The longest run of several readings.
const DAY: SignedDuration = SignedDuration::from_hours(24);

/// By meter, the time in which it is known to count import, and export.
pub(crate) type InUse = BTreeMap<String, [Times; 2]>;

/// What one meter counted in one direction, over whole quarter hours. Import is [`Side::Buy`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Reading {
    pub meter: Arc<str>,
    pub side: Side,
    pub during: Range<Timestamp>,
    pub energy: Energy,
    /// The part of `energy` that the network operator has allocated to the community.
    pub shared: Option<Energy>,
    /// The member's other meters when this was imported, one to a line.
    pub beside: Arc<str>,
}

/// What decides which of two readings for the same time counts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Grade {
    /// The worse of the energy's and the allocation's.
    pub quality: Quality,
    /// When the newest delivery for the reading's time was made, of those that say so.
    pub created: Option<Timestamp>,
    pub joined: Option<Joined>,
}

/// Of a reading whose allocation came in a file of its own. Either part can be replaced alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Joined {
    pub metered: Quality,
    pub shared: Quality,
    /// When the allocation's delivery was made.
    pub created: Option<Timestamp>,
}

/// Up to a day of consecutive readings that differ only in their time and their values.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Run {
    pub meter: Arc<str>,
    pub beside: Arc<str>,
    pub side: Side,
    pub grade: Grade,
    pub start: Timestamp,
    pub step: SignedDuration,
    /// At least one, in the unit of [`Energy`].
    pub energies: Vec<u64>,
    /// As many as `energies`.
    pub shared: Option<Vec<u64>>,
}

/// One member's billable readings of some time, at 8 bytes a value.
#[derive(Debug, Clone, Default)]
pub(crate) struct Runs(pub Vec<Run>);

impl Runs {
    /// In order of their start.
    pub fn readings(&self) -> Vec<Reading> {
        let mut readings = Vec::with_capacity(self.0.iter().map(Run::len).sum());
        self.0.iter().for_each(|run| readings.extend(run.readings()));
        readings.sort_by_key(|reading| reading.during.start);
        readings
    }
}

impl Grade {
    /// The ledger keeps milliseconds, and a file must not seem newer than itself.
    pub fn new(quality: Quality, created: Option<Timestamp>) -> Self {
        let created = created.and_then(|at| Timestamp::from_millisecond(at.as_millisecond()).ok());
        Self { quality, created, joined: None }
    }

    pub fn is_provisional(self) -> bool {
        self.quality == Quality::Provisional
    }
}

impl Run {
    /// Adds a reading to the last of `runs` if it fits there, and else begins another.
    pub fn pack(runs: &mut Vec<Self>, reading: Reading, grade: Grade) {
        // The readers of files keep all energy within an `i64`.
        let packed = |energy: Energy| u64::try_from(energy.0).unwrap_or(u64::MAX);
        let Reading { meter, side, during, energy, shared, beside } = reading;
        let step = during.end.duration_since(during.start);
        let fits = |run: &&mut Self| {
            (run.side, run.grade, run.step, run.shared.is_some())
                == (side, grade, step, shared.is_some())
                && (&run.meter, &run.beside) == (&meter, &beside)
                && run.during().end == during.start
                && during.end.duration_since(run.start) <= DAY
        };
        if let Some(run) = runs.last_mut().filter(fits) {
            run.energies.push(packed(energy));
            run.shared.iter_mut().for_each(|all| all.extend(shared.map(packed)));
        } else {
            let (energies, shared) = (vec![packed(energy)], shared.map(|it| vec![packed(it)]));
            let start = during.start;
            runs.push(Self { meter, beside, side, grade, start, step, energies, shared });
        }
    }

    /// Whether it could have been packed so, and ends at `end`. The other methods rely on that.
    pub fn is_sound(&self, end: Timestamp) -> bool {
        let length = i32::try_from(self.len()).ok().and_then(|count| self.step.checked_mul(count));
        self.start < end
            && length == Some(end.duration_since(self.start))
            && (self.len() == 1 || length <= Some(DAY))
            && self.shared.as_ref().is_none_or(|shared| shared.len() == self.len())
    }

    pub fn len(&self) -> usize {
        self.energies.len()
    }

    pub fn during(&self) -> Range<Timestamp> {
        self.start..self.start_of(self.len())
    }

    pub fn reading(&self, place: usize) -> Reading {
        let start = self.start_of(place);
        Reading {
            meter: self.meter.clone(),
            side: self.side,
            during: start..start + self.step,
            energy: Energy(self.energies[place].into()),
            shared: self.shared.as_ref().map(|shared| Energy(shared[place].into())),
            beside: self.beside.clone(),
        }
    }

    pub fn readings(&self) -> impl Iterator<Item = Reading> {
        (0..self.len()).map(|place| self.reading(place))
    }

    /// The places of the readings that begin within `range`.
    pub fn beginning_in(&self, range: &Range<Timestamp>) -> Range<usize> {
        self.steps_to(range.start, u64::div_ceil)..self.steps_to(range.end, u64::div_ceil)
    }

    /// The places of the readings that share time with `range`, which is not empty.
    pub fn overlapping(&self, range: &Range<Timestamp>) -> Range<usize> {
        self.steps_to(range.start, u64::div_euclid)..self.steps_to(range.end, u64::div_ceil)
    }

    /// None without any places.
    pub fn part(&self, places: Range<usize>) -> Option<Self> {
        (!places.is_empty()).then(|| Self {
            meter: self.meter.clone(),
            beside: self.beside.clone(),
            start: self.start_of(places.start),
            energies: self.energies[places.clone()].to_vec(),
            shared: self.shared.as_ref().map(|shared| shared[places].to_vec()),
            ..*self
        })
    }

    /// Cuts it wherever `keys`, which has one for each reading, changes.
    pub fn split<K: Copy + PartialEq>(&self, keys: &[K]) -> impl Iterator<Item = (Self, K)> {
        let mut end = 0;
        keys.chunk_by(K::eq).filter_map(move |alike| {
            end += alike.len();
            Some((self.part(end - alike.len()..end)?, alike[0]))
        })
    }

    fn start_of(&self, place: usize) -> Timestamp {
        self.start + self.step * place as i32
    }

    fn steps_to(&self, instant: Timestamp, divide: fn(u64, u64) -> u64) -> usize {
        let millis = (instant.as_millisecond() - self.start.as_millisecond()).max(0);
        let steps = divide(millis.unsigned_abs(), self.step.as_millis() as u64);
        steps.min(self.len() as u64) as usize
    }
}
