//! The reserve's prices for time in which no server ran.

use std::ops::Range;

use dezent_ledger::Transaction;
use dezent_market::{GroupName, Price};
use jiff::Timestamp;

use crate::error::Result;

/// What the reserve charges and pays in one quarter hour, as means over time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ReservePrices {
    pub price: Price,
    pub refund: Price,
}

/// The tariff's prices for each quarter hour of `quarters`, or None where they cannot be known
/// yet. None as a whole if the ledger has no tariff for the group.
pub(crate) async fn tariff_prices(
    _transaction: &mut Transaction<'_>,
    _group: &GroupName,
    _quarters: Range<Timestamp>,
) -> Result<Option<Vec<Option<ReservePrices>>>> {
    Ok(None)
}
