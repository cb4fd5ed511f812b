//! One order: a whole bidding curve, fixed before the first round.

use crate::{Price, Side, Watts};

/// A member has one order per slot. Sharing is per order, so more would buy a larger share.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    Firm,
    FlexibleBuy,
    FlexibleSell,
}

impl Slot {
    pub const ALL: [Self; 3] = [Self::Firm, Self::FlexibleBuy, Self::FlexibleSell];
}

/// The share of its distance to the frame's far edge that an order gives up after each round.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Concession(u16);

impl Concession {
    /// All of the distance: 10,000 basis points.
    pub const FULL: Self = Self(10_000);

    #[inline]
    pub fn new(basis_points: u32) -> Result<Self, OrderError> {
        match u16::try_from(basis_points).map(Self) {
            Ok(concession) if concession <= Self::FULL => Ok(concession),
            _ => Err(OrderError::Concession(basis_points)),
        }
    }

    #[inline]
    pub fn basis_points(self) -> u16 {
        self.0
    }
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OrderError {
    #[error("an order of {0} is out of range; order 1 W to 2 GW")]
    Watts(Watts),
    #[error("an opening price of {0}/kWh is out of range; prices lie within ±10,000 ct/kWh")]
    Opening(Price),
    #[error("a limit of {0}/kWh is out of range; prices lie within ±10,000 ct/kWh")]
    Limit(Price),
    #[error("a concession of {0} basis points is out of range; use 0 to 10,000")]
    Concession(u32),
}

/// An order that lies within the market's ranges, so that clearing it cannot overflow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Order {
    side: Side,
    watts: u32,
    opening: Price,
    concession: Concession,
    /// [`NO_LIMIT`] in place of an `Option` makes an order 16 bytes, which one instruction moves.
    limit: Price,
}

const NO_LIMIT: Price = Price(i32::MIN);

impl Order {
    pub const MAX_WATTS: Watts = Watts::MAX_ORDER;

    /// Power that flows anyway: the reserve takes what the market leaves.
    #[inline]
    pub fn firm(
        side: Side,
        watts: Watts,
        opening: Price,
        concession: Concession,
    ) -> Result<Self, OrderError> {
        if watts == Watts::ZERO || watts > Self::MAX_WATTS {
            return Err(OrderError::Watts(watts));
        }
        if !opening.is_in_range() {
            return Err(OrderError::Opening(opening));
        }
        Ok(Self { side, watts: watts.0 as u32, opening, concession, limit: NO_LIMIT })
    }

    /// With a limit on the all-in price an order is flexible: what the market leaves lapses.
    #[inline]
    pub fn with_limit(self, limit: Option<Price>) -> Result<Self, OrderError> {
        match limit {
            Some(limit) if !limit.is_in_range() => Err(OrderError::Limit(limit)),
            _ => Ok(Self { limit: limit.unwrap_or(NO_LIMIT), ..self }),
        }
    }

    /// The same curve for what is left after `filled`; none if nothing is.
    #[inline]
    pub fn less(self, filled: Watts) -> Option<Self> {
        let left = self.watts.checked_sub(u32::try_from(filled.0).ok()?)?;
        (left > 0).then_some(Self { watts: left, ..self })
    }

    #[inline]
    pub fn side(&self) -> Side {
        self.side
    }

    #[inline]
    pub fn watts(&self) -> Watts {
        Watts(self.watts.into())
    }

    #[inline]
    pub fn opening(&self) -> Price {
        self.opening
    }

    #[inline]
    pub fn concession(&self) -> Concession {
        self.concession
    }

    #[inline]
    pub fn limit(&self) -> Option<Price> {
        (!self.is_firm()).then_some(self.limit)
    }

    #[inline]
    pub fn is_firm(&self) -> bool {
        self.limit == NO_LIMIT
    }

    #[inline]
    pub fn slot(&self) -> Slot {
        match (self.limit(), self.side) {
            (None, _) => Slot::Firm,
            (Some(_), Side::Buy) => Slot::FlexibleBuy,
            (Some(_), Side::Sell) => Slot::FlexibleSell,
        }
    }
}
