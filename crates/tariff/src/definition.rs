//! All that decides a tariff's prices, but for what its price file holds.

use dezent_market::{Price, Rules};
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::ct;
use crate::fixed::FixedPrices;
use crate::{FileSettings, Reserve, TariffError, TariffSettings};

/// The ledger keeps it as JSON, so its keys never change.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Definition {
    pub(crate) fixed: FixedPrices,
    pub(crate) file: Option<FileTerms>,
    /// The operator says that it holds from this earlier time.
    pub since: Option<Timestamp>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FileTerms {
    pub origin: Origin,
    #[serde(with = "ct")]
    price_margin_ct: Price,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    refund_margin_ct: Option<Price>,
}

/// Whose prices a file gives. Its other settings only say how to read them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Origin {
    file_name: String,
    column: Option<String>,
    rows: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sheet: Option<String>,
}

impl Definition {
    pub(crate) fn new(
        settings: &TariffSettings,
        base: Rules,
        zone: TimeZone,
    ) -> Result<Self, TariffError> {
        if settings.file.is_some() {
            settings.price_ct.and(settings.refund_ct).ok_or(TariffError::NoFallback)?;
        }
        let midnight = |day: Date| zone.to_timestamp(day.into()).or(Err(TariffError::NotYet(day)));
        let definition = Self {
            since: settings.since.map(midnight).transpose()?,
            fixed: FixedPrices::new(settings, base, zone)?,
            file: settings.file.as_ref().map(FileTerms::of),
        };
        let changes = definition.fixed.changes.iter().map(|it| (it.since, it.place()));
        for (day, place) in [(Date::MIN, "[tariff.file]".to_owned())].into_iter().chain(changes) {
            if matches!(definition.margins_on(day), Some((on, Some(off))) if on + off <= Price(0)) {
                return Err(TariffError::NoMargin(place));
            }
        }
        Ok(definition)
    }

    /// What is added to the file's price, and what is taken off it for the refund.
    pub(crate) fn margins_on(&self, day: Date) -> Option<(Price, Option<Price>)> {
        let first = self.file.as_ref().map(|file| (file.price_margin_ct, file.refund_margin_ct))?;
        Some(self.fixed.changes_by(day).fold(first, |(on, off), change| {
            (change.price_margin_ct.unwrap_or(on), change.refund_margin_ct.or(off))
        }))
    }

    /// When it begins to hold, if it replaces `before` at `from`. A date that the operator has just
    /// written reaches back, and one that was known already does not.
    pub(crate) fn holds_from(&self, before: Option<&Self>, from: Timestamp) -> Timestamp {
        let from = self.since.unwrap_or(from);
        self.fixed.first_news(before.map(|it| &it.fixed)).map_or(from, |news| news.min(from))
    }

    pub fn is_constant(&self) -> bool {
        self.file.is_none() && self.fixed.is_constant()
    }

    /// `in_file` is the file's price for `instant`. Without one, the fallback holds.
    pub(crate) fn at(&self, instant: Timestamp, in_file: Option<Price>) -> Reserve {
        let fixed = self.fixed.at(instant);
        let margins = self.margins_on(self.fixed.day_of(instant));
        let dynamic = margins.zip(in_file).map(|((on, off), price)| Reserve {
            price: price + on,
            refund: off.map_or(fixed.refund, |off| price - off),
        });
        dynamic.unwrap_or(fixed).tradable()
    }

    pub(crate) fn origin(&self) -> Option<&Origin> {
        self.file.as_ref().map(|file| &file.origin)
    }
}

impl FileTerms {
    fn of(file: &FileSettings) -> Self {
        let file_name = file.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self {
            origin: Origin {
                file_name,
                column: file.column.clone(),
                rows: file.rows.clone(),
                sheet: file.sheet.clone(),
            },
            price_margin_ct: file.price_margin_ct,
            refund_margin_ct: file.refund_margin_ct,
        }
    }
}
