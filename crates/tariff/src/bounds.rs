//! Which prices are possible. Any other is a slip, a placeholder or a wrong unit.

use std::ops::RangeInclusive;

use dezent_market::Price;
use serde::Deserialize;

use crate::{Currency, TariffError, ct};

/// In euro cents per kWh. Europe's day-ahead auctions have cleared from −50 to 400.
const LOWEST_CT: i64 = -75;
const HIGHEST_IN_A_FILE_CT: i64 = 500;
/// A price that is typed in holds for months, so it is no spike.
const HIGHEST_TYPED_CT: i64 = 200;
/// From here on, a currency's whole unit is worth about as much as a kWh.
const CROWNS_PER_EURO: i64 = 7;

/// `[price_bounds]`. A bound that is set takes the place of every guess on its side.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BoundSettings {
    #[serde(with = "ct::optional")]
    pub lowest_ct: Option<Price>,
    #[serde(with = "ct::optional")]
    pub highest_ct: Option<Price>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PriceBounds {
    pub(crate) currency: Currency,
    pub(crate) set: BoundSettings,
}

impl PriceBounds {
    pub fn new(currency: Currency, set: BoundSettings) -> Self {
        Self { currency, set }
    }

    pub(crate) fn of_a_file(&self) -> RangeInclusive<Price> {
        self.up_to(HIGHEST_IN_A_FILE_CT)
    }

    /// About what so many euro cents are in the config's currency. None if that is not known.
    pub(crate) fn euro_cents(&self, ct: i64) -> Option<Price> {
        Some(Price::nearest(ct * 1_000 * self.currency.per_euro()?))
    }

    fn up_to(&self, highest_ct: i64) -> RangeInclusive<Price> {
        let lowest = self.set.lowest_ct.or(self.euro_cents(LOWEST_CT));
        let highest = self.set.highest_ct.or(self.euro_cents(highest_ct));
        lowest.unwrap_or(Price(0) - Price::MAX)..=highest.unwrap_or(Price::MAX)
    }

    /// For prices that a config spells out at `place`.
    pub fn check_typed(&self, place: &str, prices: [Option<Price>; 2]) -> Result<(), TariffError> {
        let possible = self.up_to(HIGHEST_TYPED_CT);
        match prices.into_iter().flatten().find(|price| !possible.contains(price)) {
            Some(price) => Err(TariffError::OutOfBounds { place: place.into(), price, possible }),
            None => Ok(()),
        }
    }

    /// Nobody sells or buys all day at a fraction of a cent, so 0.30 means 30.
    pub fn check_usual(
        &self,
        place: &str,
        price: Option<Price>,
        refund: Option<Price>,
    ) -> Result<(), TariffError> {
        self.check_typed(place, [price, refund])?;
        let is_crowns = self.currency.per_euro().is_some_and(|rate| rate >= CROWNS_PER_EURO);
        let least =
            if is_crowns { [Price(5_000), Price(1_000)] } else { [Price(1_000), Price(250)] };
        let mut typed = [price, refund].into_iter().zip(least);
        match typed.find_map(|(price, least)| price.filter(|it| (Price(1)..least).contains(it))) {
            Some(price) if self.set.lowest_ct.is_none() => {
                Err(TariffError::NotInHundredths { place: place.into(), price })
            }
            _ => Ok(()),
        }
    }
}
