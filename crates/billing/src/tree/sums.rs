//! Adding up a range of time, month by month and page by page.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Accounts, ERASED_MEMBERS, Transaction, values};
use dezent_market::GroupName;
use dezent_sharing::Supplier;
use jiff::Timestamp;

use super::circle::{Circle, Focus};
use super::{ByGroup, Tree};
use crate::books::{Books, Rule};
use crate::tally::{Sum, Tally};
use crate::terms::BillingTerms;
use crate::times::{overlap, whole_quarters};
use crate::{Item, Result};

impl Tree {
    /// The sums of each group in `wanted` over its range. Groups that share a call must ask for
    /// the same part of each month, and with [`Accounts::One`] only one may ask.
    pub async fn tallies(
        &self,
        transaction: &mut Transaction<'_>,
        wanted: ByGroup<Range<Timestamp>>,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<ByGroup<Tally>> {
        let (mut tallies, mut calls) = (ByGroup::new(), BTreeMap::new());
        for (place, range) in wanted {
            let tally = Tally::over(whole_quarters(range));
            for (month, range) in self.months(place, &tally.range) {
                calls.insert((month, self.root_in(place, month)), (place, range));
            }
            tallies.insert(place, tally);
        }
        for ((month, _), (place, range)) in calls {
            let circle = self.circle(place, month, range);
            let focus = match accounts {
                Accounts::One(account) => Some(circle.focus(place, account)),
                Accounts::All | Accounts::None => None,
            };
            for (place, more) in circle.places.iter().zip(circle.tallies(transaction, focus).await?)
            {
                let is_wanted =
                    |tally: &&mut Tally| !overlap(&tally.range, &circle.range).is_empty();
                if let Some(tally) = tallies.get_mut(place).filter(is_wanted) {
                    tally.absorb(more, accounts);
                }
            }
        }
        for (&place, tally) in &mut tallies {
            tally.supplier.get_or_insert(self.top(place).terms.billing.supplier);
            self.groups[place].note_unsettled(tally, accounts, now);
        }
        Ok(tallies)
    }
}

impl Books {
    /// The sums as if nothing were shared, which are enough to tell whether there is any energy.
    pub async fn tally_alone(
        &self,
        transaction: &mut Transaction<'_>,
        range: Range<Timestamp>,
        accounts: Accounts,
        now: Timestamp,
    ) -> Result<Tally> {
        let (mut tally, terms) = (Tally::over(whole_quarters(range)), BillingTerms::without_call());
        let focus = match accounts {
            Accounts::One(account) => Some(Focus { group: 0, account }),
            Accounts::All | Accounts::None => None,
        };
        for (_, range) in self.months(&overlap(&tally.range, &self.calendar.booked)) {
            let alone = Circle::alone(self, &terms, range);
            tally.absorb(alone.tallies(transaction, focus).await?.remove(0), accounts);
        }
        self.note_unsettled(&mut tally, accounts, now);
        Ok(tally)
    }
}

impl Circle<'_> {
    /// One for each group. With a focus, only that member's sums are whole.
    async fn tallies(
        &self,
        transaction: &mut Transaction<'_>,
        focus: Option<Focus>,
    ) -> Result<Vec<Tally>> {
        let mut tallies = self.empty_tallies();
        let mut pager = self.pager(focus);
        while pager.bill_next(transaction, &mut tallies, None).await?.is_some() {}
        if focus.is_none() && self.terms.billing.supplier == Supplier::Operator {
            let names: Vec<_> = self.groups.iter().map(|books| books.group.name.clone()).collect();
            let balances = transaction.balances(&names, self.range.clone()).await?;
            for (name, tally) in names.iter().zip(&mut tallies) {
                tally.unmatched = balances[name].unmatched;
                self.add_erased_differences(transaction, name, tally).await?;
            }
            self.conclude_connections(transaction, &names, &mut tallies).await?;
        }
        Ok(tallies)
    }

    pub fn empty_tallies(&self) -> Vec<Tally> {
        let billing = self.terms.billing;
        let tally = |_| Tally {
            has_call: billing.meter_call,
            supplier: Some(billing.supplier),
            ..Tally::over(self.range.clone())
        };
        self.groups.iter().map(tally).collect()
    }

    pub async fn add_erased_differences(
        &self,
        transaction: &mut Transaction<'_>,
        group: &GroupName,
        tally: &mut Tally,
    ) -> Result<()> {
        let sql = "SELECT body FROM erased_differences
                   WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3";
        for row in transaction.rows(sql, values![group, self.range.start, self.range.end]).await? {
            for (item, sum) in serde_json::from_str::<Vec<(Item, Sum)>>(&row.get::<String>(0)?)? {
                tally.members.entry(ERASED_MEMBERS).or_default().add((item, None), sum);
            }
        }
        Ok(())
    }

    /// A connection is known if the circle has all that lies behind it. The top's is the supplier's.
    async fn conclude_connections(
        &self,
        transaction: &mut Transaction<'_>,
        names: &[GroupName],
        tallies: &mut [Tally],
    ) -> Result<()> {
        let root = self.groups[self.root];
        if root.rule_at(self.range.start) == Rule::WhileTrading {
            return Ok(());
        }
        let mut is_hidden = self.hides_a_child.clone();
        let sql = "SELECT DISTINCT neighbour FROM exchanges
                   WHERE group_name = $1 AND start_ms >= $2 AND start_ms < $3 AND is_parent = 0";
        for (group, name) in names.iter().enumerate() {
            for row in
                transaction.rows(sql, values![name, self.range.start, self.range.end]).await?
            {
                if names.binary_search(&row.get(0)?).is_err() {
                    self.call.lineage(group).for_each(|above| is_hidden[above] = true);
                }
            }
        }
        let is_read = tallies.iter().any(|tally| tally.connection.is_read);
        let billed = tallies.iter().map(Tally::paid_to_reserve).sum();
        for (group, tally) in tallies.iter_mut().enumerate() {
            let is_top = group == self.root && root.parent().is_none();
            tally.connection.conclude(!is_hidden[group], is_read, is_top.then_some(billed));
        }
        Ok(())
    }
}
