//! What closing a month would give. The open month is shown from it, and the close freezes it.

use dezent_ledger::{Accounts, Transaction};
use jiff::Timestamp;

use super::charges::{Charges, fee};
use super::corrections::Review;
use crate::books::Books;
use crate::draft::Draft;
use crate::{Month, Result, VatRate};

#[derive(Debug)]
pub(crate) struct Bill {
    pub month: Month,
    pub vat: VatRate,
    pub fee_ct: i64,
    pub draft: Draft,
    /// The closed months that may have changed.
    pub reviews: Vec<Review>,
}

impl Books {
    pub async fn bill(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
        charges: Charges,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<Bill> {
        let (vat, fee_ct) = self.charged(month, charges);
        let tally = self.tally(transaction, self.range_of(month), accounts, now).await?;
        let mut draft = Draft::of_energy(tally);
        for member in self.members_among(accounts) {
            if let Some(fee) = fee(member, fee_ct, &draft.tally.range) {
                draft.extras.entry(member.account).or_default().fee = fee;
            }
        }
        let is_next = self.closed.last().is_some_and(|last| last.month.next() == month);
        let reviews =
            if is_next { self.reviews(transaction, accounts, now).await? } else { Vec::new() };
        for Review { closed, differences, .. } in &reviews {
            for (&account, &amount) in differences {
                draft.extras.entry(account).or_default().corrections.insert(closed.month, amount);
            }
        }
        for (_, extras) in draft.extras.iter_mut().filter(|(it, _)| self.member(**it).is_ok()) {
            extras.vat = vat;
        }
        Ok(Bill { month, vat, fee_ct, draft, reviews })
    }
}
