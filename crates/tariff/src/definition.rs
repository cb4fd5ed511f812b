//! All that decides a tariff's prices, but for what its price file holds.

use dezent_market::{Price, Rules};
use jiff::Timestamp;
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
    pub price_margin_ct: Price,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub refund_margin_ct: Option<Price>,
}

/// Whose prices a file gives. Its other settings only say how to read them.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Origin {
    file_name: String,
    column: Option<String>,
    rows: Option<String>,
}

impl Definition {
    pub(crate) fn new(
        settings: &TariffSettings,
        base: Rules,
        zone: TimeZone,
    ) -> Result<Self, TariffError> {
        if let Some(file) = &settings.file {
            settings.price_ct.and(settings.refund_ct).ok_or(TariffError::NoFallback)?;
            if file.refund_margin_ct.is_some_and(|off| file.price_margin_ct + off <= Price(0)) {
                return Err(TariffError::NoMargin);
            }
        }
        let midnight = |day: jiff::civil::Date| {
            zone.to_timestamp(day.into()).or(Err(TariffError::NotYet(day)))
        };
        Ok(Self {
            since: settings.since.map(midnight).transpose()?,
            fixed: FixedPrices::new(settings, base, zone)?,
            file: settings.file.as_ref().map(FileTerms::of),
        })
    }

    pub fn is_constant(&self) -> bool {
        self.file.is_none() && self.fixed.is_constant()
    }

    /// `in_file` is the file's price for `instant`. Without one, the fallback holds.
    pub(crate) fn at(&self, instant: Timestamp, in_file: Option<Price>) -> Reserve {
        let fixed = self.fixed.at(instant);
        let dynamic = self.file.as_ref().zip(in_file).map(|(file, price)| Reserve {
            price: price + file.price_margin_ct,
            refund: file.refund_margin_ct.map_or(fixed.refund, |margin| price - margin),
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
            origin: Origin { file_name, column: file.column.clone(), rows: file.rows.clone() },
            price_margin_ct: file.price_margin_ct,
            refund_margin_ct: file.refund_margin_ct,
        }
    }
}
