//! A stretch of a group's quarter hours, settled against the meters.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dezent_ledger::{AccountSums, Accounts, Member, QUARTER_HOUR, QuarterHour, Transaction};
use dezent_market::{Account, Energy, Side};
use jiff::Timestamp;

use super::Books;
use super::closed::Rule;
use super::prices::Prices;
use crate::Result;
use crate::reading::Reading;
use crate::readings::{current_runs, directions_in_use};
use crate::settle::{Settled, metered, unread};
use crate::tenure;
use crate::times::{Times, during_membership, encloses, membership, starts, whole_quarters};

#[derive(Debug)]
pub(crate) struct Page {
    pub range: Range<Timestamp>,
    /// In order. They reach beyond `range` as far as meter intervals do.
    quarters: Vec<QuarterHour>,
    prices: Prices,
    /// For each member that was asked for, and has a part in the range.
    pub settlements: BTreeMap<Account, Settlement>,
}

#[derive(Debug, Default)]
pub(crate) struct Settlement {
    /// Those that begin within the page, in order.
    pub intervals: Vec<Settled>,
    /// The quarter hours for which no reading is missing.
    pub settled: Times,
    /// Time that has readings, and no prices to settle them at.
    pub unpriced: Times,
    /// The ids of the meters that were read.
    pub meters: BTreeSet<String>,
    /// Orders from after an end that was entered late. That energy is the next tenant's.
    pub after_end: BTreeMap<Timestamp, AccountSums>,
}

impl Books {
    pub async fn page(
        &self,
        transaction: &mut Transaction<'_>,
        range: Range<Timestamp>,
        accounts: Accounts,
    ) -> Result<Page> {
        let group = &self.group.name;
        let window = range.start - self.margin..range.end + self.margin;
        let quarters = transaction.sums(group, window.clone(), accounts).await?;
        let prices = self.prices(transaction, &whole_quarters(window.clone()), &quarters).await?;
        let mut runs = current_runs(transaction, group, window, accounts).await?;
        let directions = directions_in_use(transaction, group, &range, accounts).await?;

        let mut page = Page { range, quarters, prices, settlements: BTreeMap::new() };
        for member in self.members_among(accounts) {
            let after_end = self.orders_after_end(&page, member);
            if !during_membership(member, page.range.clone()).is_empty() || !after_end.is_empty() {
                let mut readings = runs.remove(&member.account).unwrap_or_default().readings();
                readings.retain(|reading| tenure::counts(&member.meters, reading));
                let mut settlement = Settlement { after_end, ..page.settle(member, &readings) };
                if let Some(in_use) = directions.get(&member.account) {
                    let unread = unread(&member.meters, in_use, &readings, &page.range);
                    settlement.settled = settlement.settled.without(unread);
                }
                page.settlements.insert(member.account, settlement);
            }
        }
        Ok(page)
    }

    fn orders_after_end(&self, page: &Page, member: &Member) -> BTreeMap<Timestamp, AccountSums> {
        let end = membership(member).end.clamp(page.range.start, page.range.end);
        let quarters = page.quarters_in(&(end..page.range.end)).iter();
        let quarters = quarters.filter(|it| self.rule_at(it.start) != Rule::WhileTrading);
        quarters
            .filter_map(|it| Some((it.start, it.accounts.get(&member.account)?.clone())))
            .collect()
    }
}

impl Page {
    pub fn quarters_in(&self, range: &Range<Timestamp>) -> &[QuarterHour] {
        let place = |instant| self.quarters.partition_point(|quarter| quarter.start < instant);
        &self.quarters[place(range.start)..place(range.end)]
    }

    /// Nothing is settled beyond the membership, whose end may have been entered after the readings.
    fn settle(&self, member: &Member, readings: &[Reading]) -> Settlement {
        let (account, dates) = (member.account, membership(member));
        let mut settlement = Settlement::default();
        let sides = [Side::Buy, Side::Sell].map(|side| {
            let mut settled = Vec::new();
            let intervals = metered(readings, &member.meters, side).into_iter();
            for (during, metered) in intervals.filter(|(during, _)| encloses(&dates, during)) {
                let ordered = self.ordered(account, side, &during);
                match self.prices.over(&during) {
                    Some(prices) => {
                        settled.push(Settled { side, during, metered, ordered, prices })
                    }
                    None if self.range.contains(&during.start) => settlement.unpriced.add(during),
                    None => {}
                }
            }
            (side, settled)
        });

        // A direction without a reading matters if it has orders, or the other has none either.
        let is_settled = |quarter: &Range<Timestamp>| {
            let mut unread = sides.iter().filter(|(_, settled)| !covers(settled, quarter.start));
            match (unread.next(), unread.next()) {
                (Some(&(side, _)), None) => self.ordered(account, side, quarter) == Energy::ZERO,
                (first, _) => first.is_none(),
            }
        };
        let quarters = starts(self.range.clone()).map(|start| start..start + QUARTER_HOUR);
        settlement.settled = quarters.filter(is_settled).collect();

        let is_own = |start| self.range.contains(start) && dates.contains(start);
        let read = readings.iter().filter(|reading| is_own(&reading.during.start));
        let meters: BTreeSet<&str> = read.map(|reading| &*reading.meter).collect();
        settlement.meters = meters.into_iter().map(String::from).collect();
        settlement.intervals = sides.into_iter().flat_map(|(_, all)| all).collect();
        settlement.intervals.retain(|settled| self.range.contains(&settled.during.start));
        settlement.intervals.sort_by_key(|settled| settled.during.start);
        settlement
    }

    fn ordered(&self, account: Account, side: Side, during: &Range<Timestamp>) -> Energy {
        let sums = self.quarters_in(during).iter().filter_map(|q| q.accounts.get(&account));
        sums.map(|sums| sums.ordered(side)).sum()
    }
}

fn covers(intervals: &[Settled], instant: Timestamp) -> bool {
    let next = intervals.get(intervals.partition_point(|settled| settled.during.end <= instant));
    next.is_some_and(|settled| settled.during.start <= instant)
}
