//! The `[billing]` table as people write it.

use dezent_market::Price;
use dezent_tariff::{PriceBounds, TariffError, ct};
use serde::{Deserialize, Serialize};

use crate::{FeeError, Fees};

/// A closed month keeps it as JSON, so its keys never change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BillingSettings {
    pub supplier: Supplier,
    pub surcharges: Surcharges,
    /// Without it, the price follows the balance of the meters.
    #[serde(with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub sharing_price_ct: Option<Price>,
    pub meter_call: bool,
}

/// Who sells members the energy that they do not share.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Supplier {
    /// A member's statement is its whole bill.
    #[default]
    Operator,
    /// Each member keeps its own, and its statement has shared energy only.
    Own,
}

/// Who ends up with the surcharges on trade above level 1.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Surcharges {
    /// The group that made the match.
    #[default]
    Keep,
    /// Each member gets back those on its own lines.
    Return,
}

#[derive(Debug, thiserror::Error)]
pub enum SettingsError {
    #[error(
        "[billing]: with supplier = \"own\", shared energy is billed at a fixed price; add one, such \
         as sharing_price_ct = 12"
    )]
    NoSharingPrice,
    #[error(
        "[billing]: with supplier = \"own\" and meter_call = false, nothing would be billed; leave \
         out meter_call"
    )]
    NothingToBill,
    #[error(transparent)]
    Fee(#[from] FeeError),
    #[error(transparent)]
    Price(#[from] TariffError),
}

impl Default for BillingSettings {
    fn default() -> Self {
        let (supplier, surcharges) = Default::default();
        Self { supplier, surcharges, sharing_price_ct: None, meter_call: true }
    }
}

impl BillingSettings {
    /// Checks this table, and the `[[fee]]` tables beside it.
    pub fn check(&self, fees: &Fees, bounds: &PriceBounds) -> Result<(), SettingsError> {
        fees.check()?;
        for fee in fees.iter() {
            bounds
                .check_typed(&format!("the [[fee]] {:?}", fee.name), [Some(fee.price_ct), None])?;
        }
        bounds.check_usual("[billing]", self.sharing_price_ct, None)?;
        match self.supplier {
            Supplier::Own if self.sharing_price_ct.is_none() => Err(SettingsError::NoSharingPrice),
            Supplier::Own if !self.meter_call => Err(SettingsError::NothingToBill),
            Supplier::Own | Supplier::Operator => Ok(()),
        }
    }
}
