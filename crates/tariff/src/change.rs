//! Prices that change on a date.

use dezent_market::Price;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::date::required_day;
use crate::{TariffError, ct};

const MAX_CHANGES: usize = 100;

/// `[[tariff.change]]`. Whatever it leaves out stays as it was on the day before.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PriceChange {
    #[serde(deserialize_with = "required_day")]
    pub since: Date,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub price_ct: Option<Price>,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub refund_ct: Option<Price>,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub price_margin_ct: Option<Price>,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub refund_margin_ct: Option<Price>,
}

impl PriceChange {
    /// Checks the changes of one tariff, and puts them in the order of time.
    pub fn sorted(changes: &[Self], has_file: bool) -> Result<Vec<Self>, TariffError> {
        if changes.len() > MAX_CHANGES {
            return Err(TariffError::TooManyChanges(MAX_CHANGES));
        }
        for change in changes {
            let margin = change.price_margin_ct.or(change.refund_margin_ct);
            if margin.is_some() && !has_file {
                return Err(TariffError::MarginWithoutFile(change.since));
            } else if margin.or(change.price_ct).or(change.refund_ct).is_none() {
                return Err(TariffError::ChangeWithoutPrice(change.since));
            }
        }
        let mut sorted = changes.to_vec();
        sorted.sort_by_key(|change| change.since);
        match sorted.windows(2).find(|pair| pair[0].since == pair[1].since) {
            Some(pair) => Err(TariffError::TwoChanges(pair[0].since)),
            None => Ok(sorted),
        }
    }

    /// As an error names it.
    pub fn place(&self) -> String {
        format!("the [[tariff.change]] of {}", self.since)
    }
}
