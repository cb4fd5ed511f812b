//! Corrections: what a closed month comes to now, under its own rule, prices and fee, less what
//! has been billed for it.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use dezent_ledger::{Accounts, Transaction, values};
use dezent_market::{Account, Money};
use jiff::Timestamp;

use super::charges::fee;
use crate::books::{Books, ClosedMonth, Rule, billed};
use crate::history::kept_digest;
use crate::parts::Split;
use crate::tally::Tally;
use crate::times::{Times, membership, overlap};
use crate::tree::{ByGroup, Tree};
use crate::{Month, Result};

/// Erasing a member moves others' shares by a watt-millisecond here and there. A difference of less
/// than this is no correction, until more comes on top of it.
const DUST: Money = Money(Money::CT.0 / 1_000);

/// A closed month, billed again.
#[derive(Debug)]
pub(crate) struct Review {
    pub closed: ClosedMonth,
    /// None of them is zero.
    pub differences: BTreeMap<Account, Split>,
    pub unsettled: BTreeMap<Account, Times>,
    /// The month does not add up, and the ledger has lost some of its periods. Contracts would be
    /// taken back that were made, so `differences` is empty.
    pub lacks_periods: bool,
    /// What [`ClosedMonth::checked`] is once the differences are billed.
    pub checked: String,
}

impl Tree {
    /// For each group at `places`: its closed months whose inputs are not what they were when they
    /// were last billed.
    pub async fn reviews(
        &self,
        transaction: &mut Transaction<'_>,
        places: &[usize],
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<ByGroup<Vec<Review>>> {
        let mut reviews = ByGroup::<Vec<Review>>::new();
        for (month, closed) in self.closed_months(places) {
            let mut changed = self.digests(transaction, month, &closed).await?;
            changed.retain(|&place, digest| !self.groups[place].is_unchanged(month, digest));
            for (place, review) in self.review(transaction, month, changed, accounts, now).await? {
                reviews.entry(place).or_default().push(review);
            }
        }
        Ok(reviews)
    }

    /// Each with those of `places` that have closed it.
    pub fn closed_months(&self, places: &[usize]) -> BTreeMap<Month, Vec<usize>> {
        let mut months = BTreeMap::<Month, Vec<usize>>::new();
        for &place in places {
            let closed = self.groups[place].closed.iter();
            closed.for_each(|closed| months.entry(closed.month).or_default().push(place));
        }
        months
    }

    /// Bills `month` again for each group that has a digest.
    pub async fn review(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
        digests: ByGroup<Option<String>>,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<ByGroup<Review>> {
        let ranges = digests.keys().map(|&place| (place, self.groups[place].range_of(month)));
        let tallies = self.tallies(transaction, ranges.collect(), accounts, now).await?;
        let is_priced = tallies.values().all(Tally::is_priced);
        let (mut reviews, mut short_calls) = (ByGroup::new(), BTreeSet::new());
        for ((place, tally), digest) in tallies.into_iter().zip(digests.into_values()) {
            let books = &self.groups[place];
            let Some(closed) = books.closed_month(month) else { continue };
            short_calls
                .extend((tally.periods < closed.periods).then(|| self.root_in(place, month)));
            let billed = billed(transaction, &books.group.name, month).await?;
            let checked = digest.filter(|_| is_priced).unwrap_or_default();
            reviews.insert(place, books.review(closed, tally, &billed, accounts, checked));
        }
        for (&place, review) in &mut reviews {
            if short_calls.contains(&self.root_in(place, month)) {
                review.lacks_periods = !std::mem::take(&mut review.differences).is_empty();
            }
        }
        Ok(reviews)
    }

    /// For each of `places`, a digest of all that its call of `month` is made from.
    pub async fn digests(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
        places: &[usize],
    ) -> Result<ByGroup<Option<String>>> {
        let mut by_root = ByGroup::new();
        if self.recalls {
            for &place in places {
                let group = &self.groups[place].group.name;
                by_root.insert(place, kept_digest(transaction, group, month).await?);
            }
            return Ok(by_root);
        }
        for root in places.iter().map(|&it| self.root_in(it, month)).collect::<BTreeSet<_>>() {
            let (mut hasher, mut is_final) = (DefaultHasher::new(), true);
            for place in self.under(root, month) {
                let books = &self.groups[place];
                is_final &= books.digest(transaction, &books.range_of(month), &mut hasher).await?;
            }
            by_root.insert(root, is_final.then(|| format!("{:016x}", hasher.finish())));
        }
        Ok(places.iter().map(|&it| (it, by_root[&self.root_in(it, month)].clone())).collect())
    }
}

impl Books {
    pub fn is_unchanged(&self, month: Month, digest: &Option<String>) -> bool {
        self.closed_month(month).is_some_and(|closed| Some(&closed.checked) == digest.as_ref())
    }

    fn review(
        &self,
        closed: &ClosedMonth,
        mut tally: Tally,
        billed: &BTreeMap<Account, Split>,
        accounts: Accounts,
        checked: String,
    ) -> Review {
        let (mut differences, mut unsettled) = (BTreeMap::new(), BTreeMap::new());
        for member in self.members_among(accounts) {
            let own = tally.members.remove(&member.account).unwrap_or_default();
            let due = match closed.rule {
                Rule::WhileTrading => Split::on(false, own.net_paid()),
                Rule::AllMeteredTime => {
                    let fee = fee(member, closed.fee_ct, &closed.range).unwrap_or_default();
                    own.paid_by_side() + Split::on(false, fee)
                }
            };
            let open = due - billed.get(&member.account).copied().unwrap_or_default();
            let open = open.sides().filter(|(_, it)| !tally.has_call || it.0.abs() >= DUST.0);
            let open: Split = open.map(|(is_sale, amount)| Split::on(is_sale, amount)).sum();
            differences.extend((open != Split::default()).then_some((member.account, open)));
            unsettled
                .extend((!own.unsettled.is_empty()).then_some((member.account, own.unsettled)));
        }
        Review { closed: closed.clone(), differences, unsettled, lacks_periods: false, checked }
    }

    /// Hashes the periods, readings and memberships that a month is billed from, and returns false
    /// while periods may still change. It only saves work: the audit bills every month again, and a build that
    /// hashes otherwise does too.
    pub async fn digest(
        &self,
        transaction: &mut Transaction<'_>,
        month: &Range<Timestamp>,
        hasher: &mut DefaultHasher,
    ) -> Result<bool> {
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
        let Some(row) = rows.first() else { return Ok(false) };
        let is_unsummed = row.get::<Option<Timestamp>>(0)?.is_some_and(|from| from < window.end)
            && window.start < self.calendar.recorded.end;
        if is_unsummed || row.get::<Option<bool>>(1)? == Some(true) {
            return Ok(false);
        }

        let part = |range| Some(overlap(&range, &window)).filter(|part| !part.is_empty());
        [row.get::<Option<i64>>(2)?, row.get(3)?, row.get(4)?].hash(hasher);
        part(self.calendar.recorded.clone()).hash(hasher);
        for member in self.members.iter().filter(|member| member.since < window.end) {
            (member.account, part(membership(member))).hash(hasher);
            for spell in member.meters.spells() {
                // A later list without a date may hold for this month too.
                if part(spell.during.clone()).is_some() || !spell.is_dated {
                    (spell.ids, spell.is_dated, part(spell.during)).hash(hasher);
                }
            }
        }
        Ok(true)
    }
}
