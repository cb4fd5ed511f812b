//! The announced tariff, by quarter hour.

use dezent_market::{Price, Rules, Side};
use jiff::Timestamp;

pub(super) const QUARTER_MS: i64 = 900_000;
/// 25 hours: the longest day, and a whole one for a reader that asks only every hour.
const QUARTERS_AHEAD: i64 = 100;

/// What a kWh costs, and what it earns, in one quarter hour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct QuarterPrices {
    pub start: Timestamp,
    pub end: Timestamp,
    pub buy: Price,
    pub sell: Price,
}

impl QuarterPrices {
    /// The reserve's mean prices for the coming day, from the quarter hour that holds `now`.
    /// `changes` rise in time, and the first also holds before its own. Without any, it is empty.
    pub fn of_tariff(changes: &[(Timestamp, Rules)], now: Timestamp) -> Vec<Self> {
        let first = now.as_millisecond().div_euclid(QUARTER_MS);
        let quarters = first..first + QUARTERS_AHEAD;
        quarters.map_while(|quarter| Self::mean(changes, quarter * QUARTER_MS)).collect()
    }

    pub fn price(&self, side: Side) -> Price {
        match side {
            Side::Buy => self.buy,
            Side::Sell => self.sell,
        }
    }

    fn mean(changes: &[(Timestamp, Rules)], start: i64) -> Option<Self> {
        let end = start + QUARTER_MS;
        let begun = changes.partition_point(|(from, _)| from.as_millisecond() <= start);
        let ((_, first), later) = changes[begun.saturating_sub(1)..].split_first()?;
        let mean = |side| {
            let (mut sum, mut rules, mut since) = (0, first, start);
            for (from, next) in later.iter().take_while(|(from, _)| from.as_millisecond() < end) {
                let from = from.as_millisecond().max(since);
                sum += i64::from(rules.reserve_for(side).0) * (from - since);
                (rules, since) = (next, from);
            }
            sum += i64::from(rules.reserve_for(side).0) * (end - since);
            Price::nearest(sum.div_euclid(QUARTER_MS))
        };
        Some(Self {
            start: Timestamp::from_millisecond(start).ok()?,
            end: Timestamp::from_millisecond(end).ok()?,
            buy: mean(Side::Buy),
            sell: mean(Side::Sell),
        })
    }
}
