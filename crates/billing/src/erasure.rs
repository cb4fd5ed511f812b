//! A member's right to be forgotten, once it owes nothing and is owed nothing.

use std::collections::BTreeMap;

use dezent_ledger::{Accounts, Ledger, Member, Transaction, values};
use dezent_market::{Account, GroupName};
use jiff::{SignedDuration, Timestamp};

use crate::books::Books;
use crate::closing::{begin, end};
use crate::tally::AccountTally;
use crate::times::membership;
use crate::{BillingError, Charges, Month, Result};

const PERSONAL_TABLES: [&str; 4] = ["members", "reading_runs", "reading_entries", "statements"];

/// [`erase_member`] at the operator's wish. An erased member gets no further statement, so this
/// fails while anything of its is still to be billed.
pub async fn erase_billed_member(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    now: Timestamp,
) -> Result<()> {
    let mut transaction = begin(ledger, group, false).await?;
    let erased = async {
        let books = Books::open(&mut transaction, group).await?;
        if let Ok(member) = books.member(account)
            && let Some(month) = books.last_to_bill(&mut transaction, member, now).await?
        {
            return Err(BillingError::Unbilled(month));
        }
        books.erase(&mut transaction, account).await
    };
    let erased = erased.await;
    end(transaction, erased).await?;
    Ok(ledger.wipe_deleted(&PERSONAL_TABLES).await?)
}

/// Removes a member's name, meter ids and readings from the ledger for good, and merges its
/// quarter hours with those of the group's other erased members. Its money stays in the books, and
/// its closed statements keep their numbers and amounts. Erasing twice changes nothing.
///
/// Call this before the name is taken out of the roster. Once that has reached the ledger, the
/// member's meter differences can no longer be worked out, and would drop out of the books.
pub async fn erase_member(ledger: &mut Ledger, group: &GroupName, account: Account) -> Result<()> {
    let mut transaction = begin(ledger, group, false).await?;
    let books = Books::open(&mut transaction, group).await?;
    let erased = books.erase(&mut transaction, account).await;
    end(transaction, erased).await?;
    Ok(ledger.wipe_deleted(&PERSONAL_TABLES).await?)
}

impl Books {
    /// The month that must be closed before the member has been billed in full, if any.
    async fn last_to_bill(
        &self,
        transaction: &mut Transaction<'_>,
        member: &Member,
        now: Timestamp,
    ) -> Result<Option<Month>> {
        let (accounts, dates) = (Accounts::One(member.account), membership(member));
        let last_day = dates.end.min(now).saturating_sub(SignedDuration::from_nanos(1));
        let last = Month::containing(last_day.unwrap_or(now), &self.calendar.zone);
        let next = self.closed.last().map(|closed| closed.month.next());

        let open_from = next.map_or(Timestamp::MIN, |next| self.range_of(next).start);
        let has_fee = self.charged(last, Charges::default()).1 > 0 && !dates.is_empty();
        let tally = self.tally(transaction, open_from..dates.end, accounts, now).await?;
        let is_open = |own: &AccountTally| {
            !own.sums.is_empty() || self.missing_readings(member, &own.unsettled).is_some()
        };
        if tally.members.values().any(is_open) || (has_fee && open_from < dates.end) {
            return Ok(Some(last));
        }
        let reviews = self.reviews(transaction, accounts, now).await?;
        if reviews.iter().any(|review| !review.differences.is_empty()) {
            return Ok(next);
        }
        self.first_unbilled(transaction, accounts, Timestamp::MIN..dates.end).await
    }

    async fn erase(&self, transaction: &mut Transaction<'_>, account: Account) -> Result<()> {
        let group = &self.group.name;
        for (start, month) in self.differences_by_month(transaction, account).await? {
            let sums: Vec<_> = month.sums.into_iter().map(|((item, _), sum)| (item, sum)).collect();
            let sql = "INSERT INTO erased_differences VALUES ($1, $2, $3)";
            transaction.execute(sql, values![group, start, serde_json::to_string(&sums)?]).await?;
        }
        for change in [
            "DELETE FROM reading_runs",
            "UPDATE reading_entries
             SET meter = '', added = 0, checksum = 0, replaced = 0, imports = 0, exports = 0",
            "UPDATE statements SET meters = NULL",
        ] {
            let sql = format!("{change} WHERE group_name = $1 AND account = $2");
            transaction.execute(&sql, values![group, account]).await?;
        }
        Ok(transaction.erase_member(group, account).await?)
    }

    /// Each with the start of its first quarter hour.
    async fn differences_by_month(
        &self,
        transaction: &mut Transaction<'_>,
        account: Account,
    ) -> Result<Vec<(Timestamp, AccountTally)>> {
        let mut months = BTreeMap::<Month, (Timestamp, AccountTally)>::new();
        let first = |start| (start, AccountTally::default());
        let month_of = |start| Month::containing(start, &self.calendar.zone);
        for range in self.pages(&self.calendar.booked, Accounts::One(account)) {
            let page = self.page(transaction, range, Accounts::One(account)).await?;
            let Some(settlement) = page.settlements.get(&account) else { continue };
            for settled in &settlement.intervals {
                let start = settled.during.start;
                months.entry(month_of(start)).or_insert(first(start)).1.add_difference(settled);
            }
            for (&start, sums) in &settlement.after_end {
                months.entry(month_of(start)).or_insert(first(start)).1.take_back(sums);
            }
        }
        Ok(months.into_values().collect())
    }
}
