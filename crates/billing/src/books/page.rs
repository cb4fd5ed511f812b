//! Whole days of a group's books: orders, readings and prices.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use dezent_ledger::{
    AccountSums, Accounts, ERASED_MEMBERS, Member, QUARTER_HOUR, QuarterHour, Transaction,
};
use dezent_market::{Account, Energy, Side};
use jiff::Timestamp;

use super::Books;
use super::closed::Rule;
use super::pooled::pooled_flows;
use crate::prices::Prices;
use crate::reading::{InUse, Reading, Runs};
use crate::readings::{current_runs, directions_in_use};
use crate::settle::{Metered, Settled, metered, unread};
use crate::settlement::{QuarterFlow, Settlement};
use crate::times::{
    Times, days, during_membership, encloses, hull, membership, overlap, quarters_between, starts,
};
use crate::{Result, tenure};

/// The ledger's rows take more memory than a page does, so they are read this many at a time.
const SUMS_AT_ONCE: usize = 16_000;

pub(crate) type DirectionsInUse = Arc<BTreeMap<Account, InUse>>;

#[derive(Debug)]
pub(crate) struct Page {
    /// What is billed. All else reaches as far as its days and its meter intervals do.
    pub range: Range<Timestamp>,
    pub prices: Prices,
    accounts: Accounts,
    days: Vec<Range<Timestamp>>,
    /// In order, and without their accounts.
    quarters: Vec<QuarterHour>,
    orders: BTreeMap<Account, Vec<(Timestamp, AccountSums)>>,
    runs: BTreeMap<Account, Runs>,
    in_use: DirectionsInUse,
    pooled: Vec<QuarterFlow>,
}

impl Books {
    /// For any page within `range`, which lies within a month.
    pub async fn directions_in_use(
        &self,
        transaction: &mut Transaction<'_>,
        range: &Range<Timestamp>,
        accounts: Accounts,
    ) -> Result<DirectionsInUse> {
        Ok(match accounts {
            Accounts::None => Arc::default(),
            _ => directions_in_use(transaction, &self.group.name, range, accounts).await?.into(),
        })
    }

    pub async fn page(
        &self,
        transaction: &mut Transaction<'_>,
        range: Range<Timestamp>,
        accounts: Accounts,
        in_use: DirectionsInUse,
    ) -> Result<Page> {
        let group = &self.group.name;
        let reach = range.start - self.margin..range.end + self.margin;
        let days: Vec<_> = days(&reach, &self.calendar.zone).into_iter().map(|day| day.1).collect();
        let window = hull(days.iter().cloned()).unwrap_or(reach.clone());
        let mut page = Page { accounts, days, in_use, ..Page::empty(range) };

        let recorded = overlap(&window, &self.calendar.recorded);
        let at_once = (SUMS_AT_ONCE / self.members_among(accounts).len().max(1)).max(4);
        for start in starts(recorded.clone()).step_by(at_once) {
            let part = start..recorded.end.min(start + QUARTER_HOUR * at_once as i32);
            for mut quarter in transaction.sums(group, part, accounts).await? {
                for (account, mut sums) in std::mem::take(&mut quarter.accounts) {
                    sums.lines.shrink_to_fit();
                    page.orders.entry(account).or_default().push((quarter.start, sums));
                }
                page.quarters.push(quarter);
            }
        }
        page.prices = self.prices(transaction, &window, &page.quarters).await?;
        page.runs = current_runs(transaction, group, reach, accounts).await?;
        if accounts == Accounts::All {
            page.pooled = pooled_flows(transaction, group, &page.range, &page.prices).await?;
        }
        Ok(page)
    }
}

impl Page {
    pub fn empty(range: Range<Timestamp>) -> Self {
        let (prices, days, quarters, orders, runs, in_use, pooled) = Default::default();
        let accounts = Accounts::None;
        Self { range, prices, accounts, days, quarters, orders, runs, in_use, pooled }
    }

    pub fn quarters_in(&self, range: &Range<Timestamp>) -> &[QuarterHour] {
        let place = |instant| self.quarters.partition_point(|quarter| quarter.start < instant);
        &self.quarters[place(range.start)..place(range.end)]
    }

