//! Dynamic prices over time.

use dezent_market::Price;
use jiff::Timestamp;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PricedInterval {
    pub start: Timestamp,
    /// Exclusive.
    pub end: Timestamp,
    pub price: Price,
}

/// Intervals of any length, in order of time and without overlap. There may be gaps.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct PriceSeries(pub(crate) Vec<PricedInterval>);

impl PriceSeries {
    pub fn intervals(&self) -> &[PricedInterval] {
        &self.0
    }

    pub fn at(&self, instant: Timestamp) -> Option<Price> {
        let next = self.from(instant).first()?;
        (next.start <= instant).then_some(next.price)
    }

    /// When the prices that hold at `instant` run out, or meet a gap.
    pub fn unbroken_until(&self, instant: Timestamp) -> Option<Timestamp> {
        let run = self.from(instant).chunk_by(|a, b| a.end == b.start).next()?;
        (run.first()?.start <= instant).then_some(run.last()?.end)
    }

    /// The intervals that end after `instant`.
    pub(crate) fn from(&self, instant: Timestamp) -> &[PricedInterval] {
        &self.0[self.0.partition_point(|interval| interval.end <= instant)..]
    }
}
