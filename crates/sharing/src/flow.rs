//! What of a member's energy enters the call.

use dezent_market::{Energy, Side};

use crate::Supplier;

/// One direction of a member's connection, in a quarter hour or in one interval of its meter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Flow {
    /// None without a reading.
    pub metered: Option<Energy>,
    /// Firm orders in full, and flexible fills.
    pub ordered: Energy,
    /// The part of that which did not go to the reserve.
    pub filled: Energy,
    /// Whether the member has placed any order on this day, in either direction.
    pub has_ordered_that_day: bool,
}

/// One direction of a member's quarter hour, as the call sees it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Part {
    /// The place of the member's home group in the tree.
    pub group: usize,
    pub side: Side,
    /// The demand or the supply that is to be matched.
    pub claim: Energy,
    /// What counts in the tree's balance, which sets the price.
    pub counted: Energy,
}

impl Flow {
    pub fn without_orders(metered: Energy) -> Self {
        let (ordered, filled) = (Energy::ZERO, Energy::ZERO);
        Self { metered: Some(metered), ordered, filled, has_ordered_that_day: false }
    }

    /// What flowed beyond an agent's orders stays out, or it would pay to hold orders back.
    #[inline]
    pub fn part(self, group: usize, side: Side, supplier: Supplier) -> Part {
        let claim = match self.metered {
            None => Energy::ZERO,
            Some(metered) if supplier == Supplier::Own => metered,
            Some(metered) => {
                let most = if self.has_ordered_that_day { self.ordered } else { metered };
                Energy(metered.min(most).0.saturating_sub(self.filled.0))
            }
        };
        Part { group, side, claim, counted: self.metered.unwrap_or(self.ordered) }
    }
}

/// The share of `energy` that falls to one of `steps` equal steps. All of them add up to it.
#[inline]
pub fn spread(energy: Energy, step: usize, steps: usize) -> Energy {
    let until = |step: usize| energy.0 * step as u128 / steps as u128;
    if steps == 1 { energy } else { Energy(until(step + 1) - until(step)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_agent_brings_what_it_ordered_and_used_and_did_not_get() {
        let part = |metered: Option<u128>, ordered, filled, supplier| {
            let (metered, ordered, filled) = (metered.map(Energy), Energy(ordered), Energy(filled));
            let flow = Flow { metered, ordered, filled, has_ordered_that_day: true };
            let part = flow.part(0, Side::Buy, supplier);
            (part.claim.0, part.counted.0)
        };
        assert_eq!(part(Some(10), 8, 3, Supplier::Operator), (5, 10));
        assert_eq!(part(Some(6), 8, 3, Supplier::Operator), (3, 6));
        assert_eq!(part(Some(2), 8, 3, Supplier::Operator), (0, 2));
        assert_eq!(part(Some(10), 0, 0, Supplier::Operator), (0, 10));
        assert_eq!(part(None, 8, 3, Supplier::Operator), (0, 8));
        assert_eq!(part(Some(10), 8, 3, Supplier::Own), (10, 10));
    }

    #[test]
    fn an_hour_is_spread_without_a_rest() {
        assert_eq!([0, 1, 2, 3].map(|step| spread(Energy(10), step, 4).0), [2, 3, 2, 3]);
    }
}
