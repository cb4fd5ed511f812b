//! Corrections: what a closed month comes to now, under its own rule, prices and fee, less what
//! has been billed for it.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use dezent_ledger::{Accounts, Transaction, values};
use dezent_market::{Account, Money};
use jiff::Timestamp;

use super::charges::fee;
use crate::Result;
use crate::books::{Books, ClosedMonth, Rule, billed};
use crate::tally::Tally;
use crate::times::{Times, membership, overlap};

/// A closed month, billed again.
#[derive(Debug)]
pub(crate) struct Review {
    pub closed: ClosedMonth,
    /// None of them is zero.
    pub differences: BTreeMap<Account, Money>,
    pub unsettled: BTreeMap<Account, Times>,
    /// The month does not add up, and the ledger has lost some of its periods. Contracts would be
    /// taken back that were made, so `differences` is empty.
    pub lacks_periods: bool,
    /// What [`ClosedMonth::checked`] is once the differences are billed.
    pub checked: String,
}

impl Books {
    /// Of each closed month whose inputs are not what they were when it was last billed.
    pub async fn reviews(
        &self,
        transaction: &mut Transaction<'_>,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<Vec<Review>> {
        let mut reviews = Vec::new();
        for closed in &self.closed {
            if !self.is_unchanged(transaction, closed).await? {
                reviews.push(self.review(transaction, closed, accounts, now).await?);
            }
        }
        Ok(reviews)
    }

    pub async fn is_unchanged(
        &self,
        transaction: &mut Transaction<'_>,
        closed: &ClosedMonth,
    ) -> Result<bool> {
        let digest = self.digest(transaction, &closed.range).await?;
        Ok(digest.is_some_and(|digest| digest == closed.checked))
    }

    pub async fn review(
        &self,
        transaction: &mut Transaction<'_>,
        closed: &ClosedMonth,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<Review> {
        let mut tally = self.tally(transaction, closed.range.clone(), accounts, now).await?;
        let checked = self.checked(transaction, &tally).await?;
        let billed = billed(transaction, &self.group.name, closed.month).await?;
        let (mut differences, mut unsettled) = (BTreeMap::new(), BTreeMap::new());
        for member in self.members_among(accounts) {
            let own = tally.members.remove(&member.account).unwrap_or_default();
            let fee = match closed.rule {
                Rule::WhileTrading => None,
                Rule::AllMeteredTime => fee(member, closed.fee_ct, &closed.range),
            };
            let due = own.net_paid() + fee.unwrap_or_default();
            let open = due - billed.get(&member.account).copied().unwrap_or_default();
            differences.extend((open != Money::ZERO).then_some((member.account, open)));
            unsettled
                .extend((!own.unsettled.is_empty()).then_some((member.account, own.unsettled)));
        }
        let lacks_periods = tally.periods < closed.periods && !differences.is_empty();
        if lacks_periods {
            differences.clear();
        }
        Ok(Review { closed: closed.clone(), differences, unsettled, lacks_periods, checked })
    }

    /// For a month that has just been billed as `tally`. Prices that are still to come would
    /// change it without a trace.
    pub(super) async fn checked(
        &self,
        transaction: &mut Transaction<'_>,
        tally: &Tally,
    ) -> Result<String> {
        let is_priced = tally.members.values().all(|member| member.unpriced.is_empty());
        let digest = self.digest(transaction, &tally.range).await?;
        Ok(digest.filter(|_| is_priced).unwrap_or_default())
    }

    /// Of the periods, readings and memberships that a month is billed from. None while periods
    /// may still change. It only saves work: the audit bills every month again, and a build that
    /// hashes otherwise does too.
    async fn digest(
        &self,
        transaction: &mut Transaction<'_>,
        month: &Range<Timestamp>,
    ) -> Result<Option<String>> {
        let window = month.start - self.margin..month.end + self.margin;
        let sql =
            "SELECT (SELECT unsummed_from_ms FROM groups WHERE group_name = $1), q.*, e.* FROM (
                SELECT CAST(sum(open_periods) AS BIGINT), CAST(sum(periods) AS BIGINT)
                FROM quarter_hours WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3
            ) q, (
                SELECT count(*), max(entered_ms)
                FROM reading_entries WHERE group_name = $1 AND end_ms > $2 AND start_ms < $3
            ) e";
        let rows =
            transaction.rows(sql, values![&self.group.name, window.start, window.end]).await?;
        let Some(row) = rows.first() else { return Ok(None) };
        let is_unsummed = row.get::<Option<Timestamp>>(0)?.is_some_and(|from| from < window.end);
        if is_unsummed || row.get::<Option<bool>>(1)? == Some(true) {
            return Ok(None);
        }

        let mut hasher = DefaultHasher::new();
        let part = |range| Some(overlap(&range, &window)).filter(|part| !part.is_empty());
        [row.get::<Option<i64>>(2)?, row.get(3)?, row.get(4)?].hash(&mut hasher);
        part(self.calendar.recorded.clone()).hash(&mut hasher);
        for member in self.members.iter().filter(|member| member.since < window.end) {
            (member.account, part(membership(member))).hash(&mut hasher);
            for spell in member.meters.spells() {
                // A later list without a date may hold for this month too.
                if part(spell.during.clone()).is_some() || !spell.is_dated {
                    (spell.ids, spell.is_dated, part(spell.during)).hash(&mut hasher);
                }
            }
        }
        Ok(Some(format!("{:016x}", hasher.finish())))
    }
}
