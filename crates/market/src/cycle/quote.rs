//! An order's quotes from round to round.

use crate::lanes::narrowed;
use crate::{Frame, Level, Order, Price, Round, Rules, Side};

/// What `order` quotes in each round at `level`. None if it sits the level out, or if the rules
/// have no frame there.
pub fn quote_curve(order: &Order, rules: &Rules, level: Level) -> Option<[Price; Round::COUNT]> {
    let edge = Edge::new(order.side(), rules.frame(level).ok()?, rules.similarity);
    let Opening { mut gap, least_gap } = edge.open(order)?;
    Some(std::array::from_fn(|_| {
        let quote = edge.quote(gap);
        gap = narrowed(gap, order.concession().basis_points().into()).max(least_gap);
        quote
    }))
}

/// The frame's edge that one side's quotes move toward. A quote is kept as its gap to the edge,
/// in millicents, so on both sides the smallest gap is the best quote.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Edge {
    price: i32,
    /// The direction from the edge into the frame.
    sign: i32,
    to_middle: i32,
    to_other_edge: i32,
    /// A contract's price lies up to half the similarity beyond a quote, plus the surcharge.
    margin: i32,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Opening {
    pub(super) gap: u32,
    /// The closest that the limit lets a quote come to the edge.
    pub(super) least_gap: u32,
}

impl Edge {
    pub(super) fn new(side: Side, frame: Frame, similarity: Price) -> Self {
        let (Price(price), sign) = match side {
            Side::Buy => (frame.high, -1),
            Side::Sell => (frame.low, 1),
        };
        Self {
            price,
            sign,
            to_middle: sign * (frame.mid.0 - price),
            to_other_edge: (frame.high - frame.low).0,
            margin: (frame.surcharge + similarity.mean(Price(1))).0,
        }
    }

    /// None if the order's limit leaves it no quote within the frame.
    #[inline]
    pub(super) fn open(&self, order: &Order) -> Option<Opening> {
        let least_gap = order.limit().map_or(0, |limit| (self.gap_to(limit) + self.margin).max(0));
        let gap = self.gap_to(order.opening()).min(self.to_other_edge).max(self.to_middle);
        (least_gap <= self.to_other_edge).then_some(Opening {
            gap: gap.max(least_gap).cast_unsigned(),
            least_gap: least_gap.cast_unsigned(),
        })
    }

    /// Negative for a price beyond the edge.
    #[inline]
    pub(super) fn gap_to(&self, price: Price) -> i32 {
        self.sign * (price.0 - self.price)
    }

    #[inline]
    pub(super) fn quote(&self, gap: u32) -> Price {
        Price(self.price + self.sign * gap.cast_signed())
    }
}
