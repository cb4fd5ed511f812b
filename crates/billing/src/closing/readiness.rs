//! Whether a month can be closed, and what is missing if not.

use std::collections::BTreeSet;
use std::ops::Range;

use dezent_ledger::{Accounts, ERASED_MEMBERS, Member, Transaction, values};
use dezent_market::Account;
use jiff::Timestamp;

use super::bill::Bill;
use super::corrections::Review;
use crate::books::{Books, Rule, metered_times};
use crate::missing::Missing;
use crate::tenure::ids_during;
use crate::times::{Times, hull, overlap};
use crate::{BillingError, Month, Result};

/// Whether a close does without the members who have never sent a reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Excuses {
    Hold,
    /// Nobody has a reading, and several members have nothing else to bill: a file was forgotten.
    Void,
}

impl Excuses {
    pub fn among<'a>(bills: impl Iterator<Item = &'a Bill> + Clone) -> Self {
        let mut members = bills.flat_map(|bill| bill.draft.tally.members.values());
        let blank = members.clone().filter(|own| own.is_never_read && own.sums.is_empty()).count();
        if blank > 1 && members.all(|own| own.meters.is_empty()) { Self::Void } else { Self::Hold }
    }
}

impl Books {
    /// Fails unless `month` is over, and every month before it is billed.
    pub(super) async fn check_turn(
        &self,
        transaction: &mut Transaction<'_>,
        month: Month,
        now: Timestamp,
    ) -> Result<()> {
        let (group, range) = (self.group.name.clone(), self.range_of(month));
        if now < range.end && !self.calendar.is_rehearsal {
            return Err(BillingError::MonthNotOver(month));
        }
        let next = self.closed.last().map(|last| last.month.next());
        // Under the older rule, an operator could pass over the first months on purpose.
        let start = self.closed_while_trading().next().map_or(Timestamp::MIN, |first| first.start);
        let unbilled = self.first_unbilled(transaction, Accounts::All, start..range.start).await?;
        if let Some(next) = unbilled.or(next.filter(|next| *next < month)) {
            return Err(BillingError::MonthOutOfOrder { group, next });
        }
        let booked = &self.calendar.booked;
        let has_meter =
            |member: &Member| !metered_times(member).within(&range.clone().into()).is_empty();
        let has_begun = (!booked.is_empty() && booked.start < range.end) || next == Some(month);
        if !has_begun && !self.members.iter().any(has_meter) {
            return Err(BillingError::MonthBeforeTrade { group, month });
        }
        Ok(())
    }

    /// The first open month of `time` in which one of `accounts` has energy to pay for.
    pub async fn first_unbilled(
        &self,
        transaction: &mut Transaction<'_>,
        accounts: Accounts,
        time: Range<Timestamp>,
    ) -> Result<Option<Month>> {
        let open = Times::from(overlap(&time, &self.calendar.booked))
            .without(self.closed.iter().map(|closed| closed.range.clone()));
        for stretch in open.ranges() {
            let mut month = Month::containing(stretch.start, &self.calendar.zone);
            while self.range_of(month).start < stretch.end {
                if self.closed_month(month).is_none() {
                    let range = self.range_of(month);
                    let tally =
                        self.tally_alone(transaction, range, accounts, Timestamp::UNIX_EPOCH);
                    let tally = tally.await?;
                    let mut members = tally.members.iter().filter(|(it, _)| **it != ERASED_MEMBERS);
                    if members.any(|(_, own)| !own.sums.is_empty() || !own.unpriced.is_empty()) {
                        return Ok(Some(month));
                    }
                }
                month = month.next();
            }
        }
        Ok(None)
    }

