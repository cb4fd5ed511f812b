//! Adding up a range of time, page by page.

use std::ops::Range;

use dezent_ledger::{Accounts, ERASED_MEMBERS, Member, Transaction, values};
use jiff::Timestamp;

use super::{Books, metered_times};
use crate::tally::{Sum, Tally};
use crate::times::{Times, during_membership, quarter_start, whole_quarters};
use crate::{Item, Result};

impl Books {
    pub async fn tally(
        &self,
        transaction: &mut Transaction<'_>,
        range: Range<Timestamp>,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<Tally> {
        let mut tally = Tally { range: whole_quarters(range), ..Tally::default() };
        for range in self.pages(&tally.range, accounts) {
            tally.add(&self.page(transaction, range, accounts).await?);
        }
        for member in self.members_among(accounts) {
            let awaited = self.awaited(member, &tally.range, now);
            if !awaited.is_empty() {
                let own = tally.members.entry(member.account).or_default();
                own.unsettled = awaited.without(own.settled.ranges());
            }
        }
        if accounts == Accounts::All {
            let group = std::slice::from_ref(&self.group.name);
            for range in self.pages(&tally.range, Accounts::None) {
                let balances = transaction.balances(group, range).await?;
                tally.unmatched += balances.values().map(|balance| balance.unmatched).sum();
            }
            self.add_erased_differences(transaction, &mut tally).await?;
        }
        Ok(tally)
    }

    /// The quarter hours of `range` that need a reading: while the group trades, and whenever the
    /// member has a meter.
    fn awaited(&self, member: &Member, range: &Range<Timestamp>, now: Timestamp) -> Times {
        let past = Timestamp::MIN..quarter_start(now);
        let metered = metered_times(member).within(&past.into());
        let mut awaited = metered.without(self.closed_while_trading());
        awaited.add(self.calendar.recorded.clone());
        awaited.within(&during_membership(member, range.clone()).into())
    }

    async fn add_erased_differences(
        &self,
        transaction: &mut Transaction<'_>,
        tally: &mut Tally,
    ) -> Result<()> {
        let sql = "SELECT body FROM erased_differences
                   WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3";
        let Range { start, end } = tally.range;
        for row in transaction.rows(sql, values![&self.group.name, start, end]).await? {
            for (item, sum) in serde_json::from_str::<Vec<(Item, Sum)>>(&row.get::<String>(0)?)? {
                tally.members.entry(ERASED_MEMBERS).or_default().add((item, None), sum);
            }
        }
        Ok(())
    }
}
