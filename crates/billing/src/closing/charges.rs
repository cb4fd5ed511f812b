//! What a month costs besides its energy.

use std::ops::Range;

use dezent_ledger::Member;
use dezent_market::Money;
use jiff::Timestamp;

use crate::VatRate;
use crate::amount::from_cents;
use crate::times::{membership, overlap};

/// What is not set stays as it was in the group's nearest closed month, and is zero in its first.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Charges {
    pub vat: Option<VatRate>,
    /// For each member and whole month, before VAT.
    pub fee_ct: Option<u32>,
}

/// A part of the month costs that part of the fee. None if the member has no part in it.
pub(super) fn fee(member: &Member, fee_ct: i64, month: &Range<Timestamp>) -> Option<Money> {
    let millis = |range: &Range<Timestamp>| range.end.duration_since(range.start).as_millis();
    let share = millis(&overlap(&membership(member), month));
    (share > 0).then(|| Money(from_cents(fee_ct).0 * share / millis(month)))
}
