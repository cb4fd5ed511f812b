//! What closing a month would give. The open month is shown from it, and the close freezes it.

use std::collections::BTreeSet;

use dezent_ledger::{Accounts, Transaction, values};
use dezent_market::Account;
use jiff::Timestamp;

use super::charges::{Charges, fee};
use super::corrections::Review;
use crate::books::{Books, metered_times};
use crate::draft::Draft;
use crate::tally::Tally;
use crate::tree::{ByGroup, Tree};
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

impl Tree {
    /// For each group in `charges`, which has `month` open.
    pub async fn bills(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
        charges: &ByGroup<Charges>,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<ByGroup<Bill>> {
        let ranges = charges.keys().map(|&place| (place, self.groups[place].range_of(month)));
        let tallies = self.tallies(transaction, ranges.collect(), accounts, now).await?;
        let is_next = |place: &usize| {
            self.groups[*place].closed.last().is_some_and(|last| last.month.next() == month)
        };
        let corrected: Vec<usize> = charges.keys().copied().filter(is_next).collect();
        let mut reviews = self.reviews(transaction, &corrected, accounts, now).await?;

        let mut bills = ByGroup::new();
        for (place, mut tally) in tallies {
            let (books, reviews) =
                (&self.groups[place], reviews.remove(&place).unwrap_or_default());
            books.note_never_read(transaction, &mut tally).await?;
            let mut bill = books.bill(month, charges[&place], accounts, tally, reviews);
            books.add_sellers(transaction, &mut bill, accounts).await?;
            bills.insert(place, bill);
        }
        Ok(bills)
    }
}

impl Books {
    fn bill(
        &self,
        month: Month,
        charges: Charges,
        accounts: Accounts,
        tally: Tally,
        reviews: Vec<Review>,
    ) -> Bill {
        let (vat, fee_ct) = self.charged(month, charges);
        let mut draft = Draft::of_energy(tally);
        for member in self.members_among(accounts) {
            if let Some(fee) = fee(member, fee_ct, &draft.tally.range) {
                draft.extras.entry(member.account).or_default().fee = fee;
            }
        }
        for Review { closed, differences, .. } in &reviews {
            for (&account, &amount) in differences {
                draft.extras.entry(account).or_default().corrections.insert(closed.month, amount);
            }
        }
        for due in self.adjustments_due(month, accounts) {
            draft.extras.entry(due.account).or_default().adjustments.push(due.line());
        }
        for (_, extras) in draft.extras.iter_mut().filter(|(it, _)| self.member(**it).is_ok()) {
            extras.vat = vat;
        }
        Bill { month, vat, fee_ct, draft, reviews }
    }

    async fn note_never_read(
        &self,
        transaction: &mut Transaction<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let mut unread: Vec<_> = tally.members.iter_mut().collect();
        unread.retain(|(account, own)| {
            let awaited = |member| !own.unsettled.within(&metered_times(member)).is_empty();
            own.meters.is_empty() && self.member(**account).is_ok_and(awaited)
        });
        if !unread.is_empty() {
            let sql = "SELECT DISTINCT account FROM reading_entries WHERE group_name = $1";
            let rows = transaction.rows(sql, values![&self.group.name]).await?;
            let read =
                rows.iter().map(|row| row.get(0)).collect::<Result<BTreeSet<Account>, _>>()?;
            unread
                .into_iter()
                .for_each(|(account, own)| own.is_never_read = !read.contains(account));
        }
        Ok(())
    }
}
