//! What one order came to, over all levels.

use crate::{Level, MoneyRate, Order, Price, Rules, Side, Watts};

/// Power that one order traded, and its exact all-in value: paid by a buyer, earned by a seller.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Fill {
    pub watts: Watts,
    pub value: MoneyRate,
}

impl Fill {
    #[inline]
    pub fn at(watts: Watts, price: Price) -> Self {
        Self { watts, value: MoneyRate::of(watts, price) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.watts == Watts::ZERO
    }

    #[inline]
    pub fn mean_price(&self) -> Option<Price> {
        self.value.per(self.watts)
    }
}

impl std::ops::AddAssign for Fill {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.watts += other.watts;
        self.value += other.value;
    }
}

/// An order with its fills by level.
///
/// The reserve's share is never stored: it is a firm order less its fills, so nothing can be sold
/// twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Outcome {
    order: Order,
    traded: Fill,
    /// By level. Apart from their values they need half the room, since they fit an order.
    watts: [u32; Level::COUNT],
    values: [MoneyRate; Level::COUNT],
    /// A bit for each level that has a fill.
    levels: u8,
    is_curtailed: bool,
}

impl Outcome {
    /// Nothing filled yet.
    #[inline]
    pub fn new(order: Order) -> Self {
        Self {
            order,
            traded: Fill::default(),
            watts: Default::default(),
            values: Default::default(),
            levels: 0,
            is_curtailed: false,
        }
    }

    /// [`Self::new`] in place, which is much faster than moving one into a list.
    #[inline]
    pub fn reset(&mut self, order: Order) {
        (self.order, self.traded, self.levels) = (order, Fill::default(), 0);
        self.is_curtailed = false;
        self.watts.fill(0);
        self.values.fill(MoneyRate(0));
    }

    /// Adds a fill. Together, the fills must not exceed the order.
    #[inline]
    pub fn add(&mut self, level: Level, fill: Fill) {
        self.traded += fill;
        self.watts[level.index()] += fill.watts.0 as u32;
        self.values[level.index()] += fill.value;
        self.levels |= u8::from(!fill.is_empty()) << level.index();
    }

    /// Notes that a rating or a network has not admitted all of the order.
    #[inline]
    pub fn curtail(&mut self) {
        self.is_curtailed = true;
    }

    #[inline]
    pub fn is_curtailed(&self) -> bool {
        self.is_curtailed
    }

    /// Whether the order has room for `fill`, at a price within its limit and no worse than the
    /// reserve's. A fill that came from outside has to pass this before it is added.
    #[inline]
    pub fn admits(&self, fill: Fill, rules: &Rules) -> bool {
        if fill.watts > self.unfilled() {
            return false;
        }
        let (mut lowest, mut highest) = (rules.reserve_refund, rules.reserve_price);
        match (self.order.side(), self.order.limit()) {
            (Side::Buy, Some(limit)) => highest = highest.min(limit),
            (Side::Sell, Some(limit)) => lowest = lowest.max(limit),
            (_, None) => {}
        }
        (MoneyRate::of(fill.watts, lowest)..=MoneyRate::of(fill.watts, highest))
            .contains(&fill.value)
    }

    #[inline]
    pub fn order(&self) -> &Order {
        &self.order
    }

    #[inline]
    pub fn fill_at(&self, level: Level) -> Fill {
        Fill { watts: Watts(self.watts[level.index()].into()), value: self.values[level.index()] }
    }

    /// The levels at which the order traded, lowest first.
    #[inline]
    pub fn fills(&self) -> impl Iterator<Item = (Level, Fill)> {
        let mut levels = self.levels;
        std::iter::from_fn(move || {
            let level = Level::at_index(levels.trailing_zeros())?;
            levels &= levels - 1;
            Some((level, self.fill_at(level)))
        })
    }

    /// All fills together, without the reserve.
    #[inline]
    pub fn traded(&self) -> Fill {
        self.traded
    }

    #[inline]
    pub fn unfilled(&self) -> Watts {
        self.order.watts() - self.traded.watts
    }

    /// What the reserve took: the rest of a firm order. The rest of a flexible one lapses.
    #[inline]
    pub fn reserve(&self, rules: &Rules) -> Fill {
        let watts = if self.order.is_firm() { self.unfilled() } else { Watts::ZERO };
        Fill::at(watts, rules.reserve_for(self.order.side()))
    }

    /// The fills and the reserve's share together.
    #[inline]
    pub fn total(&self, rules: &Rules) -> Fill {
        let mut total = self.traded;
        total += self.reserve(rules);
        total
    }

    /// How much better the fills were than the same power at the reserve.
    #[inline]
    pub fn savings(&self, rules: &Rules) -> MoneyRate {
        let at_reserve = MoneyRate::of(self.traded.watts, rules.reserve_for(self.order.side()));
        match self.order.side() {
            Side::Buy => at_reserve - self.traded.value,
            Side::Sell => self.traded.value - at_reserve,
        }
    }
}
