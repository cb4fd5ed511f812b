//! A meter export, played at its own speed.

use std::time::Duration;

use dezent_meters::{Interval, Profile};
use jiff::Timestamp;

#[derive(Debug)]
pub struct Replay {
    intervals: Vec<Interval>,
    from: Timestamp,
}

impl Replay {
    /// Plays from `from`, or else from the export's start. None if it lies outside the export.
    pub fn new(profile: Profile, from: Option<Timestamp>) -> Option<Self> {
        let (first, last) = (profile.intervals.first()?, profile.intervals.last()?);
        let from = from.unwrap_or(first.start);
        (first.start..last.end)
            .contains(&from)
            .then_some(Self { intervals: profile.intervals, from })
    }

    /// The mean net power of the interval that is reached after `elapsed`; none in a gap.
    pub fn watts(&self, elapsed: Duration) -> Option<f64> {
        let time = self.from.checked_add(elapsed).ok()?;
        let reached = self.intervals.partition_point(|interval| interval.end <= time);
        let interval = self.intervals.get(reached).filter(|interval| interval.start <= time)?;
        let millijoules = interval.import.0.cast_signed() - interval.export.0.cast_signed();
        Some(millijoules as f64 / interval.end.duration_since(interval.start).as_millis_f64())
    }

    pub fn has_ended(&self, elapsed: Duration) -> bool {
        let time = self.from.checked_add(elapsed).unwrap_or(Timestamp::MAX);
        self.intervals.last().is_none_or(|last| last.end <= time)
    }
}