    pub(super) async fn missing(
        &self,
        transaction: &mut Transaction<'_>,
        bill: &Bill,
        excuses: Excuses,
    ) -> Result<Vec<Missing>> {
        let (mut missing, [mut unpriced, mut at_fallback]) = (Vec::new(), <[Times; 2]>::default());
        let excused = match excuses {
            Excuses::Hold => self.excused(transaction, bill).await?,
            Excuses::Void => BTreeSet::new(),
        };
        for (&account, own) in &bill.draft.tally.members {
            unpriced.extend(own.unpriced.ranges());
            at_fallback.extend(own.at_fallback.ranges());
            let unread = own.unsettled.clone().without(own.unpriced.ranges());
            match self.member(account) {
                Ok(_) if excused.contains(&account) => {}
                Ok(member) => missing.extend(self.missing_readings(member, &unread)),
                Err(_) if account == ERASED_MEMBERS => {}
                Err(_) => missing.push(Missing::Member(account)),
            }
        }
        if !unpriced.is_empty() {
            let zone = self.calendar.zone.clone();
            missing.insert(0, Missing::Prices { times: unpriced.stretches(), zone });
        }
        if !at_fallback.is_empty() {
            let zone = self.calendar.zone.clone();
            missing.insert(0, Missing::FilePrices { times: at_fallback.stretches(), zone });
        }
        let has_lost_readings = self.has_lost_readings(transaction).await?;
        for review in &bill.reviews {
            let lost = Missing::LostPeriods(review.closed.month);
            missing.extend(review.lacks_periods.then_some(lost));
            let since = self.missing_since_close(transaction, review, &excused, has_lost_readings);
            missing.extend(since.await?);
        }
        Ok(missing)
    }

    /// The members who have never had a reading, and whom the last close has already done without.
    async fn excused(
        &self,
        transaction: &mut Transaction<'_>,
        bill: &Bill,
    ) -> Result<BTreeSet<Account>> {
        let mut excused = BTreeSet::new();
        // The older rule never asked.
        let last = self.closed.last().filter(|last| last.rule != Rule::WhileTrading);
        for (&account, _) in bill.draft.tally.members.iter().filter(|(_, own)| own.is_never_read) {
            if let Some(last) = last
                && let Some(then) = self.frozen(transaction, account, last.month).await?
                && !then.meters.is_empty()
                && !then.unsettled.is_empty()
            {
                excused.insert(account);
            }
        }
        Ok(excused)
    }

    /// Time that was settled, or somebody else's, when its month was closed, and is unsettled now.
    async fn missing_since_close(
        &self,
        transaction: &mut Transaction<'_>,
        Review { closed, differences, unsettled, .. }: &Review,
        excused: &BTreeSet<Account>,
        has_lost_readings: bool,
    ) -> Result<Vec<Missing>> {
        let mut missing = Vec::new();
        for member in self.members.iter().filter(|member| !excused.contains(&member.account)) {
            let mut unread = None;
            if let Some(unsettled) = unsettled.get(&member.account) {
                let frozen = self.frozen(transaction, member.account, closed.month).await?;
                let accepted = frozen.into_iter().flat_map(|statement| statement.unsettled);
                let new = unsettled.clone().without(accepted.map(|gap| gap.from..gap.to));
                unread = self.missing_readings(member, &new);
            }
            let differs = differences.contains_key(&member.account);
            let name = member.name.clone().filter(|_| has_lost_readings && differs);
            let lost = name.map(|member| Missing::LostReadings { member, month: closed.month });
            missing.extend(unread.or(lost));
        }
        Ok(missing)
    }

    pub fn missing_readings(&self, member: &Member, unsettled: &Times) -> Option<Missing> {
        let times = unsettled.within(&metered_times(member));
        let meters = ids_during(&member.meters, &hull(times.ranges())?);
        let (times, zone) = (times.stretches(), self.calendar.zone.clone());
        Some(Missing::Readings { member: member.name.clone()?, meters, times, zone })
    }

    async fn has_lost_readings(&self, transaction: &mut Transaction<'_>) -> Result<bool> {
        let latest = self.closed.iter().max_by_key(|closed| closed.closed);
        let Some(entered) = latest.and_then(|closed| closed.last_entered) else { return Ok(false) };
        let sql = "SELECT count(*) FROM reading_entries WHERE group_name = $1 AND entered_ms = $2";
        Ok(!transaction.cell::<bool>(sql, values![&self.group.name, entered]).await?)
    }
}
