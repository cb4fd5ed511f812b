//! The reserve's prices that meter differences are settled at, by quarter hour. No I/O.

use std::ops::Range;

use dezent_tariff::ReservePrices;
use jiff::Timestamp;

use crate::times::quarters_between;

#[derive(Debug, Default)]
pub(crate) struct Prices {
    pub start: Timestamp,
    /// For each quarter hour from `start` on. None where they cannot be known.
    pub each: Vec<Option<ReservePrices>>,
}

impl Prices {
    /// The highest price and the lowest refund. None unless all of the time has prices.
    pub fn over(&self, during: &Range<Timestamp>) -> Option<ReservePrices> {
        let place =
            |instant| (self.start <= instant).then(|| quarters_between(self.start, instant));
        let each = self.each.get(place(during.start)?..place(during.end)?)?;
        each.iter().copied().reduce(|a, b| {
            let (a, b) = a.zip(b)?;
            Some(ReservePrices {
                price: a.price.max(b.price),
                refund: a.refund.min(b.refund),
                is_fallback: a.is_fallback || b.is_fallback,
            })
        })?
    }
}
