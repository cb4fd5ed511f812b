//! What a file holds, and how it was read.

use std::fmt;
use std::io::{self, Write};
use std::ops::Range;

use dezent_base::Energy;
use dezent_tables::Finding;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::Direction;

pub(crate) const CSV_HEADER: &str = "start,end,import_kwh,export_kwh";

/// How the warning that sums up [`Profile::gaps`] begins.
pub(crate) const GAP_WARNING: &str = "no values for";

/// The energy of one stretch of time. Neither direction is negative, and they are never netted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Interval {
    pub start: Timestamp,
    /// Exclusive, and after `start`.
    pub end: Timestamp,
    pub import: Energy,
    pub export: Energy,
}

/// How far a value can be relied on, from best to worst.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quality {
    #[default]
    Measured,
    /// The network operator's final estimate, which is billed like a measured value.
    Substitute,
    /// A later delivery will replace it.
    Provisional,
}

/// What a file says about one direction in one interval.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Value {
    pub energy: Energy,
    /// The worst among the series behind `energy` and `shared`.
    pub quality: Quality,
    /// The official allocation: what a consumer got from the community, or a producer sold to it.
    /// It is at most `energy`.
    pub shared: Option<Energy>,
}

/// What a network operator adds to a value's energy.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Remark {
    pub quality: Quality,
    /// In millijoules, like an [`Energy`], which would take twice the memory.
    pub shared: Option<u64>,
}

/// A stretch between two intervals about which the file says nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Gap {
    pub start: Timestamp,
    pub end: Timestamp,
}

/// A meter export as intervals.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Profile {
    /// At least one, in order of time, and never overlapping. Their lengths may differ. Their
    /// energy adds up to less than an `i64` holds.
    pub intervals: Vec<Interval>,
    /// For each interval, the line of the file that gave it the most energy.
    pub lines: Vec<usize>,
    /// The lines on which a number such as -9999 stands for "no value". Their time is a gap.
    pub placeholders: Vec<usize>,
    /// The places of the intervals in which a direction is negative, although the other has a
    /// series of its own or hardly ever flows. That energy counts for the other.
    pub reversed: Vec<usize>,
    /// Whether the file has a series for import. Without one, import is zero throughout.
    pub has_import: bool,
    /// The same for export.
    pub has_export: bool,
    /// From the first value of import to its last. A register that begins later or ends earlier
    /// than the others is zero in the intervals outside, although the file does not say so.
    pub import_span: Option<Range<Timestamp>>,
    pub export_span: Option<Range<Timestamp>>,
    /// For each interval, on its import and its export: None where that direction has no value.
    /// An ordinary table leaves the list empty. [`Self::value`] reads it.
    pub(crate) remarks: Vec<[Option<Remark>; 2]>,
    pub gaps: Vec<Gap>,
    /// What the user should know before trusting the figures, one sentence each.
    pub warnings: Vec<String>,
    pub findings: Vec<Finding>,
}

impl Profile {
    /// One direction of the interval at `place`. None where the file does not state it, which is
    /// not the same as zero.
    pub fn value(&self, place: usize, direction: Direction) -> Option<Value> {
        let interval = self.intervals.get(place)?;
        let (energy, span, has_energy) = match direction {
            Direction::Import => (interval.import, &self.import_span, self.has_import),
            Direction::Export => (interval.export, &self.export_span, self.has_export),
        };
        let Remark { quality, shared } = match self.remarks.get(place) {
            Some(remarks) => remarks[direction as usize]?,
            None => {
                // A series of net values has both directions under one name.
                let is_net = has_energy && self.reversed.is_empty();
                let encloses =
                    |it: &Range<Timestamp>| it.start <= interval.start && interval.end <= it.end;
                let is_stated = span.as_ref().map_or(is_net, encloses) || energy > Energy::ZERO;
                is_stated.then(Remark::default)?
            }
        };
        Some(Value { energy, quality, shared: shared.map(|shared| Energy(shared.into())) })
    }

    /// The sum of import over all intervals.
    pub fn import(&self) -> Energy {
        self.intervals.iter().map(|interval| interval.import).sum()
    }

    /// The sum of export over all intervals.
    pub fn export(&self) -> Energy {
        self.intervals.iter().map(|interval| interval.export).sum()
    }

    /// For a caller that reports [`Self::gaps`] in its own words.
    pub fn is_about_gaps(warning: &str) -> bool {
        warning.starts_with(GAP_WARNING)
    }

    /// Writes a CSV that reads back as the same intervals, with stamps in `zone` and their offsets.
    pub fn write_csv(&self, zone: &TimeZone, mut out: impl Write) -> io::Result<()> {
        let stamp = |instant: Timestamp| instant.display_with_offset(zone.to_offset(instant));
        writeln!(out, "{CSV_HEADER}")?;
        for Interval { start, end, import, export } in &self.intervals {
            let (import, export) = (ExactKwh(*import), ExactKwh(*export));
            writeln!(out, "{},{},{import},{export}", stamp(*start), stamp(*end))?;
        }
        out.flush()
    }
}

/// Shows kilowatt-hours without the unit, and with as many decimals as it takes to read back the same.
#[derive(Debug, Clone, Copy)]
pub struct ExactKwh(pub Energy);

impl fmt::Display for ExactKwh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SCALE: u128 = 10_000_000_000;
        let scaled = (self.0.0 * SCALE + Energy::KWH.0 / 2) / Energy::KWH.0;
        let digits = format!("{}.{:010}", scaled / SCALE, scaled % SCALE);
        f.write_str(digits.trim_end_matches('0').trim_end_matches('.'))
    }
}