    /// Counts the page's quarter hours from zero.
    pub fn place_of(&self, start: Timestamp) -> usize {
        quarters_between(self.range.start, start)
    }

    /// Those that have a part in the range, as members or by their orders.
    pub fn accounts(&self, books: &Books) -> BTreeSet<Account> {
        let is_member = |it: &&Member| !during_membership(it, self.range.clone()).is_empty();
        let members = books.members_among(self.accounts).iter().filter(is_member);
        let has_orders = |orders: &[(_, _)]| orders.iter().any(|it| self.range.contains(&it.0));
        let traders = self.orders.iter().filter(|(_, orders)| has_orders(orders));
        let erased = (!self.pooled.is_empty()).then_some(ERASED_MEMBERS);
        members.map(|it| it.account).chain(traders.map(|it| *it.0)).chain(erased).collect()
    }

    /// An account that is no member's has only orders.
    pub fn settle(&self, books: &Books, account: Account) -> Settlement<'_> {
        let mut settlement = Settlement {
            range: self.range.clone(),
            prices: &self.prices,
            orders: self.orders.get(&account).map_or(&[], Vec::as_slice),
            ordering_days: Times::default(),
            end: Timestamp::MAX,
            intervals: Default::default(),
            pooled: (account == ERASED_MEMBERS).then_some(&self.pooled),
            settled: Times::default(),
            unpriced: Times::default(),
            meters: BTreeSet::new(),
        };
        let Ok(member) = books.member(account) else { return settlement };
        if books.rule_at(self.range.start) == Rule::WhileTrading {
            // Under that rule, all energy is billed as a difference from orders.
            settlement.ordering_days = (Timestamp::MIN..Timestamp::MAX).into();
        } else {
            let has_orders = |day: &&Range<_>| !settlement.dated_orders_in(day).is_empty();
            settlement.ordering_days = self.days.iter().filter(has_orders).cloned().collect();
            settlement.end = membership(member).end;
        }
        let mut readings = self.runs.get(&account).map(Runs::readings).unwrap_or_default();
        readings.retain(|reading| tenure::counts(&member.meters, reading));
        self.add_readings(&mut settlement, member, &readings);
        if let Some(in_use) = self.in_use.get(&account) {
            let unread = unread(&member.meters, in_use, &readings, &self.range);
            settlement.settled = settlement.settled.without(unread);
        }
        settlement
    }

    /// Nothing is settled beyond the membership, whose end may have been entered after the readings.
    fn add_readings(&self, settlement: &mut Settlement<'_>, member: &Member, readings: &[Reading]) {
        let dates = membership(member);
        let counts = |it: &Metered| {
            encloses(&dates, &it.during) && !overlap(&it.during, &self.range).is_empty()
        };
        for (index, side) in [Side::Buy, Side::Sell].into_iter().enumerate() {
            let intervals = metered(readings, &member.meters, side).into_iter().filter(counts);
            for Metered { during, energy: metered, allocated } in intervals {
                let Some(prices) = self.prices.over(&during) else {
                    settlement
                        .unpriced
                        .extend(self.range.contains(&during.start).then_some(during));
                    continue;
                };
                let ordered = settlement.ordered(side, &during);
                let has_ordered_that_day =
                    ordered > Energy::ZERO || settlement.ordering_days.contains(during.start);
                let settled = Settled {
                    side,
                    during,
                    metered,
                    allocated,
                    ordered,
                    has_ordered_that_day,
                    prices,
                };
                settlement.intervals[index].push(settled);
            }
        }

        // A direction without a reading matters if it has orders, or the other has none either.
        let read = settlement.intervals.iter().flatten().map(|settled| settled.during.clone());
        let lacking = [Side::Buy, Side::Sell].map(|side| settlement.unmetered(side, &self.range));
        let lacking = lacking.into_iter().flatten().map(|(quarter, _)| quarter);
        let settled = read.collect::<Times>().within(&self.range.clone().into()).without(lacking);
        settlement.settled = settled;

        let is_own = |start| self.range.contains(start) && dates.contains(start);
        for reading in readings.iter().filter(|reading| is_own(&reading.during.start)) {
            if !settlement.meters.contains(&*reading.meter) {
                settlement.meters.insert(reading.meter.to_string());
            }
        }
    }
}
