//! Why settings make no tariff.

use std::ops::RangeInclusive;

use dezent_market::{Price, RulesError};
use jiff::civil::Date;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum TariffError {
    #[error("[rules]: {0}")]
    Rules(#[from] RulesError),
    #[error("{place}: the refund ({refund}) must lie below the price ({price})")]
    RefundNotBelowPrice { place: String, price: Price, refund: Price },
    #[error(
        "[tariff] needs price_ct and refund_ct beside a price file: they hold whenever the file \
         has no price"
    )]
    NoFallback,
    #[error(
        "[tariff.file]: price_margin_ct and refund_margin_ct must add up to more than zero, or \
         no price is left between the reserve's two to trade at"
    )]
    NoMargin,
    #[error("[[tariff.window]] number {0} sets neither price_ct nor refund_ct; set one")]
    WindowWithoutPrice(usize),
    #[error("[[tariff.window]] number {0} has an empty list of days or months; leave the key out")]
    WindowNeverHolds(usize),
    #[error("[[tariff.window]] number {0} has a month outside 1 to 12")]
    NoSuchMonth(usize),
    #[error("[tariff] has more than {0} windows, which is the limit")]
    TooManyWindows(usize),
    #[error("[tariff]: a notice of more than 24h is too long for day-ahead prices; shorten it")]
    NoticeTooLong,
    #[error(
        "[tariff]: since = \"{0}\" lies in the future, but a tariff holds as soon as the server \
         reads it; make the edit on that day"
    )]
    NotYet(Date),
    #[error(
        "{place}: {price}/kWh is no likely price, as those lie from {} to {}; correct it, or set \
         lowest_ct or highest_ct in [price_bounds]", possible.start(), possible.end()
    )]
    OutOfBounds { place: String, price: Price, possible: RangeInclusive<Price> },
    #[error(
        "{place}: {price}/kWh is next to nothing; prices are in hundredths of the currency, so \
         write 30 for 0.30. If it is right, set lowest_ct in [price_bounds]"
    )]
    NotInHundredths { place: String, price: Price },
}
