//! How the price frame follows the reserve's prices.

use std::time::Duration;

use dezent_market::{Price, Rules};
use serde::{Deserialize, Serialize};

use crate::ct;

/// What the reserve charges and pays at one time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reserve {
    #[serde(rename = "price_ct", with = "ct")]
    pub price: Price,
    #[serde(rename = "refund_ct", with = "ct")]
    pub refund: Price,
}

impl Reserve {
    pub fn of(rules: Rules) -> Self {
        Self { price: rules.reserve_price, refund: rules.reserve_refund }
    }

    /// The nearest prices that rules can hold.
    pub(crate) fn tradable(self) -> Self {
        const STEP: Price = Price(1);
        let lowest = Price(0) - Price::MAX;
        let price = self.price.clamp(lowest + STEP, Price::MAX);
        // A fixed refund above a dynamic price would pay members to buy and sell at once.
        Self { price, refund: self.refund.clamp(lowest, price - STEP) }
    }

    /// `base` at these prices. Floor and ceiling keep their distance to the reserve's prices; where
    /// those lie closer together than in `base`, the distances shrink in proportion.
    pub fn applied_to(self, base: Rules) -> Rules {
        let Self { price, refund } = self.tradable();
        let base_spread = i64::from((base.reserve_price - base.reserve_refund).0);
        let spread = i64::from((price - refund).0).min(base_spread);
        let scaled = |distance: Price| Price((i64::from(distance.0) * spread / base_spread) as i32);
        Rules {
            reserve_price: price,
            reserve_refund: refund,
            floor: refund + scaled(base.floor - base.reserve_refund),
            ceiling: price - scaled(base.reserve_price - base.ceiling),
            ..base
        }
    }
}

/// The reserve's prices, summed over time for their mean.
#[derive(Debug, Clone, Copy, Default)]
pub struct ReserveSum {
    price: i128,
    refund: i128,
    millis: i128,
}

impl ReserveSum {
    pub fn add(&mut self, prices: Reserve, time: Duration) {
        let millis = time.as_millis().cast_signed();
        self.price += i128::from(prices.price.0) * millis;
        self.refund += i128::from(prices.refund.0) * millis;
        self.millis += millis;
    }

    /// Rounded down. None for no time.
    pub fn mean(&self) -> Option<Reserve> {
        let mean = |sum: i128| sum.checked_div_euclid(self.millis)?.try_into().ok().map(Price);
        Some(Reserve { price: mean(self.price)?, refund: mean(self.refund)? })
    }
}

#[cfg(test)]
mod tests {
    use dezent_market::Level;

    use super::*;

    fn prices(price: i32, refund: i32) -> [i32; 4] {
        let rules =
            Reserve { price: Price(price), refund: Price(refund) }.applied_to(Rules::default());
        rules.check(Level::new(3).unwrap()).unwrap();
        [rules.reserve_refund, rules.floor, rules.ceiling, rules.reserve_price].map(|p| p.0)
    }

    #[test]
    fn the_frame_keeps_its_distance_to_the_reserve() {
        assert_eq!(prices(21_000, 4_000), [4_000, 5_000, 20_000, 21_000]);
        assert_eq!(prices(-2_000, -40_000), [-40_000, -39_000, -3_000, -2_000]);
        assert_eq!(prices(9_700, 8_000), [8_000, 8_100, 9_600, 9_700]);
    }

    #[test]
    fn any_two_prices_give_rules_that_hold() {
        assert_eq!(prices(3_000, 8_000), [2_999, 2_999, 3_000, 3_000]);
        assert_eq!(prices(20_000_000, -20_000_000)[3], Price::MAX.0);
        assert_eq!(prices(-20_000_000, 0)[0], -Price::MAX.0);
    }
}
