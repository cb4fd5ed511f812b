//! What energy costs and how it is billed, in the tables that a server's config has too.

use std::ops::Range;
use std::path::Path;

use dezent_market::{Level, Rules};
use dezent_sharing::{BillingSettings, Fees};
use dezent_tariff::{BoundSettings, Currency, PriceBounds, Tariff, TariffSettings, read_prices};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use crate::document::Document;
use crate::error::Result;
use crate::{Scenario, ScenarioError};

#[derive(Debug)]
pub struct Pricing {
    /// The rules at any time, with all prices of the price file.
    pub tariff: Tariff,
    /// `[tariff]`, with a path that counts from the working directory.
    pub tariff_settings: Option<TariffSettings>,
    pub bounds: BoundSettings,
    pub fees: Fees,
    pub billing: BillingSettings,
    /// These tables as they were written, for the configs of a grid.
    pub written: toml::Table,
}

impl Pricing {
    /// A price file's path counts from `folder`.
    pub(crate) fn read(
        document: &Document,
        billing: BillingSettings,
        (rules, top): (Rules, Level),
        zone: &TimeZone,
        folder: &Path,
    ) -> Result<Self> {
        let bounds = PriceBounds::new(Currency::labelled("EUR"), document.price_bounds);
        let mut settings = document.tariff.clone().unwrap_or_default();
        bounds.check(None, Some(&settings)).map_err(ScenarioError::new)?;
        billing.check(&document.fees, &bounds).map_err(ScenarioError::new)?;
        let mut tariff =
            Tariff::new(&settings, rules, top, zone.clone()).map_err(ScenarioError::new)?;
        if let Some(file) = &mut settings.file {
            (file.path, file.bounds) = (folder.join(&file.path), Some(bounds));
            tariff.handle_prices(read_prices(file, zone).map_err(ScenarioError::new)?);
        }
        Ok(Self {
            tariff,
            tariff_settings: document.tariff.is_some().then_some(settings),
            bounds: document.price_bounds,
            fees: document.fees.clone(),
            billing,
            written: document.pricing_tables.clone(),
        })
    }

    pub fn price_file(&self) -> Option<&Path> {
        Some(&self.tariff_settings.as_ref()?.file.as_ref()?.path)
    }
}

impl Scenario {
    /// Adds a warning if the price file lacks some of `range`.
    pub fn warn_of_fallback(&mut self, range: &Range<Timestamp>) {
        let gap = self.pricing.tariff.priced_until(range.start).unwrap_or(range.start);
        if self.pricing.price_file().is_some() && gap < range.end {
            self.warnings.push(format!(
                "the price file has no price for {}; wherever it has none, price_ct and refund_ct \
                 of [tariff] hold",
                self.format_time(gap)
            ));
        }
    }
}
