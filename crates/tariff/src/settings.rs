//! The `[tariff]` table as people write it.

use std::path::PathBuf;
use std::time::Duration;

use dezent_base::parse_duration;
use dezent_market::{Price, Rules};
use dezent_tables::{DateOrder, DecimalMark, Marks};
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, de};

use crate::change::PriceChange;
use crate::window::PriceWindow;
use crate::{PriceBounds, PriceUnit, TariffError, ct, day};

/// Prices are in ct/kWh. Without any key, the reserve's prices are those of `[rules]`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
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
    pub(crate) windows: Vec<PriceWindow>,
    #[serde(rename = "change")]
    pub(crate) changes: Vec<PriceChange>,
    pub file: Option<FileSettings>,
}

impl TariffSettings {
    /// Whether the prices depend on a time zone.
    pub fn follows_the_clock(&self) -> bool {
        let has_dates = self.since.is_some() || !self.changes.is_empty();
        has_dates || !self.windows.is_empty() || self.file.is_some()
    }
}

/// `[tariff.file]`: where dynamic prices come from, and what the operator adds.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FileSettings {
    pub path: PathBuf,
    /// Added to the file's price to give what the reserve charges.
    #[serde(with = "ct")]
    pub price_margin_ct: Price,
    /// Taken off the file's price to give what the reserve pays. Without it, the refund does not
    /// follow the file.
    #[serde(default, with = "ct::optional")]
    pub refund_margin_ct: Option<Price>,
    /// A workbook's sheet, by its name or its number.
    pub sheet: Option<String>,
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
    pub decimal: Option<DecimalMark>,
}

impl PriceBounds {
    /// Checks the prices that a config spells out.
    pub fn check(
        &self,
        rules: Option<Rules>,
        tariff: Option<&TariffSettings>,
    ) -> Result<(), TariffError> {
        if let Some(rules) = rules {
            self.check_usual("[rules]", Some(rules.reserve_price), Some(rules.reserve_refund))?;
        }
        let Some(tariff) = tariff else { return Ok(()) };
        self.check_usual("[tariff]", tariff.price_ct, tariff.refund_ct)?;
        for (number, window) in (1..).zip(&tariff.windows) {
            let place = format!("[[tariff.window]] number {number}");
            self.check_typed(&place, [window.price_ct, window.refund_ct])?;
        }
        for change in &tariff.changes {
            self.check_usual(&change.place(), change.price_ct, change.refund_ct)?;
            self.check_typed(&change.place(), [change.price_margin_ct, change.refund_margin_ct])?;
        }
        tariff.file.iter().try_for_each(|file| {
            self.check_typed("[tariff.file]", [Some(file.price_margin_ct), file.refund_margin_ct])
        })
    }
}

fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    parse_duration(&String::deserialize(deserializer)?).map(Some).map_err(de::Error::custom)
}
