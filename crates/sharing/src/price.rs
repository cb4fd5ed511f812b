//! The price at which one level shares.

use std::cmp::Ordering;

use dezent_market::{Level, Price, Rules, Side};

use crate::{BillingSettings, FeeRates, Supplier};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct LevelPrice {
    pub agreed: Price,
    pub surcharge: Price,
}

impl LevelPrice {
    /// `balance` compares the tree's import with its export. None if every price would leave one
    /// side worse off than the reserve does.
    pub fn of(
        level: Level,
        balance: Ordering,
        rules: &Rules,
        settings: &BillingSettings,
        fees: &FeeRates,
    ) -> Option<Self> {
        if settings.supplier == Supplier::Own {
            return Some(Self { agreed: settings.sharing_price_ct?, surcharge: Price(0) });
        }
        let frame = rules.frame(level).ok()?;
        let wanted = settings.sharing_price_ct.unwrap_or(match balance {
            Ordering::Greater => frame.high,
            Ordering::Less => frame.low,
            Ordering::Equal => frame.mid,
        });
        // A fee that only shared energy bears must not turn a share into a loss.
        let burden = |side| {
            frame.surcharge + (fees.rate(side, Some(level)) - fees.rate(side, None)).max(Price(0))
        };
        let lowest = rules.reserve_refund + burden(Side::Sell);
        let highest = rules.reserve_price - burden(Side::Buy);
        (lowest <= highest)
            .then(|| Self { agreed: wanted.clamp(lowest, highest), surcharge: frame.surcharge })
    }

    pub fn all_in(self, side: Side) -> Price {
        match side {
            Side::Buy => self.agreed + self.surcharge,
            Side::Sell => self.agreed - self.surcharge,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn price(level: u64, balance: Ordering, settings: BillingSettings) -> [i32; 2] {
        let (level, rules) = (Level::new(level).unwrap(), Rules::default());
        let price = LevelPrice::of(level, balance, &rules, &settings, &FeeRates::default());
        [Side::Buy, Side::Sell].map(|side| price.unwrap().all_in(side).0)
    }

    #[test]
    fn the_scarce_side_gets_the_edge_of_the_frame() {
        let usual = BillingSettings::default();
        assert_eq!(price(1, Ordering::Greater, usual), [20_000, 20_000]);
        assert_eq!(price(2, Ordering::Greater, usual), [20_000, 17_000]);
        assert_eq!(price(2, Ordering::Less, usual), [8_000, 5_000]);
        assert_eq!(price(3, Ordering::Equal, usual), [15_500, 9_500]);
    }

    #[test]
    fn a_fixed_price_yields_to_the_reserves_only_if_the_operator_supplies() {
        let sharing_price_ct = Some(Price(25_000));
        let fixed = BillingSettings { sharing_price_ct, ..BillingSettings::default() };
        assert_eq!(price(2, Ordering::Less, fixed), [21_000, 18_000]);
        let own = BillingSettings { supplier: Supplier::Own, ..fixed };
        assert_eq!(price(2, Ordering::Less, own), [25_000, 25_000]);
    }
}
