//! A stretch of a group's quarter hours, settled against the meters.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_ledger::{Accounts, Member, QUARTER_HOUR, QuarterHour, Transaction, values};
use dezent_market::{Account, Energy, MeterId, Side};
use jiff::Timestamp;

use super::{Books, during_membership, membership, overlap};
use crate::error::Result;
use crate::readings::current_readings;
use crate::settle::{Reading, Settled, metered};

#[derive(Debug)]
pub(crate) struct Page {
    pub range: Range<Timestamp>,
    /// In order. They reach beyond `range` as far as meter intervals do.
    quarters: Vec<QuarterHour>,
    /// For each member that was asked for, and whose membership lies in the range.
    pub settlements: BTreeMap<Account, Settlement>,
}

#[derive(Debug)]
pub(crate) struct Settlement {
    /// Those that begin within the page, in order.
    pub intervals: Vec<Settled>,
    /// The starts of the quarter hours for which a reading is missing.
    pub unsettled: Vec<Timestamp>,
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
        let mut quarters = transaction.sums(group, window.clone(), accounts).await?;
        if quarters.first().is_none_or(|first| first.start > window.start) {
            quarters.splice(0..0, self.quarter_before(transaction, window.start).await?);
        }
        let readings = current_readings(transaction, group, window, accounts).await?;

        let mut page = Page { range, quarters, settlements: BTreeMap::new() };
        for member in &self.members {
            let is_wanted = [Accounts::All, Accounts::One(member.account)].contains(&accounts);
            if is_wanted && !during_membership(member, page.range.clone()).is_empty() {
                let readings = readings.get(&member.account).map_or(&[][..], Vec::as_slice);
                let settlement = page.settle(member, readings, &self.calendar.recorded);
                page.settlements.insert(member.account, settlement);
            }
        }
        Ok(page)
    }

    async fn quarter_before(
        &self,
        transaction: &mut Transaction<'_>,
        instant: Timestamp,
    ) -> Result<Vec<QuarterHour>> {
        let group = &self.group.name;
        let sql = "SELECT max(start_ms) FROM quarter_hours WHERE group_name = $1 AND start_ms < $2";
        let summed: Option<Timestamp> = transaction.cell(sql, values![group, instant]).await?;
        let start = summed.unwrap_or(self.calendar.recorded.start).min(instant);
        Ok(transaction.sums(group, start..instant, Accounts::None).await?)
    }
}

impl Page {
    pub fn quarters_in(&self, range: &Range<Timestamp>) -> &[QuarterHour] {
        let place = |instant| self.quarters.partition_point(|quarter| quarter.start < instant);
        &self.quarters[place(range.start)..place(range.end)]
    }

    /// Nothing is settled beyond what is `recorded`, where orders may be on their way to the ledger,
    /// or beyond the membership, whose end may have been entered after the readings.
    fn settle(
        &self,
        member: &Member,
        readings: &[Reading],
        recorded: &Range<Timestamp>,
    ) -> Settlement {
        let meters: Vec<&str> = member.meters.present.iter().map(MeterId::as_str).collect();
        let Range { start, end } = overlap(recorded, &membership(member));
        let sides = [Side::Buy, Side::Sell].map(|side| {
            let intervals = metered(readings, &meters, side).into_iter();
            let within = intervals.filter(|(during, _)| start <= during.start && during.end <= end);
            let settle =
                |(during, energy)| self.settle_interval(member.account, side, during, energy);
            (side, within.filter_map(settle).collect::<Vec<_>>())
        });

        // A direction without a reading matters only if it has orders, or the other has none too.
        let is_unsettled = |&start: &Timestamp| {
            let mut unread = sides.iter().filter(|(_, intervals)| !covers(intervals, start));
            match (unread.next(), unread.next()) {
                (Some(&(side, _)), None) => {
                    let quarter = start..start + QUARTER_HOUR;
                    self.ordered(member.account, side, &quarter) > Energy::ZERO
                }
                (first, _) => first.is_some(),
            }
        };
        let unsettled = starts(during_membership(member, self.range.clone())).filter(is_unsettled);
        let unsettled = unsettled.collect();

        let mut intervals: Vec<Settled> = sides.into_iter().flat_map(|(_, all)| all).collect();
        intervals.retain(|settled| self.range.contains(&settled.during.start));
        intervals.sort_by_key(|settled| settled.during.start);
        Settlement { intervals, unsettled }
    }

    /// While the group was down, its last prices hold. Before its first period there are none.
    fn settle_interval(
        &self,
        account: Account,
        side: Side,
        during: Range<Timestamp>,
        metered: Energy,
    ) -> Option<Settled> {
        let begun = self.quarters.partition_point(|quarter| quarter.start <= during.start);
        let first_priced = self.quarters[..begun].last().map_or(during.start, |last| last.start);
        let priced = self.quarters_in(&(first_priced..during.end));
        Some(Settled {
            side,
            metered,
            ordered: self.ordered(account, side, &during),
            during,
            reserve_price: priced.iter().map(|quarter| quarter.reserve_price).max()?,
            reserve_refund: priced.iter().map(|quarter| quarter.reserve_refund).min()?,
        })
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

/// The starts of the quarter hours in `range`, which begins with one.
pub(crate) fn starts(range: Range<Timestamp>) -> impl Iterator<Item = Timestamp> {
    let all =
        std::iter::successors(Some(range.start), |start| start.checked_add(QUARTER_HOUR).ok());
    all.take_while(move |start| *start < range.end)
}
