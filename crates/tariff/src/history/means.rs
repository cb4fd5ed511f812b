//! The reserve's mean prices over stretches of time, as the histories give them.

use std::ops::Range;

use dezent_market::{Price, Side};
use jiff::{SignedDuration, Timestamp};

use super::{PriceHistory, Quoted, Source};
use crate::{Reserve, ReserveSum};

/// What the reserve charges and pays in a stretch of time, as means over it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ReservePrices {
    pub price: Price,
    pub refund: Price,
    /// The tariff has a price file, which lacks some of this time.
    pub is_fallback: bool,
}

impl ReservePrices {
    /// Prices that are no fallback.
    pub fn firm(price: Price, refund: Price) -> Self {
        Self { price, refund, is_fallback: false }
    }

    /// The price at which the reserve serves that side.
    pub fn for_side(self, side: Side) -> Price {
        if side == Side::Buy { self.price } else { self.refund }
    }
}

/// The means for each `step` of `span`, or None where any part of one is not known. `lineage` has
/// a group's history, then its parent's, and so on up as far as they are at hand.
pub fn mean_prices(
    lineage: &[PriceHistory],
    span: Range<Timestamp>,
    step: SignedDuration,
) -> Vec<Option<ReservePrices>> {
    let mut edges: Vec<Timestamp> = lineage.iter().flat_map(|it| it.edges(&span)).collect();
    edges.sort_unstable();
    let mean = |start: Timestamp| {
        let end = start.checked_add(step).ok()?;
        let later = &edges[edges.partition_point(|edge| *edge <= start)..];
        let (mut from, mut sum, mut is_fallback) = (start, ReserveSum::default(), false);
        for until in later.iter().copied().take_while(|edge| *edge < end).chain([end]) {
            let part = prices_at(lineage, from)?;
            is_fallback |= part.is_fallback;
            let prices = Reserve { price: part.price, refund: part.refund };
            sum.add(prices, until.duration_since(from).unsigned_abs());
            from = until;
        }
        sum.mean().map(|Reserve { price, refund }| ReservePrices { price, refund, is_fallback })
    };
    let starts = std::iter::successors(Some(span.start), |start| start.checked_add(step).ok());
    starts.take_while(|start| *start < span.end).map(mean).collect()
}

/// The tariff itself goes before what a child was told of it.
fn prices_at(lineage: &[PriceHistory], instant: Timestamp) -> Option<ReservePrices> {
    let (mut told, firm) = (None, |Reserve { price, refund }| ReservePrices::firm(price, refund));
    for history in lineage {
        let quoted = history.quotes.at(instant).map(|quote| quote.prices);
        match (history.edition_at(instant).map(|edition| &edition.source), quoted) {
            (Some(Source::Own(tariff)), Some(Quoted::InFile(price))) => {
                return Some(firm(tariff.at(instant, Some(price))));
            }
            // A child's copy of its top's tariff yields to the top's own word.
            (Some(Source::Own(copy)), Some(Quoted::ByParent(prices))) if copy.since.is_some() => {
                return Some(firm(prices));
            }
            (Some(Source::Own(tariff)), _) => {
                // The file may yet get a price for a time after it was last read.
                let is_fallback = tariff.file.is_some();
                let is_final = !is_fallback || Some(instant) < history.file_read;
                return is_final
                    .then(|| ReservePrices { is_fallback, ..firm(tariff.at(instant, None)) });
            }
            (Some(&Source::Parent { constant: Some(prices) }), _)
            | (_, Some(Quoted::ByParent(prices))) => told = Some(prices),
            _ => {}
        }
    }
    told.map(firm)
}

impl PriceHistory {
    /// All instants of `span` at which the prices may change, and a few more.
    fn edges(&self, span: &Range<Timestamp>) -> Vec<Timestamp> {
        let quoted = self.quotes.during(span).iter().flat_map(|quote| [quote.start, quote.end]);
        let mut edges: Vec<Timestamp> = quoted.chain(self.file_read).collect();
        let begun = self.editions.iter().filter(|edition| span.contains(&edition.from));
        for edition in begun.chain(self.edition_at(span.start)) {
            edges.push(edition.from);
            if let Source::Own(tariff) = &edition.source {
                edges.extend(tariff.fixed.edges(span.start, span.end));
            }
        }
        edges
    }
}
