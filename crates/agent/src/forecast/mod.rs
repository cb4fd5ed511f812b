//! A member's prices for the coming day: the announced tariff, less what the market usually saves.
//!
//! Only the saving is learnt, as a part of the gap between the reserve's two prices, so that it
//! holds under any tariff. `docs/reference/agent.md` describes this in words.

mod tariff;

use dezent_market::{Outcome, Price, Rules, Side};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use self::tariff::QUARTER_MS;
pub use self::tariff::QuarterPrices;
use crate::learner::BySide;

/// The whole gap. Savings count in basis points of it.
const WHOLE: i64 = 10_000;
const QUARTERS_A_DAY: i64 = 96;
/// A new day makes up one part in so many of what is usual.
const USUAL_DAYS: i64 = 7;
/// A surprise loses one part in so many with each quarter hour.
const FADING_QUARTERS: i64 = 16;

/// The mean all-in prices of a group's orders in one period, with the reserve's share. A side
/// without orders has none.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct GroupPrices {
    pub buy: Option<Price>,
    pub sell: Option<Price>,
}

impl GroupPrices {
    /// The first order on an empty side would meet the other side, within the frame.
    fn for_newcomer(self, side: Side, rules: &Rules) -> Option<Price> {
        let (same, other) =
            if side == Side::Buy { (self.buy, self.sell) } else { (self.sell, self.buy) };
        same.or(other.map(|price| price.max(rules.floor).min(rules.ceiling)))
    }
}

/// Learns what one member pays and earns. It is stored whole, so these names are the keys of
/// stored files: add fields with a default, and never change one.
///
/// ```
/// use dezent_agent::{PriceForecaster, QuarterPrices};
/// use dezent_market::Rules;
///
/// let (rules, now) = (Rules::default(), "2026-01-13T18:00Z".parse()?);
/// let tariff = QuarterPrices::of_tariff(&[(now, rules)], now);
/// // Until it has seen a quarter hour, the tariff is all that it knows.
/// assert_eq!(PriceForecaster::default().forecast(&tariff), tariff);
/// # Ok::<(), jiff::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Deserialize, Serialize)]
pub struct PriceForecaster {
    /// The quarter hour that is being watched, counted from 1970.
    quarter: i32,
    savings: BySide<Savings>,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, Serialize)]
struct Savings {
    /// By hour and quarter in UTC, because the sun does not follow a change of the clocks.
    usual: [[Option<u16>; 4]; 24],
    /// How far the last quarter hour lay above the usual.
    surprise: i16,
    /// The watched quarter hour so far: its milliseconds, and each saving times those that it held.
    millis: u32,
    sum: u64,
}

impl Default for PriceForecaster {
    fn default() -> Self {
        Self { quarter: 0, savings: BySide::new(Savings::default) }
    }
}

impl PriceForecaster {
    /// Takes the period that begins at `start`, with the outcome of the member's `firm` order. On a
    /// side where it has none, the group stands in for it. Flexible orders only fill when the price
    /// suits them, and so say little of what any other kWh costs.
    pub fn observe(
        &mut self,
        start: Timestamp,
        firm: Option<&Outcome>,
        group: GroupPrices,
        rules: &Rules,
    ) {
        let saving = |side| {
            let own = firm.filter(|it| it.order().side() == side);
            let own = own.and_then(|it| it.total(rules).mean_price());
            saving_at(own.or_else(|| group.for_newcomer(side, rules))?, side, rules)
        };
        let seen = [Side::Buy, Side::Sell].map(|side| (side, saving(side)));
        let mut time = start.as_millisecond();
        let end = time + i64::from(rules.period.millis());
        while time < end {
            self.move_to(time.div_euclid(QUARTER_MS));
            let millis = (QUARTER_MS - time.rem_euclid(QUARTER_MS)).min(end - time);
            for (side, saving) in seen {
                let (savings, Some(saving)) = (&mut self.savings[side], saving) else { continue };
                savings.millis = savings.millis.saturating_add(millis as u32);
                savings.sum = savings.sum.saturating_add((saving * millis).cast_unsigned());
            }
            time += millis;
        }
    }

    /// The member's prices for the quarter hours of [`QuarterPrices::of_tariff`]. They never lie
    /// outside the reserve's, and what is seen within the first of them does not change them.
    pub fn forecast(&self, tariff: &[QuarterPrices]) -> Vec<QuarterPrices> {
        let Some(first) = tariff.first() else { return Vec::new() };
        let (mut known, now) = (self.clone(), first.start.as_millisecond().div_euclid(QUARTER_MS));
        known.move_to(now);
        let mut surprise = known.savings.map(|it| i64::from(it.surprise));
        let expected = |(reserve, quarter): (&QuarterPrices, i64)| {
            let gap = i64::from(reserve.buy.0) - i64::from(reserve.sell.0);
            let [less, more] = [Side::Buy, Side::Sell].map(|side| {
                surprise[side] = faded(surprise[side]);
                let usual = known.savings[side].usual.as_flattened()[slot(quarter)];
                let saving = (i64::from(usual.unwrap_or(0)) + surprise[side]).clamp(0, WHOLE);
                Price::nearest(gap * saving / WHOLE)
            });
            QuarterPrices { buy: reserve.buy - less, sell: reserve.sell + more, ..*reserve }
        };
        tariff.iter().zip(now..).map(expected).collect()
    }

    fn move_to(&mut self, quarter: i64) {
        let watched = i64::from(self.quarter);
        if quarter == watched {
            return;
        }
        for side in [Side::Buy, Side::Sell] {
            let savings = &mut self.savings[side];
            savings.close(slot(watched));
            let unseen = quarter.abs_diff(watched + 1).min(2 * QUARTERS_A_DAY.cast_unsigned());
            savings.surprise = (0..unseen).fold(savings.surprise.into(), |it, _| faded(it)) as i16;
        }
        self.quarter = quarter as i32;
    }
}

impl Savings {
    /// A quarter hour that was seen in part counts for that part, unless it is the first in `slot`.
    fn close(&mut self, slot: usize) {
        let (sum, millis) = (std::mem::take(&mut self.sum), std::mem::take(&mut self.millis));
        let Some(seen) = sum.checked_div(millis.into()) else {
            self.surprise = faded(self.surprise.into()) as i16;
            return;
        };
        let seen = seen.min(WHOLE.cast_unsigned()).cast_signed();
        let usual = &mut self.usual.as_flattened_mut()[slot];
        let before = usual.map(|it| i64::from(it).min(WHOLE));
        let part = i64::from(millis).min(QUARTER_MS);
        let blend = |old: i64| old + (seen - old) * part / (QUARTER_MS * USUAL_DAYS);
        *usual = Some(before.map_or(seen, blend) as u16);
        self.surprise = (seen - before.unwrap_or(0)) as i16;
    }
}

fn saving_at(price: Price, side: Side, rules: &Rules) -> Option<i64> {
    let [price, charge, refund] =
        [price, rules.reserve_price, rules.reserve_refund].map(|it| i64::from(it.0));
    let saved = if side == Side::Buy { charge - price } else { price - refund };
    Some((saved * WHOLE).checked_div(charge - refund)?.clamp(0, WHOLE))
}

fn faded(surprise: i64) -> i64 {
    surprise * (FADING_QUARTERS - 1) / FADING_QUARTERS
}

fn slot(quarter: i64) -> usize {
    quarter.rem_euclid(QUARTERS_A_DAY) as usize
}
