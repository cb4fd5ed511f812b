//! The `[tariff]` table as people write it.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use dezent_base::parse_duration;
use dezent_market::{Price, RulesError};
use dezent_meters::{DateOrder, Decimal, Marks};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, de};

use crate::fixed::Window;
use crate::{PriceBounds, PriceUnit};

/// Prices are in ct/kWh. Without any key, the reserve's prices are those of `[rules]`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TariffSettings {
    /// What the reserve charges where no window and no file says otherwise.
    #[serde(with = "ct::optional")]
    pub price_ct: Option<Price>,
    /// What the reserve pays then.
    #[serde(with = "ct::optional")]
    pub refund_ct: Option<Price>,
    /// How far ahead a change must be known to the top of the tree.
    #[serde(deserialize_with = "duration")]
    pub notice: Option<Duration>,
    /// The day from which this tariff also holds for past time in which no server ran.
    #[serde(deserialize_with = "day")]
    pub since: Option<Date>,
    #[serde(rename = "window")]
    pub(crate) windows: Vec<Window>,
    pub file: Option<FileSettings>,
}

impl TariffSettings {
    /// Whether the prices depend on a time zone.
    pub fn follows_the_clock(&self) -> bool {
        !self.windows.is_empty() || self.file.is_some() || self.since.is_some()
    }
}

/// `[tariff.file]`: where dynamic prices come from, and what the operator adds.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FileSettings {
    pub path: PathBuf,
    /// Added to the file's price to give what the reserve charges.
    #[serde(with = "ct")]
    pub price_margin_ct: Price,
    /// Taken off the file's price to give what the reserve pays. Without it, the refund does not
    /// follow the file.
    #[serde(default, with = "ct::optional")]
    pub refund_margin_ct: Option<Price>,
    /// The column with the prices, by its name or a part of it.
    pub column: Option<String>,
    /// Only rows with a cell of this text count, such as a bidding zone.
    pub rows: Option<String>,
    pub unit: Option<PriceUnit>,
    /// The operator vouches for the unit and the currency, whatever the file suggests.
    #[serde(default)]
    pub trust_unit: bool,
    /// From the rest of the config. Without them, any price that can be read is taken.
    #[serde(skip)]
    pub bounds: Option<PriceBounds>,
    /// The zone of stamps that have no offset.
    #[serde(default, with = "jiff::fmt::serde::tz::optional")]
    pub timezone: Option<TimeZone>,
    pub stamps: Option<Marks>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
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

/// A price as a number of ct/kWh. A float prints as the shortest digits that give it back, so none
/// of a price's eight is lost.
pub(crate) mod ct {
    use dezent_market::Price;
    use serde::{Deserializer, Serializer};

    pub fn serialize<S: Serializer>(price: &Price, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(price.as_ct())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(key: D) -> Result<Price, D::Error> {
        Price::deserialize_ct(key)
    }

    pub mod optional {
        use serde::Serialize;

        use super::{Deserializer, Price, Serializer};

        pub fn serialize<S: Serializer>(price: &Option<Price>, to: S) -> Result<S::Ok, S::Error> {
            price.map(Price::as_ct).serialize(to)
        }

        pub fn deserialize<'de, D: Deserializer<'de>>(key: D) -> Result<Option<Price>, D::Error> {
            Price::deserialize_ct(key).map(Some)
        }
    }
}

fn day<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    let day = String::deserialize(deserializer).ok().and_then(|it| Date::strptime("%F", it).ok());
    day.map(Some).ok_or_else(|| de::Error::custom("write a day in quotes, like \"2025-01-01\""))
}

fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    parse_duration(&String::deserialize(deserializer)?).map(Some).map_err(de::Error::custom)
}
