//! What a month costs besides its energy.

use std::ops::Range;

use dezent_ledger::Member;
use dezent_market::Money;
use jiff::Timestamp;

use crate::amount::from_cents;
use crate::books::Books;
use crate::times::{membership, overlap};
use crate::{BillingError, Month, Result, VatRate};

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

impl Books {
    /// Fails if `month` is closed with other charges than those asked for.
    pub(crate) fn check_charges(&self, month: Month, charges: Charges) -> Result<()> {
        match self.closed_month(month) {
            Some(closed) if self.charged(month, charges) != (closed.vat, closed.fee_ct) => {
                Err(BillingError::ClosedOtherwise { group: self.group.name.clone(), month })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn charged(&self, month: Month, charges: Charges) -> (VatRate, i64) {
        let latest = self.closed.iter().rfind(|closed| closed.month <= month);
        let nearest = latest.or(self.closed.first());
        let vat = charges.vat.or(nearest.map(|nearest| nearest.vat));
        let fee_ct = charges.fee_ct.map(i64::from).or(nearest.map(|nearest| nearest.fee_ct));
        (vat.unwrap_or_default(), fee_ct.unwrap_or_default())
    }

    /// For a group that closes along with `named`, and so follows it where they have been alike.
    pub(super) fn charges_along_with(&self, named: &Self, month: Month, asked: Charges) -> Charges {
        let [own, theirs] = [self, named].map(|books| books.charged(month, Charges::default()));
        Charges {
            vat: asked.vat.filter(|_| own.0 == theirs.0),
            fee_ct: asked.fee_ct.filter(|_| own.1 == theirs.1),
        }
    }
}
