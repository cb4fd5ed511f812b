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
        "{0}: price_margin_ct and refund_margin_ct must add up to more than zero, or no price is \
         left between the reserve's two to trade at"
    )]
    NoMargin(String),
    #[error("[[tariff.window]] number {0} sets neither price_ct nor refund_ct; set one")]
    WindowWithoutPrice(usize),
    #[error("[[tariff.window]] number {0} has an empty list of days or months; leave the key out")]
    WindowNeverHolds(usize),
    #[error("[[tariff.window]] number {0} has a month outside 1 to 12")]
    NoSuchMonth(usize),
    #[error("[[tariff.window]] number {0} has its last_day before since; swap them")]
    WindowEndsFirst(usize),
    #[error("the [[tariff.change]] of {0} sets no price; add price_ct, refund_ct or a margin")]
    ChangeWithoutPrice(Date),
    #[error("the [[tariff.change]] of {0} sets a margin, which needs a [tariff.file]; add one")]
    MarginWithoutFile(Date),
    #[error("two [[tariff.change]] tables have since = \"{0}\"; make them one")]
    TwoChanges(Date),
    #[error("[tariff] has more than {0} changes; remove those of closed months")]
    TooManyChanges(usize),
    #[error("[tariff] has more than {0} windows, which is the limit")]
    TooManyWindows(usize),
    #[error("[tariff]: a notice of more than 24h is too long for day-ahead prices; shorten it")]
    NoticeTooLong,
    #[error(
        "[tariff]: since = \"{0}\" lies in the future, but a tariff holds as soon as the server \
         reads it; put the later prices in a [[tariff.change]] with that `since`"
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
